export { RefineModule } from './refine.module.js';
export type { AuthOptions, RefineAsyncOptions, RefineOptions, RefineRuntimeOptions } from './module-options.js';
export { refineEntities } from './features.js';

export { RefineBaseEntity } from './resource/base-entity.js';
export {
  Action,
  defineResource,
  Filterable,
  RefineField,
  RefineHooks,
  RefineResource,
  Relation,
  Searchable,
  Sortable,
} from './resource/decorators.js';
export { ownerFromCookie, ownerFromHeader, ownerFromJwt, ownerFromQuery } from './resource/owners.js';
export { ResourceRegistry } from './resource/registry.js';
export { IndexAdvisor, type UnindexedColumn } from './storage/postgres/index-advisor.js';

export {
  allOf,
  anyOf,
  type CallerRule,
  anyone,
  anyoneWhere,
  hasAllRoles,
  hasAnyRole,
  hasRole,
  isOwner,
  nobody,
  signedIn,
  where,
  withReason,
} from './core/access/rules.js';
export { CurrentUser, RefineAccess, RefineAuthGuard } from './transports/http/auth.guard.js';

export { TransactionInterceptor } from './transports/http/transaction.interceptor.js';
export { getResourceToken, InjectResource } from './transports/service/inject-resource.js';
export { ResourceService } from './transports/service/resource.service.js';
export type {
  AggregateGroup,
  AggregateOptions,
  FilterOptions,
  ListOptions,
  RecordList,
  Selected,
  SelectOptions,
} from './transports/service/service-types.js';
export type { CheckedQuery } from './transports/hand-written/checked-query.js';
export { QueryChecker, RefineQuery } from './transports/hand-written/query-checker.js';
export { Transactions } from './storage/transactions.js';
export { CacheService, type RememberOptions } from './features/cache/cache.service.js';
export { FileService } from './features/files/file.service.js';
export type { AdminOptions } from './features/admin/admin.feature.js';
export type { AuditOptions } from './features/audit/options.js';
export type { FileInfo } from './features/files/file-info.js';
export type { FilesOptions, S3Options, UploadQuota } from './features/files/options.js';
export type { HealthOptions } from './features/health/health.feature.js';
export type { LiveOptions } from './features/live/options.js';
export type {
  Credentials,
  LoginContext,
  LoginHandler,
  LoginOptions,
  RefreshContext,
} from './features/login/options.js';
export type { SchemaVersionOptions } from './features/schema-version/options.js';
export { mergeWithMask } from './core/records/merge.js';

export { type ErrorBody, type ErrorCode, FieldError, RefineException } from './contract/errors.js';
export type { FileFieldOptions } from './contract/files.js';
export type { Format, FormatContext, FormatName } from './contract/format.js';
export { JsonNumber, parseJson, stringifyJson } from './contract/json-number.js';
export type {
  ActionContext,
  ActionOptions,
  ContextOf,
  CreateContext,
  DeleteContext,
  HookContext,
  OutputList,
  OutputRecord,
  ReadContext,
  ResourceHooks,
  UpdateContext,
} from './contract/hooks.js';
export type { Limits } from './contract/limits.js';
export type { Operator } from './contract/operators.js';
export type {
  Authenticator,
  JwtAlgorithm,
  JwtOptions,
  PostgresOptions,
  RedisOptions,
  ShutdownOptions,
  SwaggerOptions,
} from './contract/options.js';
export type { Store } from './contract/own-store.js';
export type { FieldOptions, Operation, RelationOptions, ResourceOptions } from './contract/resource-options.js';
export type {
  Field as ResourceField,
  Relation as ResourceRelation,
  Resource,
  ResourceAction,
} from './contract/resource.js';
export type {
  AccessRules,
  CallerContext,
  OwnerOptions,
  OwnerSource,
  RefineRequest,
  RefineUser,
  Rule,
  RuleContext,
} from './contract/rule.js';
export type { CacheOptions } from './features/cache/options.js';
export type { RateLimitOptions } from './features/rate-limit/options.js';
export type { Id } from './contract/values.js';
export type { InputOf, RecordOf, Where } from './contract/where.js';
