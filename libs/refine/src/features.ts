import type { EntitySchema } from '@mikro-orm/core';
import { adminFeature } from './features/admin/admin.feature.js';
import { auditFeature } from './features/audit/audit.feature.js';
import { cacheFeature } from './features/cache/cache.feature.js';
import { exportFeature } from './features/export/export.feature.js';
import type { Feature } from './features/feature.js';
import { filesFeature } from './features/files/files.feature.js';
import { graphqlFeature } from './features/graphql/graphql.feature.js';
import { healthFeature } from './features/health/health.feature.js';
import { idempotencyFeature } from './features/idempotency/idempotency.feature.js';
import { importFeature } from './features/import/import.feature.js';
import { liveFeature } from './features/live/live.feature.js';
import { loginFeature } from './features/login/login.feature.js';
import { mcpFeature } from './features/mcp/mcp.feature.js';
import { rateLimitFeature } from './features/rate-limit/rate-limit.feature.js';
import { replicasFeature } from './features/replicas/replicas.feature.js';
import { schemaVersionFeature } from './features/schema-version/schema-version.feature.js';
import { telemetryFeature } from './features/telemetry/telemetry.feature.js';
import { transactionsFeature } from './features/transactions/transactions.feature.js';
import { DocumentTable } from './storage/documents/table.js';

/** Every feature, in the order in which it is set up. The interceptors of an earlier one wrap those of a later one. */
export const FEATURES = [
  telemetryFeature,
  rateLimitFeature,
  replicasFeature,
  cacheFeature,
  idempotencyFeature,
  loginFeature,
  exportFeature,
  importFeature,
  transactionsFeature,
  auditFeature,
  liveFeature,
  graphqlFeature,
  filesFeature,
  mcpFeature,
  adminFeature,
  healthFeature,
  schemaVersionFeature,
] as const;

/** @internal The same list, without the types of its options. */
export const features = FEATURES as readonly Feature[];

/** The module's own tables, `refine_*`. Add them to the ORM's `entities`, so that migrations cover them. */
export const refineEntities: EntitySchema[] = [DocumentTable, ...features.flatMap(({ tables = [] }) => tables)];
