import type { ApplicationConfig } from '@nestjs/core';
import { anyone } from '../../core/access/rules.js';
import type { ModuleOptions, SwaggerOptions } from '../../contract/options.js';
import { type ApiAddress, apiAddressOf } from '../http/api-address.js';
import { mountsOf } from '../http/mounts.js';
import type { Viewer } from './viewers.js';

/** How a reader signs in. It is public, as a sign-in page is. */
export interface ViewerSettings extends ApiAddress {
  /** Whether the document depends on who asks. */
  personal: boolean;
  /** Empty without `auth.login`, and with a captcha, which only the admin's page can show. */
  loginFields: readonly string[];
  /** The security scheme that takes a token, and the header of an API key. */
  scheme?: string;
  keyHeader?: string;
}

export function settingsOf(
  options: ModuleOptions,
  config: ApplicationConfig,
  schemes: NonNullable<SwaggerOptions['security']>,
): ViewerSettings {
  const { auth, swagger, advertised } = options;
  const mounts = mountsOf(options);
  const usable = Object.entries(schemes).flatMap(([scheme, about]) => {
    if ('$ref' in about) return [];
    if (about.type === 'apiKey') return about.in === 'header' ? { scheme, keyHeader: about.name } : [];
    return about.scheme?.toLowerCase() === 'bearer' ? { scheme, keyHeader: undefined } : [];
  });
  return {
    // The admin keeps its session under the address of this mount.
    ...apiAddressOf(config, (mounts.find(({ dialect }) => dialect === 'native') ?? mounts[0]!).prefix),
    personal: Boolean(auth) && (swagger || undefined)?.access !== anyone,
    loginFields: advertised.captcha ? [] : advertised.loginFields,
    ...(usable.find(({ keyHeader }) => !keyHeader) ?? usable[0]),
  };
}

/** A file of its own, so that a content security policy need not allow inline scripts. */
export function scriptOf({ render }: Viewer, settings: ViewerSettings): string {
  return `{
  const { apiUrl, headers: apiHeaders, personal, loginFields, scheme, keyHeader } = ${JSON.stringify(settings)};
  const source = new URL('../swagger.json', document.currentScript.src);
  const [root, account, status, signIn, giveToken, signOut] =
    ['viewer', 'account', 'status', 'sign-in', 'give-token', 'sign-out'].map((id) => document.getElementById(id));
${SESSION}
  // Gives the document, or nothing if it is refused.
  const load = async (headers) => {
    const answer = await fetch(source, { headers });
    const spec = await answer.json().catch(() => ({}));
    const signedIn = answer.ok && spec['x-signed-in'] !== false;
    load.status = answer.status;
    account.hidden = answer.ok && !personal;
    signIn.hidden = signedIn || loginFields.length === 0;
    giveToken.hidden = signedIn;
    signOut.hidden = !given && !session.get();
    status.textContent = signedIn ? 'You are signed in, and see what you may use.'
      : answer.ok ? 'This is the public part of the API. Sign in to see the rest.'
      : spec.message ?? 'The server answered ' + answer.status;
    if (!answer.ok) return;
    // Without a server, some viewers would not offer to try a request.
    if (!spec.servers?.length) spec.servers = [{ url: new URL('.', source).href.slice(0, -1) }];
    document.title = spec.info.title;
    return spec;
  };

  const start = async () => {
    let token = given ?? session.get()?.token;
    let spec = await load(headersOf(token));
    if (!spec && token && !given && load.status === 401) spec = await load(headersOf((token = await renew(token))));
    if (!spec && token) {
      const refusal = status.textContent;
      if (load.status === 401) pasted.set();
      spec = await load(headersOf((token = undefined)));
      status.textContent = refusal;
    }
    if (!spec) return;
    ${render}
  };
${FORMS}
  start();
}
`;
}

/** The session is the one that the providers of `nestjs-refine/client` keep. A pasted token lasts as long as the tab. */
const SESSION = `
  const key = 'nestjs-refine:' + apiUrl;
  const stored = (storage) => ({
    get() {
      try {
        return JSON.parse(window[storage].getItem(key)) ?? undefined;
      } catch {}
    },
    set: (value) => (value ? window[storage].setItem(key, JSON.stringify(value)) : window[storage].removeItem(key)),
  });
  const [session, pasted] = [stored('localStorage'), stored('sessionStorage')];
  const given = pasted.get()?.token;
  const headersOf = (token) => !token ? {} : given && keyHeader ? { [keyHeader]: token } : { Authorization: 'Bearer ' + token };
  const post = (name, body) => fetch(new URL('.' + apiUrl + '/auth/' + name, source), {
    method: 'POST',
    headers: { ...apiHeaders, 'Content-Type': 'application/json' },
    body: JSON.stringify(body),
  });
  const keep = ({ token, refreshToken }) => session.set({ token, refreshToken });

  // A refresh token is good once, so this takes turns with the admin's tabs.
  const renew = async (expired) => {
    const work = async () => {
      const { token, refreshToken } = session.get() ?? {};
      if (token !== expired || !refreshToken) return;
      const answer = await post('refresh', { refreshToken });
      if (answer.ok) keep(await answer.json());
      else if (answer.status === 401) session.set();
    };
    await (navigator.locks?.request(key, work) ?? work());
    return session.get()?.token;
  };
`;

/** A viewer cannot be started twice on one page, so each of these ends in a reload. */
const FORMS = `
  for (const name of loginFields) {
    const input = Object.assign(document.createElement('input'), { name, required: true, type: name === 'password' ? name : 'text' });
    const label = document.createElement('label');
    label.append(name + ' ', input);
    signIn.lastElementChild.before(label);
  }
  signIn.addEventListener('submit', async (event) => {
    event.preventDefault();
    const answer = await post('login', Object.fromEntries(new FormData(signIn)));
    const body = await answer.json().catch(() => ({}));
    if (!answer.ok) return void (status.textContent = body.message ?? 'The server answered ' + answer.status);
    pasted.set();
    keep(body);
    location.reload();
  });
  giveToken.addEventListener('submit', (event) => {
    event.preventDefault();
    const token = giveToken.token.value.trim().replace(/^bearer +/i, '');
    if (!/^[ -~]+$/.test(token)) return void (status.textContent = 'That is not a token.');
    pasted.set({ token });
    location.reload();
  });
  signOut.addEventListener('click', async () => {
    const refreshToken = !given && session.get()?.refreshToken;
    (given ? pasted : session).set();
    if (refreshToken) await post('logout', { refreshToken }).catch(() => {});
    location.reload();
  });
`;
