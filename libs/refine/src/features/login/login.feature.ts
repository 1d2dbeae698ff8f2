import { Inject, Injectable, type OnModuleInit, type Type } from '@nestjs/common';
import { Identity } from '../../core/access/identity.js';
import { ConfigurationError, RefineException } from '../../contract/errors.js';
import type { LoginHandler, LoginOptions } from '../../contract/login.js';
import { REFINE_OPTIONS, type ModuleOptions } from '../../contract/options.js';
import type { Exchange } from '../../transports/http/exchange.js';
import { Instances } from '../../transports/http/instances.js';
import { RouteTable } from '../../transports/http/route-table.js';
import type { Reply, Route } from '../../transports/http/route.js';
import { OpenApi } from '../../transports/openapi/open-api.js';
import { ResourceRegistry } from '../../resource/registry.js';
import { requireOwnTables } from '../../storage/own-tables.js';
import { Redis } from '../../storage/redis/redis.js';
import { Transactions } from '../../storage/transactions.js';
import { Captcha } from './captcha.js';
import { describeLogin } from './describe.js';
import { disclose } from './disclose.js';
import { SignIn } from './sign-in.js';
import { SessionTable, UsedChallengeTable } from './tables.js';
import { TokenSigner } from './token-signer.js';

const NO_STORE = { 'Cache-Control': 'no-store' };

/** Serves `/auth/*` when `auth.login` is set. */
@Injectable()
export class LoginFeature implements OnModuleInit {
  readonly #login?: LoginOptions;
  #signIn!: SignIn;
  #captcha?: Captcha;

  constructor(
    @Inject(REFINE_OPTIONS) private readonly options: ModuleOptions,
    @Inject(RouteTable) table: RouteTable,
    @Inject(OpenApi) openApi: OpenApi,
    @Inject(Identity) private readonly identity: Identity,
    @Inject(ResourceRegistry) private readonly registry: ResourceRegistry,
    @Inject(Transactions) private readonly transactions: Transactions,
    @Inject(Instances) private readonly instances: Instances,
    @Inject(Redis) private readonly redis: Redis | null,
  ) {
    const given = options.auth?.login;
    if (!given) return;
    this.#login = typeof given === 'function' ? { check: given } : given;
    requireOwnTables(transactions.orm, 'auth.login', SessionTable);
    describeLogin(openApi, this.#login);
    table.add(
      posted('login', async ({ body, request }) => ({ body: await this.#signIn.login(body, request) })),
      posted('refresh', async ({ body, request }) => ({ body: await this.#signIn.refresh(body, request) })),
      posted('logout', ({ body }) => this.#signIn.logout(body).then(() => ({ status: 204 }))),
      { name: 'me', method: 'GET', path: 'auth/me', handle: async (exchange) => this.#me(exchange) },
    );
    if (!this.#login.captcha) return;
    requireOwnTables(transactions.orm, 'auth.login.captcha', UsedChallengeTable);
    const handle = async (): Promise<Reply> => ({ body: await this.#captcha!.challenge(), headers: NO_STORE });
    table.add({ name: 'challenge', method: 'GET', path: 'auth/challenge', anonymous: true, handle });
  }

  async onModuleInit(): Promise<void> {
    const { identity, registry, transactions, redis } = this;
    const login = this.#login;
    if (!login) return;
    if (!identity.tokens)
      throw new ConfigurationError('auth.login', 'it has no key to sign tokens with', 'Give `auth.jwt` a `secret`');
    const signer = new TokenSigner(this.options.auth!.jwt!, identity.tokens, login.expiresIn);
    await signer.prove();
    const captcha = login.captcha === true ? {} : login.captcha;
    if (captcha) this.#captcha = await Captcha.open(captcha, signer.secretFor('captcha'), transactions);
    const handler = await this.#handlerOf(login);
    this.#signIn = new SignIn(login, {
      handler,
      signer,
      captcha: this.#captcha,
      identity,
      registry,
      transactions,
      redis,
    });
  }

  async #handlerOf({ check, refresh }: LoginOptions): Promise<LoginHandler> {
    if (typeof check !== 'function')
      throw new ConfigurationError('auth.login.check', 'it is missing', "Give a function or a provider's class");
    if (!(check.prototype as Partial<LoginHandler> | undefined)?.check)
      return { check: check as LoginHandler['check'], refresh };
    const provider = await this.instances.of(check as Type<LoginHandler>);
    return { check: provider.check.bind(provider), refresh: refresh ?? provider.refresh?.bind(provider) };
  }

  #me({ call }: Exchange): Reply {
    const { user } = call.actor.caller;
    if (user) return { body: { data: disclose(this.registry, user) }, headers: NO_STORE };
    throw new RefineException('unauthorized', 'Sign in first', { headers: { 'WWW-Authenticate': 'Bearer' } });
  }
}

/** Refine's own refresh hook labels its JSON as plain text, and sends the expired token along. */
function posted(name: string, answer: Route['handle']): Route {
  const handle: Route['handle'] = async (exchange) => ({ ...(await answer(exchange)), headers: NO_STORE });
  return { name, method: 'POST', path: `auth/${name}`, anonymous: true, body: 'text', handle };
}
