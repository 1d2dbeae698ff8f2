// What features may use of the storage.

// The `refine_*` tables
export { DocumentTable } from '../storage/documents/table.js';
export { RefineSerialKey, RefineTextKey } from '../storage/own-keys.js';
export { FORMAT_VERSION, OWN_COLUMNS, type OwnRow, readable, requireOwnTables } from '../storage/own-tables.js';
export { LongText, RefineIndexedText } from '../storage/own-text.js';

// Transactions, replicas and Redis
export { preferPrimary } from '../patches/orm-replica-choice.js';
export { Readiness } from '../storage/connections/readiness.js';
export { onPrimary, readSource, throughCache, trackReadSources } from '../storage/read-source.js';
export { type Redis, REDIS_FORMAT } from '../storage/redis/redis.js';
export { SharedSearches } from '../storage/searches/shared-searches.js';
export type { ReadCache, Storage } from '../storage/storage.js';
export type { Transactions } from '../storage/transactions.js';

// What the ORM and each database do
export { type AfterWrite, observeWrites, type WriteObserver } from '../patches/orm-write-observer.js';
export { explainFailure } from '../storage/failures.js';
export { idOfEntity } from '../storage/orm/entities.js';
export { filteredWith } from '../storage/orm/filtered-relations.js';
export { activeFilterOf } from '../storage/orm/filters.js';
export { isFiltered } from '../storage/orm/scopes.js';
export { isPostgres } from '../storage/postgres/compiled/catalog.js';
export { loadListenerObstacle, replacedMethod } from '../storage/postgres/compiled/obstacles.js';
export { requirePrivilege } from '../storage/schema/privileges.js';
export { qualifierOf } from '../storage/schema/schema-names.js';
