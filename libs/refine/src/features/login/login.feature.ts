import type { Type } from '@nestjs/common';
import { ConfigurationError, unauthorized } from '../../contract/errors.js';
import type { Feature, FeatureContext } from '../feature.js';
import type { Exchange, Reply, Route } from '../http-api.js';
import { requireOwnTables } from '../storage-api.js';
import { Captcha } from './captcha.js';
import { describeLogin } from './describe.js';
import { disclose } from './disclose.js';
import {
  DEFAULT_FIELDS,
  LOGIN_OPTIONS,
  type LoginFeatureAuthOptions,
  type LoginHandler,
  type LoginOptions,
} from './options.js';
import { SignIn } from './sign-in.js';
import { SessionTable, UsedChallengeTable } from './tables.js';
import { TokenSigner } from './token-signer.js';

const NO_STORE = { 'Cache-Control': 'no-store' };
const HOUR_MS = 3_600_000;

/** Serves `/auth/*`. */
export const loginFeature: Feature<object, LoginFeatureAuthOptions> = {
  authOptions: LOGIN_OPTIONS,
  tables: [SessionTable, UsedChallengeTable],

  advertise({ auth }) {
    const login = loginOf(auth);
    return login ? { login: true, loginFields: login.fields ?? DEFAULT_FIELDS, captcha: Boolean(login.captcha) } : {};
  },

  setup(context) {
    const { options, pipeline, scheduler, http } = context;
    const login = loginOf(options.auth);
    if (!login) return;
    const { orm } = pipeline.storage.transactions;
    let signIn: SignIn;
    const cleanUp = scheduler.add({
      name: 'Deleting expired sessions',
      everyMs: HOUR_MS,
      run: () => signIn.deleteExpired(),
    });
    requireOwnTables(orm, 'auth.login', SessionTable);
    describeLogin(http.openApi, login);
    http.routes.add(
      posted('login', async ({ body, request }) => {
        await cleanUp.runIfDue();
        return { body: await signIn.login(body, request) };
      }),
      posted('refresh', async ({ body, request }) => ({ body: await signIn.refresh(body, request) })),
      posted('logout', ({ body }) => signIn.logout(body).then(() => ({ status: 204 }))),
      { name: 'me', method: 'GET', path: 'auth/me', handle: me },
    );
    if (login.captcha) {
      requireOwnTables(orm, 'auth.login.captcha', UsedChallengeTable);
      const handle = async (): Promise<Reply> => ({ body: await signIn.challenge(), headers: NO_STORE });
      http.routes.add({ name: 'challenge', method: 'GET', path: 'auth/challenge', anonymous: true, handle });
    }
    return {
      async start(): Promise<void> {
        signIn = await openSignIn(login, context);
      },
    };
  },
};

function loginOf({ login }: LoginFeatureAuthOptions = {}): LoginOptions | undefined {
  return typeof login === 'function' ? { check: login } : login;
}

async function openSignIn(login: LoginOptions, context: FeatureContext): Promise<SignIn> {
  const { options, pipeline, identity, redis } = context;
  const { transactions } = pipeline.storage;
  if (!identity.tokens)
    throw new ConfigurationError('auth.login', 'it has no key to sign tokens with', 'Give `auth.jwt` a `secret`');
  const signer = new TokenSigner(options.auth!.jwt!, identity.tokens, login.expiresIn);
  await signer.prove();
  const captcha = login.captcha
    ? await Captcha.open(login.captcha === true ? {} : login.captcha, signer.secretFor('captcha'), transactions)
    : undefined;
  const handler = await handlerOf(login, context);
  return new SignIn(login, { handler, signer, captcha, identity, registry: pipeline.registry, transactions, redis });
}

async function handlerOf({ check, refresh }: LoginOptions, { instances }: FeatureContext): Promise<LoginHandler> {
  if (!(check.prototype as Partial<LoginHandler> | undefined)?.check)
    return { check: check as LoginHandler['check'], refresh };
  const provider = await instances.of(check as Type<LoginHandler>);
  return { check: provider.check.bind(provider), refresh: refresh ?? provider.refresh?.bind(provider) };
}

async function me({ call }: Exchange): Promise<Reply> {
  const { user } = call.actor.caller;
  if (user) return { body: { data: disclose(call.pipeline.registry, user) }, headers: NO_STORE };
  throw unauthorized('Sign in first');
}

/** Refine's own refresh hook labels its JSON as plain text, and sends the expired token along. */
function posted(name: string, answer: (exchange: Exchange) => Promise<Reply>): Route {
  const handle: Route['handle'] = async (exchange) => ({ ...(await answer(exchange)), headers: NO_STORE });
  return { name, method: 'POST', path: `auth/${name}`, anonymous: true, body: 'text', handle };
}
