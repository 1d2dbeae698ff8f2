import type { CanActivate, ModuleMetadata, Type } from '@nestjs/common';
import type { JwtModuleOptions } from '@nestjs/jwt';
import type { OpenAPIObject } from '@nestjs/swagger';
import type { Features } from '#wire';
import type { Format, FormatName } from './format.js';
import type { Limits } from './limits.js';
import {
  anyObject,
  callback,
  choice,
  classType,
  count,
  either,
  flag,
  listOf,
  milliseconds,
  off,
  namesOf,
  optionsOf,
  type OptionSchemas,
  required,
  rule,
  text,
} from './option-schema.js';
import { DEFAULT_OPTIONS, limits, naming } from './resource-option-schemas.js';
import type { AnyEntity, Naming, ResourceOptions } from './resource-options.js';
import type { RefineRequest, RefineUser, Rule } from './rule.js';
import type { Awaitable } from './values.js';

/** The names of the URL styles that the routes can follow. */
export type ApiStyleName = 'native' | 'simple-rest' | 'nestjsx-crud';

/** One place where the resources are served. */
export interface Mount {
  /** The path that the resources are served under. */
  prefix: string;
  /** How it spells queries and answers. `native` by default. */
  dialect?: ApiStyleName;
}

/** An app's own way to tell who calls. */
export interface Authenticator {
  /** Returns the caller's claims, or nothing for an anonymous caller. Throws to refuse. */
  authenticate(request: RefineRequest): Awaitable<object | null | undefined>;
}

/** The options for signing that @nestjs/jwt takes. */
export type SignOptions = NonNullable<JwtModuleOptions['signOptions']>;

/** The algorithms of @nestjs/jwt, and those of Edwards curves. */
export type JwtAlgorithm = NonNullable<SignOptions['algorithm']> | 'EdDSA' | 'Ed25519' | 'Ed448';

/** The options of @nestjs/jwt. Give one of `secret`, `publicKey` and `jwksUri`. */
export interface JwtOptions extends Pick<JwtModuleOptions, 'secret' | 'publicKey' | 'privateKey'> {
  /** For the tokens that `login` issues. */
  signOptions?: Omit<SignOptions, 'algorithm'> & { algorithm?: JwtAlgorithm };
  /** What a token must satisfy, such as its `issuer` and `audience`. */
  verifyOptions?: Omit<NonNullable<JwtModuleOptions['verifyOptions']>, 'algorithms'> & { algorithms?: JwtAlgorithm[] };
  /** Where an identity provider publishes its keys. */
  jwksUri?: string;
}

/** The core's part of the option `auth`. */
export interface CoreAuthOptions {
  /** Verifies bearer tokens. */
  jwt?: JwtOptions;
  /** A provider's class or a function. With `jwt` too, it is asked first. */
  authenticate?: Type<Authenticator> | Authenticator['authenticate'];
  /** The app's own guards, such as Passport's. They run on every route of the module, and set `request.user`. */
  guards?: readonly (Type<CanActivate> | CanActivate)[];
  /** Turns claims into the app's user. Returning nothing refuses the caller. */
  user?: (claims: RefineUser, request: RefineRequest) => Awaitable<object | null | undefined>;
  /** The claim that holds the roles (`roles` by default; dots reach into it), or a function. */
  roles?: string | ((user: RefineUser, request: RefineRequest | undefined) => Awaitable<readonly string[]>);
}

const key = either(text, anyObject);

// prettier-ignore
const SIGN_OPTIONS = [
  'algorithm', 'keyid', 'expiresIn', 'notBefore', 'audience', 'subject', 'issuer', 'jwtid', 'mutatePayload',
  'noTimestamp', 'header', 'encoding', 'allowInsecureKeySizes', 'allowInvalidAsymmetricKeyTypes',
] as const;
// prettier-ignore
const VERIFY_OPTIONS = [
  'algorithms', 'audience', 'clockTimestamp', 'clockTolerance', 'complete', 'issuer', 'ignoreExpiration',
  'ignoreNotBefore', 'jwtid', 'nonce', 'subject', 'maxAge', 'allowInvalidAsymmetricKeyTypes',
] as const;

/** @internal */
export const AUTH_OPTIONS: OptionSchemas<CoreAuthOptions> = {
  // `global` lets an app share one object with `JwtModule.register`.
  jwt: optionsOf<JwtOptions & { global?: boolean }>({
    secret: key,
    publicKey: key,
    privateKey: key,
    jwksUri: text,
    // A misspelt `issuer` or `audience` would switch that check off.
    signOptions: namesOf<SignOptions>(SIGN_OPTIONS),
    verifyOptions: namesOf<NonNullable<JwtOptions['verifyOptions']>>(VERIFY_OPTIONS),
    global: flag,
  }),
  authenticate: callback,
  guards: listOf(either(classType, anyObject)),
  user: callback,
  roles: either(text, callback),
};

/** A page that shows the OpenAPI document, beside Swagger UI. */
export type ViewerName = 'redoc' | 'scalar' | 'stoplight';

/** The module's option `swagger`. */
export interface SwaggerOptions {
  /** The name of the API. */
  title?: string;
  /** The text at the top of the document. */
  description?: string;
  /** The version of your API. */
  version?: string;
  /** The security schemes to show, by name. A bearer token by default; give your own for `authenticate`. */
  security?: NonNullable<OpenAPIObject['components']>['securitySchemes'];
  /** More pages that show the document, each at its name. Each needs its package. */
  viewers?: readonly ViewerName[];
  /** `all` also lists the routes that do only what another does, such as `PATCH /posts/{id}/author`. `main` by default. */
  routes?: 'main' | 'all';
  /** Who may read the whole document. Without it, each caller reads what `/_meta` shows them. */
  access?: Rule;
  /** Changes a document before it is served. A caller's own may lack any path or schema. */
  extend?: (document: OpenAPIObject) => OpenAPIObject | void;
}

