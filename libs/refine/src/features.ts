import type { EntitySchema } from '@mikro-orm/core';
import type { Provider } from '@nestjs/common';
import { adminFeature } from './features/admin/admin.feature.js';
import { auditFeature } from './features/audit/audit.feature.js';
import { CacheFeature } from './features/cache/cache.feature.js';
import { CacheService } from './features/cache/cache.service.js';
import { OutageNoticeTable } from './features/cache/table.js';
import { exportFeature } from './features/export/export.feature.js';
import { filesFeature } from './features/files/files.feature.js';
import { Idempotency } from './features/idempotency/idempotency.js';
import { UsedKeyTable } from './features/idempotency/table.js';
import { importFeature } from './features/import/import.feature.js';
import { liveFeature } from './features/live/live.feature.js';
import { loginFeature } from './features/login/login.feature.js';
import { RateLimitFeature } from './features/rate-limit/rate-limit.feature.js';
import { ReplicasFeature } from './features/replicas/replicas.feature.js';
import { transactionsFeature } from './features/transactions/transactions.feature.js';
import type { Feature } from './features/feature.js';
import { healthFeature } from './features/health/health.feature.js';
import { schemaVersionFeature } from './features/schema-version/schema-version.feature.js';
import { DocumentTable } from './storage/documents/table.js';

/** Every feature, in the order in which it is set up. The interceptors of an earlier one wrap those of a later one. */
// prettier-ignore
export const FEATURES = [
  loginFeature,
  exportFeature,
  importFeature,
  transactionsFeature,
  auditFeature,
  liveFeature,
  filesFeature,
  adminFeature,
  healthFeature,
  schemaVersionFeature,
] as const;

/** @internal The same list, without the types of its options. */
export const features = FEATURES as readonly Feature[];

/** @internal The features that are still providers. */
export const FEATURE_PROVIDERS: readonly Provider[] = [
  RateLimitFeature,
  ReplicasFeature,
  CacheFeature,
  CacheService,
  Idempotency,
];

/** The module's own tables, `refine_*`. Add them to the ORM's `entities`, so that migrations cover them. */
export const refineEntities: EntitySchema[] = [
  UsedKeyTable,
  DocumentTable,
  OutageNoticeTable,
  ...features.flatMap(({ tables = [] }) => tables),
];
