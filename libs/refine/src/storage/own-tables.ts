import type { EntityMetadata, EntitySchema, MikroORM } from '@mikro-orm/core';
import { ConfigurationError, type RefineException, retryLater } from '../contract/errors.js';
import { logger } from '../contract/log.js';
import { remember } from '../contract/values.js';

/** What every row of the module's own tables has. */
export interface OwnRow {
  /** The version of the row's layout, so that one release can tell the rows of another. */
  formatVersion: number;
}

/** The layout that this release writes, and the newest that it reads. */
export const FORMAT_VERSION = 1;

/** Spread into the properties of each `refine_*` table. */
export const OWN_COLUMNS = { formatVersion: { type: 'smallint', default: 1 } } as const;

/** Refuses a row that a later release wrote, as in a rolling deploy or after a rollback. */
export function readable<T extends object>(row: T, table: Pick<EntitySchema, 'meta'>): T {
  if ((row as OwnRow).formatVersion > FORMAT_VERSION) throw newerFormat(table);
  return row;
}

export function newerFormat({ meta }: Pick<EntitySchema, 'meta'>): RefineException {
  logger.error(`${meta.tableName} holds a row that a newer release of nestjs-refine wrote. Upgrade this app`);
  return retryLater('unavailable', 'This was stored by a newer version of the server. Try again', 5);
}

const required = new WeakMap<MikroORM, Set<string>>();

/** The module's own tables that the features of this app need. */
export function requiredOwnTables(orm: MikroORM): EntityMetadata[] {
  return [...orm.getMetadata()].filter(({ className }) => required.get(orm)?.has(className));
}

/** Stops the boot when `option` is on and the ORM does not map a table that it needs. The database is asked later. */
export function requireOwnTables(
  orm: MikroORM | undefined,
  option: string,
  ...tables: readonly Pick<EntitySchema, 'meta'>[]
): void {
  const mapped = new Set([...(orm?.getMetadata().getAll().values() ?? [])].map(({ className }) => className));
  const missing = tables.find(({ meta }) => !mapped.has(meta.className));
  if (!missing) {
    for (const { meta } of tables) remember(required, orm!, () => new Set()).add(meta.className);
    return;
  }
  throw new ConfigurationError(
    option,
    `it keeps its data in the table ${missing.meta.tableName}, which MikroORM does not know`,
    "Add `...refineEntities` from 'nestjs-refine' to the ORM's `entities`, and run the SQL that `npx nestjs-refine schema --database URL` prints",
  );
}
