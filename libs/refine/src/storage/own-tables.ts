import type { EntitySchema, MikroORM } from '@mikro-orm/core';
import { ConfigurationError } from '../contract/errors.js';

/** What every row of the module's own tables has. */
export interface OwnRow {
  /** The version of the row's layout, so that a later release can tell the rows of an earlier one. */
  formatVersion: number;
}

/** Spread into the properties of each `refine_*` table. */
export const OWN_COLUMNS = { formatVersion: { type: 'smallint', default: 1 } } as const;

/** Stops the boot when `option` is on and the ORM does not map a table that it needs. */
export function requireOwnTables(
  orm: MikroORM | undefined,
  option: string,
  ...tables: readonly Pick<EntitySchema, 'meta'>[]
): void {
  const mapped = new Set([...(orm?.getMetadata().getAll().values() ?? [])].map(({ className }) => className));
  const missing = tables.find(({ meta }) => !mapped.has(meta.className));
  if (!missing) return;
  throw new ConfigurationError(
    option,
    `it keeps its data in the table ${missing.meta.tableName}, which MikroORM does not know`,
    "Add `...refineEntities` from 'nestjs-refine' to the ORM's `entities`, and create a migration",
  );
}