/** The module's option `postgres`. */
export interface PostgresOptions {
  /** `false` sends every read and insert through the ORM's entities. */
  compiled?: boolean;
  /** Whether statements are prepared on the server. By default they are, unless a pooler such as PgBouncer is found. */
  prepare?: boolean;
}

/** The Redis that instances share. It needs the package ioredis. */
export interface RedisOptions {
  /** `redis://…` or `rediss://…`. */
  url?: string;
  /** Starts every key and channel. Apps that share a Redis each need their own. `refine` by default. */
  prefix?: string;
  /** How long Redis may take to answer before it counts as down. 1,000 by default. */
  timeoutMs?: number;
  /** Passed on to ioredis, such as `tls` or `sentinels`. */
  connection?: object;
}

/** The module's option `shutdown`. */
export interface ShutdownOptions {
  /** How long to go on serving after the signal, while `/readyz` tells a load balancer to stop. 0 by default. */
  delayMs?: number;
  /** How long running requests then have to finish. 20 seconds by default. */
  timeoutMs?: number;
}

/** The options that shape controllers, and so cannot come from a factory. */
export interface RefineStaticOptions {
  /** Every decorated class that is loaded, by default. */
  resources?: readonly AnyEntity[];
  /** The path that the resources are served under, such as `api`. None by default. */
  prefix?: string;
  /** How queries and answers are spelled. `native` by default. */
  dialect?: ApiStyleName;
  /** Serves the same resources again. */
  mounts?: readonly Mount[];
  /** Options for every resource. A resource overrides them, or opts out with `false`. */
  defaults?: Omit<ResourceOptions, 'name' | 'label' | 'fields' | 'dto' | 'store'>;
  /** Which of several MikroORM instances to use. */
  contextName?: string;
  /** Modules that export what guards, authenticators and stores depend on. */
  imports?: ModuleMetadata['imports'];
}

const apiStyle = choice('a dialect', ['native', 'simple-rest', 'nestjsx-crud']);

/** @internal */
export const STATIC_OPTIONS: OptionSchemas<RefineStaticOptions> = {
  resources: listOf(either(classType, anyObject)),
  prefix: text,
  dialect: apiStyle,
  mounts: listOf(optionsOf<Mount>({ prefix: required(text), dialect: apiStyle })),
  defaults: DEFAULT_OPTIONS,
  contextName: text,
  imports: listOf(either(classType, anyObject)),
};

/** The core's part of the options that a factory may give. Each feature declares its own part. */
export interface CoreRuntimeOptions {
  /** Renames fields everywhere. As declared by default. */
  naming?: Naming;
  /** Other origins whose pages may post forms and uploads, besides those that CORS admits with credentials. */
  trustedOrigins?: readonly string[];
  /** The OpenAPI document at `/swagger.json`, and its viewers. `false` serves none. */
  swagger?: SwaggerOptions | false;
  /** What one request may ask for. */
  limits?: Partial<Limits>;
  /** Names narrow the built-in formats, and objects add the app's own. JSON is always offered. */
  formats?: readonly (FormatName | Format)[];
  /** What a body's unknown field does. A 422 by default. */
  unknownFields?: 'reject' | 'ignore';
  /** Makes `contains` and `ncontains` exact in case. */
  caseSensitiveContains?: boolean;
  /** Switches for compiled SQL. */
  postgres?: PostgresOptions;
  /** Shares the cache, rate limits and live events among instances. A URL, or options with it. */
  redis?: RedisOptions | string;
  /** How long the app waits for running requests when it stops. */
  shutdown?: ShutdownOptions;
  /** How long a request waits for a connection to PostgreSQL, or on one that is gone. 3 seconds by default; 0 is for ever. */
  databaseTimeoutMs?: number;
}

/** @internal */
export const RUNTIME_OPTIONS: OptionSchemas<CoreRuntimeOptions> = {
  naming,
  trustedOrigins: listOf(text),
  swagger: either(
    off,
    optionsOf<SwaggerOptions>({
      title: text,
      description: text,
      version: text,
      security: anyObject,
      viewers: listOf(choice('a viewer', ['redoc', 'scalar', 'stoplight'])),
      routes: choice('a set of routes', ['main', 'all']),
      access: rule,
      extend: callback,
    }),
  ),
  limits,
  formats: listOf(either(choice('a format', ['json', 'json-ld', 'xml', 'csv', 'msgpack']), anyObject)),
  unknownFields: choice('a way to treat unknown fields', ['reject', 'ignore']),
  caseSensitiveContains: flag,
  postgres: optionsOf<PostgresOptions>({ compiled: flag, prepare: flag }),
  redis: either(text, optionsOf<RedisOptions>({ url: text, prefix: text, timeoutMs: count, connection: anyObject })),
  shutdown: optionsOf<ShutdownOptions>({ delayMs: milliseconds, timeoutMs: milliseconds }),
  databaseTimeoutMs: milliseconds,
};

/** What features tell front ends about themselves. */
export interface Advertised extends Features {
  /** The name of the back office. */
  title?: string;
}

/** The options once they are merged and checked. An open API has no `auth`. */
export interface ModuleOptions extends RefineStaticOptions, CoreRuntimeOptions {
  auth?: CoreAuthOptions;
  advertised: Readonly<Advertised>;
}

/** The injection token of the `ModuleOptions`. */
export const REFINE_OPTIONS = Symbol('RefineOptions');
