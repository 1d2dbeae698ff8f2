export { RefineModule } from './refine.module.js';
export type { AuthOptions, RefineAsyncOptions, RefineOptions, RefineRuntimeOptions } from './module-options.js';
export { refineEntities } from './features.js';
export { indexDocuments } from './storage/documents/indexes.js';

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
export { type Key as RecordKey, ResourceService } from './transports/service/resource.service.js';
export type {
  AggregateGroup,
  AggregateOptions,
  FilterOptions,
  GroupName,
  GroupSortKey,
  ListOptions,
  MetricName,
  MetricOf,
  RecordList,
  Selected,
  SelectOptions,
} from './transports/service/service-types.js';
export type { Builder as QueryBuilderLike, CheckedQuery, QueryPart } from './transports/hand-written/checked-query.js';
export { QueryChecker, RefineQuery, type RefineQueryOptions } from './transports/hand-written/query-checker.js';
export { Transactions } from './storage/transactions.js';
export { CacheService, type RememberOptions } from './features/cache/cache.service.js';
export { FileService } from './features/files/file.service.js';
export type { AdminOptions } from './features/admin/admin.feature.js';
export type { AuditOptions } from './features/audit/options.js';
export type { FileInfo } from './features/files/file-info.js';
export type { FilesOptions, S3Options, UploadQuota } from './features/files/options.js';
export type { GraphqlOptions } from './features/graphql/server/options.js';
export type { HealthOptions } from './features/health/health.feature.js';
export type { LiveOptions } from './features/shared/live/options.js';
export type { McpOptions } from './features/mcp/options.js';
export type {
  CaptchaOptions,
  Credentials,
  LoginContext,
  LoginHandler,
  LoginOptions,
  RefreshContext,
  ThrottleOptions,
} from './features/login/options.js';
export type { MigrationTool, SchemaVersionOptions } from './features/schema-version/options.js';
export type { IdempotencyOptions } from './features/idempotency/idempotency.feature.js';
export type { ListMeta } from './core/requests.js';
export { mergeWithMask } from './core/records/merge.js';

export { type ErrorBody, type ErrorCode, FieldError, type FieldErrors, RefineException } from './contract/errors.js';
export type { FileFieldOptions } from './contract/files.js';
export type { Format, FormatContext, FormatName } from './contract/format.js';
export { JsonNumber, parseJson, stringifyJson } from './contract/json-number.js';
export type {
  ActionContext,
  ActionOptions,
  ContextOf,
  CreateContext,
  DeleteContext,
  Hook,
  HookContext,
  HookName,
  HttpMethod,
  OutputList,
  OutputRecord,
  ReadContext,
  ResourceHooks,
  SavedContext,
  UpdateContext,
} from './contract/hooks.js';
export type { Limits } from './contract/limits.js';
export type { Operator } from './contract/operators.js';
export type {
  ApiStyleName,
  Authenticator,
  JwtAlgorithm,
  JwtOptions,
  Mount,
  PostgresOptions,
  RedisOptions,
  RefineStaticOptions,
  ShutdownOptions,
  SignOptions,
  SwaggerOptions,
  ViewerName,
} from './contract/options.js';
export type { Store } from './contract/own-store.js';
export type {
  AnyEntity,
  DtoOptions,
  EntityDefinition,
  EntityOf,
  FieldOptions,
  FilterableOptions,
  InputDto,
  JsonOptions,
  JsonProperty,
  Naming,
  Operation,
  OperationOptions,
  OutputDto,
  Parameter as ParameterOptions,
  PreloadOptions,
  PropertyList,
  PropertyOptions,
  RelationOptions,
  ResourceOptions,
  ScopeOptions,
  ValueType,
} from './contract/resource-options.js';
export type {
  Field as ResourceField,
  ForeignKeyRelation,
  InverseRelation,
  KeyedMappedResource,
  KeyedResource,
  ManyToManyRelation,
  MappedResource,
  MemberBase,
  Relation as ResourceRelation,
  RelationBase,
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
export type { Awaitable, Class, Id, Row } from './contract/values.js';
export type {
  IdOf,
  IncludeOf,
  IncludeOptions,
  IncludePath,
  InputOf,
  Path as PropertyPath,
  PropertyName,
  RecordOf,
  RelationName,
  SortKey,
  TargetOf,
  Where,
} from './contract/where.js';
export type { FieldLayout, FormField, FormOptions, FormSection } from './contract/form-options.js';
export type { Schema as JsonSchema } from './contract/schema.js';
export type { BucketName, FieldForm, FieldType, FormLayout, Lists, MetricFilter, Validation } from '#wire';

export type * from './helper-types.js';
