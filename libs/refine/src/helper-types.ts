// The types that the public ones are built from. An app seldom writes them, but its own declaration files may name them.

export type { ERROR_STATUS } from './contract/errors.js';
export type { HookMethods } from './contract/hooks.js';
export type { Checked, ItemOf, KeysOfAny, UnknownNames } from './contract/known-names.js';
export type { PascalCase, SnakeCase, Spellings, StartsWord } from './contract/name-cases.js';
export type { OPERATORS } from './contract/operators.js';
export type { CoreAuthOptions, CoreRuntimeOptions } from './contract/options.js';
export type { OPERATIONS } from './contract/resource-options.js';
export type { RuleFunction } from './contract/rule.js';
export type {
  AsString,
  Comparable,
  Comparisons,
  CountPath,
  FieldName,
  InputValue,
  IsToMany,
  MemberChangesOf,
  NextDepth,
  OperatorFor,
  PathBelow,
  PathDepth,
  PropertyTest,
  RecordValue,
  Scalar,
  Unwrapped,
  ValueTest,
} from './contract/where.js';
export type { FEATURES } from './features.js';
export type { AdminFeatureOptions } from './features/admin/admin.feature.js';
export type { AuditFeatureOptions } from './features/audit/options.js';
export type { CacheFeatureOptions } from './features/cache/options.js';
export type { AuthOptionsOfAll, Feature, OptionsOfAll } from './features/feature.js';
export type { FilesFeatureOptions } from './features/files/options.js';
export type { GraphqlFeatureOptions } from './features/graphql/server/options.js';
export type { HealthFeatureOptions } from './features/health/health.feature.js';
export type { IdempotencyFeatureOptions } from './features/idempotency/idempotency.feature.js';
export type { LoginFeatureAuthOptions } from './features/login/options.js';
export type { McpFeatureOptions } from './features/mcp/options.js';
export type { RateLimitFeatureOptions } from './features/rate-limit/options.js';
export type { SchemaVersionFeatureOptions } from './features/schema-version/options.js';
export type { LiveFeatureOptions } from './features/shared/live/options.js';
export type { TransactionsFeatureOptions } from './features/transactions/transactions.feature.js';
export type { DecoratedEntity } from './resource/decorators.js';
export type {
  CountedName,
  FirstStep,
  IncludedName,
  IncludedValue,
  StepsAfter,
} from './transports/service/service-types.js';
