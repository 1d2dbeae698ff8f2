// What features may use of the storage.

// The `refine_*` tables
export { isMariaDb } from '../resource/column-types.js';
export { RefineSerialKey, RefineTextKey } from '../storage/own-keys.js';
export { FORMAT_VERSION, OWN_COLUMNS, type OwnRow, readable, requireOwnTables } from '../storage/own-tables.js';

// Transactions, replicas and Redis
export { onPrimary } from '../storage/read-source.js';
export { type Redis, REDIS_FORMAT } from '../storage/redis/redis.js';
export type { Storage } from '../storage/storage.js';
export type { Transactions } from '../storage/transactions.js';

// What the ORM and each database do
export { idOfEntity } from '../storage/orm/entities.js';
export { isFiltered } from '../storage/orm/scopes.js';
export { isPostgres } from '../storage/postgres/compiled/catalog.js';
export { qualifierOf } from '../storage/schema/schema-names.js';
