import type { FilesOptions, S3Options, UploadQuota } from './files.js';
import type { CaptchaOptions, LoginOptions, ThrottleOptions } from './login.js';
import type { NamesOf } from './option-names.js';
import type {
  AdminOptions,
  AuditOptions,
  AuthOptions,
  JwtOptions,
  LiveOptions,
  Mount,
  PostgresOptions,
  CoreRuntimeOptions,
  RefineStaticOptions,
  ShutdownOptions,
  SwaggerOptions,
} from './options.js';
import { SHARED_OPTIONS } from './resource-option-names.js';
import type { CacheOptions, RateLimitOptions, RedisOptions } from './scaling.js';

/** `global` lets an app share one object with `JwtModule.register`. */
// prettier-ignore
const JWT: NamesOf<JwtOptions & { global: boolean }> = {
  secret: true, publicKey: true, privateKey: true, jwksUri: true, signOptions: true, verifyOptions: true, global: true,
};

// prettier-ignore
const LOGIN: NamesOf<LoginOptions> = {
  check: true, refresh: true, fields: true, expiresIn: true, refreshExpiresIn: true,
  throttle: { attempts: true, perAccount: true, perAddress: true, seconds: true } satisfies NamesOf<ThrottleOptions>,
  captcha: { cost: true, expiresIn: true } satisfies NamesOf<CaptchaOptions>,
};

// prettier-ignore
const SWAGGER: NamesOf<SwaggerOptions> = {
  title: true, description: true, version: true, security: true, viewers: true, access: true, extend: true,
};

// prettier-ignore
const S3: NamesOf<S3Options> = {
  bucket: true, prefix: true, endpoint: true, region: true, credentials: true, forcePathStyle: true,
};

const QUOTA: NamesOf<UploadQuota> = { files: true, bytes: true };

// prettier-ignore
export const STATIC_OPTIONS: NamesOf<RefineStaticOptions> = {
  resources: true, prefix: true, dialect: true, contextName: true, imports: true, defaults: SHARED_OPTIONS,
  mounts: { prefix: true, dialect: true } satisfies NamesOf<Mount>,
};

// prettier-ignore
export const RUNTIME_OPTIONS: NamesOf<CoreRuntimeOptions> = {
  naming: true, limits: true, formats: true, unknownFields: true, caseSensitiveContains: true, transactions: true,
  databaseTimeoutMs: true, swagger: SWAGGER, idempotency: { ttl: true },
  auth: { jwt: JWT, login: LOGIN, authenticate: true, guards: true, user: true, roles: true } satisfies NamesOf<AuthOptions>,
  trustedOrigins: true,
  admin: { title: true, directory: true } satisfies NamesOf<AdminOptions>,
  audit: { userName: true } satisfies NamesOf<AuditOptions>,
  live: { heartbeatMs: true, backlogBytes: true } satisfies NamesOf<LiveOptions>,
  files: { folder: true, s3: S3, keepUnattached: true, access: true, quota: QUOTA } satisfies NamesOf<FilesOptions>,
  postgres: { compiled: true, prepare: true } satisfies NamesOf<PostgresOptions>,
  cache: { ttl: true, store: true, maxBytes: true } satisfies NamesOf<CacheOptions>,
  rateLimit: { requests: true, seconds: true, by: true } satisfies NamesOf<RateLimitOptions>,
  redis: { url: true, prefix: true, timeoutMs: true, connection: true } satisfies NamesOf<RedisOptions>,
  shutdown: { delayMs: true, timeoutMs: true } satisfies NamesOf<ShutdownOptions>,
};
