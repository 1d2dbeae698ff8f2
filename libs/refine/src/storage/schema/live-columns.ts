import type { MikroORM } from '@mikro-orm/core';
import type { Field, Resource } from '../../contract/resource.js';
import { groupBy } from '../../contract/values.js';
import { traitsOf } from '../../resource/column-traits.js';
import { hasOwnType } from '../../resource/column-types.js';
import { levelsOf } from '../../resource/inheritance.js';
import { familyOf, type SqlFamily } from '../../resource/platforms.js';
import { nameOf, schemaOf, type UsedTable } from './used-tables.js';

/** A column as the database's catalog describes it. */
export interface LiveColumn {
  table: UsedTable;
  name: string;
  /** In lower case, with its size. For a domain, that of its base type. */
  type: string;
  /** Whether it has a collation that takes two spellings for one, where that is not the database's habit. */
  collated?: boolean;
}

/**
 * Corrects what the mappings say of how columns pad, round and compare. An entity for an old table often names no column
 * type, and MikroORM then assumes its own: `varchar(255)` for a `char(5)`, and `numeric(10,0)` for a `numeric`.
 */
export function adoptLiveColumns(orm: MikroORM, resources: readonly Resource[], columns: readonly LiveColumn[]): void {
  const family = familyOf(orm.em.getPlatform())!;
  const byTable = groupBy(columns, ({ table }) => nameOf(table));
  const adopt = (field: Field, live: readonly LiveColumn[]): void => {
    if (field.type === 'embedded' && !field.column) return field.shape!.fields.forEach((inner) => adopt(inner, live));
    const column = live.find(({ name }) => name === field.column?.name);
    if (!column || !field.mapping || hasOwnType(field.mapping)) return;
    adoptType(field, column.type, family);
    if (column.collated) Object.assign(field.capacity, { collated: true, caseless: family === 'postgres' });
  };
  for (const { metadata, fields, id } of resources) {
    const live =
      metadata &&
      levelsOf(metadata).flatMap(
        (level) => byTable.get(nameOf({ schema: schemaOf(orm, level), name: level.tableName })) ?? [],
      );
    // A key that is a link shares its capacity with the key that it refers to.
    if (live) for (const field of fields) if (field !== id || id.primary) adopt(field, live);
  }
}

function adoptType({ type, capacity }: Field, sqlType: string, family: SqlFamily): void {
  Object.assign(capacity, traitsOf(type, sqlType, family));
  const isAssumed = type === 'decimal' && capacity.precision === 10 && capacity.scale === 0;
  if (!isAssumed || family === 'sqlite' || !/^(numeric|decimal)/.test(sqlType)) return;
  const [precision, scale] = /\((\d+),(\d+)\)/.exec(sqlType)?.slice(1).map(Number) ?? [];
  Object.assign(capacity, { precision, scale });
}
