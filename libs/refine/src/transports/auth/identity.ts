import type { CanActivate, ExecutionContext, Type } from '@nestjs/common';
import { isObservable, lastValueFrom } from 'rxjs';
import { ConfigurationError, RefineException } from '../../contract/errors.js';
import type { Authenticator, CoreAuthOptions } from '../../contract/options.js';
import type { Caller, RefineRequest, RefineUser } from '../../contract/rule.js';
import { isObject, isPlainObject, remember } from '../../contract/values.js';
import { claimOf } from '../../resource/owners.js';
import { invalidToken, TokenVerifier } from './tokens.js';

export const ANONYMOUS: Caller = Object.freeze({ roles: [] });

/** Credentials such as `Basic` are meant for something else, like the proxy in front of a staging server. */
const OTHER_SCHEME = /^(?!(?:bearer|token) )\S+ +\S/i;

/** Where apps keep a user's key when they do not call it `sub`. Nest's tutorial has `userId`, and Firebase `uid`. */
const KEY_NAMES = ['id', 'userId', 'user_id', 'uid', '_id'];

/** Whether the `Authorization` header is meant for this API. */
export function hasToken({ headers: { authorization } }: RefineRequest): boolean {
  return Boolean(authorization) && !OTHER_SCHEME.test(authorization!);
}

/** Tells who makes a request, once for each request. */
export class Identity {
  readonly tokens?: TokenVerifier;
  readonly #callers = new WeakMap<RefineRequest, Promise<Caller>>();
  readonly #admitted = new WeakSet<RefineRequest>();
  #guards: CanActivate[] = [];
  #authenticator?: Authenticator;

  constructor(private readonly options: CoreAuthOptions | undefined) {
    if (options && !options.jwt && !options.authenticate && !options.guards?.length) {
      throw new ConfigurationError(
        'auth',
        'it has no way to tell who calls',
        'Give it `jwt`, `authenticate` or `guards`',
      );
    }
    this.tokens = options?.jwt && new TokenVerifier(options.jwt);
  }

  /** Finds the app's own guards and authenticator. It waits for the end of the boot, as they may be providers. */
  async open(instantiate: <T>(type: Type<T>) => Promise<T>): Promise<void> {
    const { guards = [], authenticate } = this.options ?? {};
    const notGuard = guards.findIndex((guard) => typeof guard === 'function' && !guard.prototype);
    if (notGuard >= 0)
      throw new ConfigurationError(
        `RefineModule.auth.guards[${notGuard}]`,
        'it is a function, and not a guard',
        "If it makes one, call it, as in `AuthGuard('jwt')`",
      );
    await this.tokens?.open();
    this.#guards = await Promise.all(
      guards.map(async (guard) => (typeof guard === 'function' ? instantiate(guard) : guard)),
    );
    const isClass = (authenticate?.prototype as Partial<Authenticator> | undefined)?.authenticate !== undefined;
    this.#authenticator = isClass
      ? await instantiate(authenticate as Type<Authenticator>)
      : authenticate && ({ authenticate } as Authenticator);
  }

  /** Runs the app's own guards, then tells who calls. */
  async admit(context: ExecutionContext): Promise<Caller> {
    const request = context.switchToHttp().getRequest<RefineRequest>();
    if (this.#guards.length > 0 && !this.#admitted.has(request)) {
      await runGuards(this.#guards, context);
      this.#admitted.add(request);
      // Code that ran before the guards may have taken the caller for anonymous.
      this.#callers.delete(request);
    }
    return this.callerOf(request);
  }

  callerOf(request: RefineRequest): Caller | Promise<Caller> {
    return this.options ? remember(this.#callers, request, () => this.#identify(request)) : ANONYMOUS;
  }

  /** The caller, if this request has already been identified. */
  async knownCallerOf(request: RefineRequest): Promise<Caller | undefined> {
    return this.#callers.get(request)?.catch(() => undefined);
  }

  /** The caller that a user is, with roles. */
  async callerFor(user: RefineUser, request?: RefineRequest): Promise<Caller> {
    const { roles = 'roles' } = this.options ?? {};
    const found: unknown = typeof roles === 'function' ? await roles(user, request) : claimOf(user, roles);
    return { user, roles: [found].flat().filter((role) => typeof role === 'string') };
  }

  /** The app's user for some claims, or nothing if the app refuses them. */
  async userFor(claims: RefineUser, request: RefineRequest): Promise<RefineUser | undefined> {
    const user: unknown = this.options!.user ? await this.options!.user(claims, request) : claims;
    if (!isObject(user)) return undefined;
    // Owners, stamps, the audit log, rate limits and idempotency all know a user by `sub`.
    const sub = claims.sub ?? keyOf(user) ?? keyOf(claims);
    return user.sub !== undefined || sub === undefined ? user : withSub(user, sub);
  }

  async #identify(request: RefineRequest): Promise<Caller> {
    const claims = await this.#claimsOf(request);
    if (!claims) return ANONYMOUS;
    const user = await this.userFor(claims, request);
    if (!user) throw invalidToken('The caller is not a user of this app');
    request.user = user;
    const caller = await this.callerFor(user, request);
    return typeof claims.exp === 'number' ? { expiresAt: claims.exp * 1000, ...caller } : caller;
  }

  async #claimsOf(request: RefineRequest): Promise<RefineUser | undefined> {
    const guarded = this.options!.guards?.length ? request.user : undefined;
    const claims = guarded ?? (await this.#authenticator?.authenticate(request));
    if (isObject(claims)) return claims;
    if (!this.tokens || !hasToken(request)) return undefined;
    // Refine's own refresh hook retries with the scheme `token`.
    const token = /^(?:bearer|token) +(\S+)$/i.exec(request.headers.authorization!)?.[1];
    if (!token) throw invalidToken('The Authorization header must be "Bearer" and a token');
    return this.tokens.verify(token);
  }
}

function keyOf(user: Record<string, unknown>): RefineUser['sub'] {
  const key = KEY_NAMES.map((name) => user[name]).find((value) => value !== undefined && value !== null);
  // MongoDB's ObjectId and a bigint are known by their text.
  return key === undefined || typeof key === 'number' ? key : String(key as string);
}

/** The user may be shared or managed by the ORM, so it is not changed; and a copy of an instance would lose its state. */
function withSub(user: RefineUser, sub: string | number): RefineUser {
  if (isPlainObject(user as unknown)) return { ...user, sub };
  return new Proxy(Object.create(Object.getPrototypeOf(user) as object) as RefineUser, {
    get(_stand, key): unknown {
      const value: unknown = key === 'sub' ? sub : Reflect.get(user, key);
      return typeof value === 'function' && key !== 'constructor' ? value.bind(user) : value;
    },
    set: (_stand, key, value) => Reflect.set(user, key, value),
    has: (_stand, key) => key === 'sub' || key in user,
    ownKeys: () => [...new Set([...Object.keys(user), 'sub'])],
    getOwnPropertyDescriptor: (_stand, key) =>
      key === 'sub' || Object.hasOwn(user, key) ? { enumerable: true, configurable: true, writable: true } : undefined,
  });
}

/** Runs guards as Nest does, and throws if one of them refuses. */
export async function runGuards(guards: readonly CanActivate[], context: ExecutionContext): Promise<void> {
  for (const guard of guards) {
    const verdict = await guard.canActivate(context);
    if (!(isObservable(verdict) ? await lastValueFrom(verdict) : verdict))
      throw new RefineException('forbidden', 'A guard refused this request');
  }
}
