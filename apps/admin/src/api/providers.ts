import { createProviders, parseJson, stringifyJson } from 'nestjs-refine/client';
import { pastedToken } from './pasted-token.js';
import { rereadMetadata } from './query-client.js';
import { startAfresh } from './session.js';
import { settings } from './settings.js';

export { pathOf as recordPath } from 'nestjs-refine/client';

export type Query = Record<string, string | number | boolean | string[] | undefined>;

interface SendOptions {
  method?: string;
  query?: Query;
  body?: object;
  headers?: Record<string, string>;
  signal?: AbortSignal;
}

export const providers = createProviders({
  apiUrl: settings.apiUrl,
  headers: () => ({ ...settings.headers, ...pastedToken.headers() }),
  startAfresh,
  onSessionChange: () => void rereadMetadata(),
});

/** For the routes that a data provider does not cover. A refusal is thrown, with its whole body. */
export async function request(path: string, { query = {}, body, ...init }: SendOptions = {}): Promise<Response> {
  const pairs = Object.entries(query).flatMap(([name, value]) =>
    [value ?? []].flat().map((each) => [name, String(each)]),
  );
  const response = await providers.fetch(pairs.length > 0 ? `${path}?${new URLSearchParams(pairs)}` : path, {
    ...init,
    ...(!body || body instanceof FormData
      ? { body }
      : { body: stringifyJson(body), headers: { ...init.headers, 'Content-Type': 'application/json' } }),
  });
  if (response.ok) return response;
  const refusal: unknown = await response
    .clone()
    .json()
    .catch(() => ({}));
  const error = await providers.errorOf(response, path);
  throw Object.assign(error, refusal, { message: error.message, statusCode: error.statusCode });
}

export async function requestJson<T>(path: string, options?: SendOptions): Promise<T> {
  return parseJson(await (await request(path, options)).text()) as T;
}

export function formDataOf(file: File): FormData {
  const data = new FormData();
  data.set('file', file);
  return data;
}
