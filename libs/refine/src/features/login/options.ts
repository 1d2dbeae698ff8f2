import type { EntityManager } from '@mikro-orm/core';
import type { Type } from '@nestjs/common';
import {
  callback,
  either,
  flagOr,
  listOf,
  number,
  off,
  optionsOf,
  type OptionSchemas,
  required,
  text,
} from '../../contract/option-schema.js';
import type { RefineRequest, RefineUser } from '../../contract/rule.js';
import type { Awaitable } from '../../contract/values.js';

/** The text of each of `login.fields`, which are `email` and `password` by default. */
export interface Credentials {
  readonly email: string;
  readonly password: string;
  readonly [field: string]: string;
}

/** What the check of credentials is given. */
export interface LoginContext {
  /** The request that signs in. */
  readonly request: RefineRequest;
  /** For looking up the account. */
  readonly em: EntityManager;
}

/** What `auth.login.refresh` is given. */
export interface RefreshContext extends LoginContext {
  /** When the credentials were checked. Compare it with the last change of password. */
  readonly signedInAt: Date;
}

/** The app's part in signing in. The claims that it returns need a `sub` or an `id`, and the caller can read them. */
export interface LoginHandler {
  /** Returns the claims of the token, or nothing if the credentials are wrong. */
  check(credentials: Credentials, context: LoginContext): Awaitable<object | null | undefined | false>;
  /** Returns the claims as they now are, or nothing to end the session. Without it a session ends 8 hours after sign-in. */
  refresh?(claims: RefineUser, context: RefreshContext): Awaitable<object | null | undefined | false>;
}

/** How many failed attempts to sign in are allowed in one period. */
export interface ThrottleOptions {
  /** At one account from one address. 10 by default. */
  attempts?: number;
  /** At one account from anywhere. 100 by default. */
  perAccount?: number;
  /** From one address at any account. 100 by default. */
  perAddress?: number;
  /** The period. 900 by default. */
  seconds?: number;
}

/** The option `auth.login.captcha`. */
export interface CaptchaOptions {
  /** PBKDF2 iterations for each of the roughly 250 guesses that a browser makes. 5,000 by default. */
  cost?: number;
  /** Seconds for which a challenge is good. 600 by default. */
  expiresIn?: number;
}

export const DEFAULT_FIELDS = ['email', 'password'] as const;

/** The option `auth.login`. */
export interface LoginOptions {
  /** A function, or the class of a provider. */
  check: LoginHandler['check'] | Type<LoginHandler>;
  /** Returns the claims as they now are, or nothing to end the session. Without it a session ends 8 hours after sign-in. */
  refresh?: LoginHandler['refresh'];
  /** What the body must hold. The first names the account. `['email', 'password']` by default. */
  fields?: readonly [string, ...string[]];
  /** Seconds for which an access token is good. `jwt.signOptions.expiresIn`, or else 900. */
  expiresIn?: number;
  /** Seconds for which an unused refresh token is good. 30 days by default. */
  refreshExpiresIn?: number;
  /** Limits failed attempts. It is on by default. */
  throttle?: ThrottleOptions | false;
  /** Demands a solved ALTCHA challenge with each attempt. It needs the package altcha-lib. */
  captcha?: boolean | CaptchaOptions;
}

/** What the login feature adds to the option `auth`. */
export interface LoginFeatureAuthOptions {
  /** Serves `/auth/login` and its kin. Give the check of credentials, or options with it. */
  login?: LoginOptions | LoginOptions['check'];
}

/** @internal */
export const LOGIN_OPTIONS: OptionSchemas<LoginFeatureAuthOptions> = {
  login: either(
    callback,
    optionsOf<LoginOptions>({
      check: required(callback),
      refresh: callback,
      fields: listOf(text),
      expiresIn: number,
      refreshExpiresIn: number,
      throttle: either(
        off,
        optionsOf<ThrottleOptions>({ attempts: number, perAccount: number, perAddress: number, seconds: number }),
      ),
      captcha: flagOr(optionsOf<CaptchaOptions>({ cost: number, expiresIn: number })),
    }),
  ),
};
