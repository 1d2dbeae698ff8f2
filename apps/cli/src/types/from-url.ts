import type { ApiTypes } from '#wire';
import type { Command } from '../command.js';
import { Failure, reasonOf } from '../failure.js';

const PATIENCE_MS = 60_000;
const HOW_TO_SIGN_IN = 'Give a token with --token or in NESTJS_REFINE_TOKEN';

/** What a running app shows to the holder of the token. */
export async function typesAt(apiUrl: string, command: Command): Promise<string> {
  const url = new URL(apiUrl);
  url.pathname = url.pathname.replace(/\/*$/, '/_types');
  const headers = headersOf(command);
  // `fetch` refuses a URL with a password, which no message may repeat either.
  if (url.username && !headers.has('Authorization'))
    headers.set('Authorization', `Basic ${btoa(decodeURIComponent(`${url.username}:${url.password}`))}`);
  url.username = url.password = '';

  const response = await fetch(url, { headers, signal: AbortSignal.timeout(PATIENCE_MS) }).catch((error: Error) => {
    throw new Failure(`Cannot reach ${url.origin}: ${reasonOf(error.cause ?? error)}. Is the app running?`);
  });
  const body = ((await response.json().catch(() => undefined)) ?? {}) as Partial<ApiTypes> & { message?: string };
  if (!response.ok || body.source === undefined) throw refusalOf(url, response, body.message, command);
  if (body.anonymous)
    console.warn(
      `${command.token ? 'The app took no notice of the token' : 'No token was given'}, so the types have only ` +
        `what an anonymous caller may see.${command.token ? '' : ` ${HOW_TO_SIGN_IN}.`}`,
    );
  return body.source;
}

function headersOf({ token, headers: lines }: Command): Headers {
  const headers = new Headers({ Accept: 'application/json' });
  try {
    if (token) headers.set('Authorization', `Bearer ${token.trim().replace(/^bearer +/i, '')}`);
    for (const line of lines) {
      const [, name = '', value = ''] = /^([^:]*):(.*)$/.exec(line) ?? [];
      headers.set(name.trim(), value);
    }
  } catch {
    throw new Failure('A token must be one line, and --header takes a name and a value, as in "X-Tenant: acme".');
  }
  return headers;
}

function refusalOf(url: URL, { ok, status }: Response, message: string | undefined, { token }: Command): Failure {
  if (ok || status === 404)
    return new Failure(
      `There is no API of nestjs-refine at ${url.href.replace(/\/_types.*/, '')}. ` +
        `Give its URL with the prefix and any version, as in ${url.origin}/api or ${url.origin}/api/v1.`,
    );
  const advice = (status === 401 || status === 403) && !token ? ` ${HOW_TO_SIGN_IN}.` : '';
  return new Failure(`${url.href} answered ${status}${message ? `: ${String(message)}` : ''}.${advice}`);
}
