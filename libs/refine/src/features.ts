import type { EntitySchema } from '@mikro-orm/core';
import type { Provider } from '@nestjs/common';
import { AdminFeature } from './features/admin/admin.feature.js';
import { AuditFeature } from './features/audit/audit.feature.js';
import { AuditTable } from './features/audit/table.js';
import { CacheFeature } from './features/cache/cache.feature.js';
import { CacheService } from './features/cache/cache.service.js';
import { OutageNoticeTable } from './features/cache/table.js';
import { ExportFeature } from './features/export/export.feature.js';
import { FileService } from './features/files/file.service.js';
import { FilesFeature } from './features/files/files.feature.js';
import { FileTable } from './features/files/table.js';
import { QueryChecker } from './features/hand-written/query-checker.js';
import { HealthFeature } from './features/health/health.feature.js';
import { Idempotency } from './features/idempotency/idempotency.js';
import { UsedKeyTable } from './features/idempotency/table.js';
import { ImportFeature } from './features/import/import.feature.js';
import { LiveFeature } from './features/live/live.feature.js';
import { LoginFeature } from './features/login/login.feature.js';
import { SessionTable, UsedChallengeTable } from './features/login/tables.js';
import { MetadataFeature } from './features/metadata/metadata.feature.js';
import { RateLimitFeature } from './features/rate-limit/rate-limit.feature.js';
import { ReplicasFeature } from './features/replicas/replicas.feature.js';
import { SchemaVersionFeature } from './features/schema-version/schema-version.feature.js';
import { TransactionRoute } from './features/transactions/transaction-route.js';
import { ResourceRegistry } from './resource/registry.js';
import { DatabaseSetup } from './storage/database-setup.js';
import { DocumentTable } from './storage/documents/table.js';
import { Transactions } from './storage/transactions.js';

/**
 * The providers that plug into the core, one line each. Each reads its own option, and does nothing if that is off.
 * They add routes and interceptors to `RouteTable`, and subscribe to `Changes`, in their constructors.
 */
export const FEATURES: readonly Provider[] = [
  {
    provide: DatabaseSetup,
    inject: [Transactions, ResourceRegistry],
    async useFactory({ orm }: Transactions, registry: ResourceRegistry): Promise<DatabaseSetup | null> {
      const setup = orm ? new DatabaseSetup(orm, registry.compiled()) : null;
      await setup?.configure();
      return setup;
    },
  },
  RateLimitFeature,
  ReplicasFeature,
  CacheFeature,
  CacheService,
  LoginFeature,
  QueryChecker,
  MetadataFeature,
  ExportFeature,
  ImportFeature,
  AuditFeature,
  LiveFeature,
  FileService,
  FilesFeature,
  TransactionRoute,
  Idempotency,
  AdminFeature,
  HealthFeature,
  SchemaVersionFeature,
];

/** The module's own tables, `refine_*`. Add them to the ORM's `entities`, so that migrations cover them. */
export const refineEntities: EntitySchema[] = [
  SessionTable,
  UsedChallengeTable,
  AuditTable,
  UsedKeyTable,
  FileTable,
  DocumentTable,
  OutageNoticeTable,
];
