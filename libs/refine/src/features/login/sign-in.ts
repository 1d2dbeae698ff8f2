import { RefineException, unauthorized } from '../../contract/errors.js';
import type { RefineRequest, RefineUser } from '../../contract/rule.js';
import { isObject } from '../../contract/values.js';
import { type Identity, invalidToken, type ResourceRegistry } from '../core-api.js';
import { addressOf } from '../shared/throttling.js';
import type { Redis, Transactions } from '../storage-api.js';
import type { Captcha } from './captcha.js';
import { disclose } from './disclose.js';
import { type Credentials, DEFAULT_FIELDS, type LoginHandler, type LoginOptions } from './options.js';
import { readFields } from './read-fields.js';
import { Sessions } from './sessions.js';
import { Throttle } from './throttle.js';
import type { TokenSigner } from './token-signer.js';

const THIRTY_DAYS = 30 * 24 * 60 * 60;
const EIGHT_HOURS = 8 * 60 * 60;

export interface Grant {
  token: string;
  refreshToken: string;
  /** Seconds for which `token` is good. */
  expiresIn: number;
  user: object;
}

interface SignInDependencies {
  handler: LoginHandler;
  signer: TokenSigner;
  captcha: Captcha | undefined;
  identity: Identity;
  registry: ResourceRegistry;
  transactions: Transactions;
  redis: Redis | null;
}

/** Turns credentials and refresh tokens into new tokens. */
export class SignIn {
  readonly #sessions: Sessions;
  readonly #throttle?: Throttle;

  constructor(
    private readonly options: LoginOptions,
    private readonly parts: SignInDependencies,
  ) {
    // Without `refresh`, only a new sign-in finds out that a user has been deleted or has lost a role.
    const longest = parts.handler.refresh ? undefined : EIGHT_HOURS;
    this.#sessions = new Sessions(parts.transactions, options.refreshExpiresIn ?? THIRTY_DAYS, longest);
    if (options.throttle !== false) this.#throttle = new Throttle(parts.redis, options.throttle ?? {});
  }

  async login(body: unknown, request: RefineRequest): Promise<Grant> {
    const { handler, captcha, transactions } = this.parts;
    const { fields = DEFAULT_FIELDS } = this.options;
    const { captcha: solution, ...credentials } = readFields(body, captcha ? [...fields, 'captcha'] : fields);
    await captcha?.redeem(solution!);
    const forgive = await this.#throttle?.count(credentials[fields[0]]!, addressOf(request));
    const admitted = await this.#admit(request, () =>
      handler.check(credentials as Credentials, { request, em: transactions.em }),
    );
    if (!admitted) {
      throw unauthorized(`The ${new Intl.ListFormat('en-GB', { type: 'disjunction' }).format(fields)} is wrong`);
    }
    await forgive?.();
    const signedInAt = new Date();
    return this.#grant(admitted, await this.#sessions.start(admitted.claims, signedInAt), signedInAt);
  }

  async refresh(body: unknown, request: RefineRequest): Promise<Grant> {
    const { handler, transactions } = this.parts;
    const { refreshToken } = readFields(body, ['refreshToken']);
    const session = await this.#sessions.find(refreshToken);
    if (!session) throw sessionOver();
    const { claims, signedInAt } = session;
    // The app is asked before the token is spent, so that a failure of its own does not sign the user out.
    const admitted = await this.#admit(request, () =>
      handler.refresh ? handler.refresh(claims, { request, em: transactions.em, signedInAt }) : claims,
    );
    if (!admitted) await this.#sessions.end(refreshToken);
    const next = admitted && (await this.#sessions.rotate(refreshToken, admitted.claims));
    if (!next) throw sessionOver();
    return this.#grant(admitted, next, signedInAt);
  }

  logout(body: unknown): Promise<void> {
    return this.#sessions.end(readFields(body, ['refreshToken']).refreshToken);
  }

  async challenge(): Promise<object | undefined> {
    return this.parts.captcha?.challenge();
  }

  async deleteExpired(): Promise<void> {
    await this.#sessions.deleteExpired();
    await this.parts.captcha?.forgetExpired();
  }

  /** Asks the app for claims, and for the user that requests with them will have. */
  async #admit(request: RefineRequest, ask: () => unknown): Promise<{ claims: RefineUser; user: object } | undefined> {
    const { identity, registry, transactions } = this.parts;
    const found = await transactions.withEntityManager(async () => ask());
    if (!found) return undefined;
    const claims: RefineUser = isObject(found) ? disclose(registry, found) : {};
    claims.sub ??= claims.id as RefineUser['sub'];
    if (typeof claims.sub !== 'string' && typeof claims.sub !== 'number')
      throw new Error('auth.login must return claims with a `sub` or an `id`, or nothing to refuse');
    const user = await identity.userFor(claims, request);
    return user && { claims, user: disclose(registry, user) };
  }

  #grant({ claims, user }: { claims: RefineUser; user: object }, refreshToken: string, signedInAt: Date): Grant {
    const { token, expiresIn } = this.parts.signer.sign(claims, this.#sessions.endOf(signedInAt));
    return { token, refreshToken, expiresIn, user };
  }
}

function sessionOver(): RefineException {
  return invalidToken('The refresh token is not valid. Sign in again');
}
