import type { EntityManager } from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import { groupBy } from '../../contract/values.js';
import { dialectOf } from '../databases.js';
import type { Tables } from './tables.js';
import type { ForeignKey, KeyColumn } from './types.js';

/** The catalog is read once, and is no part of the request that happens to come first. */
const UNLOGGED = { enabled: false };

/** The foreign keys as the database has them. Its word counts, whatever the entities declare. */
export async function liveForeignKeys(em: EntityManager, tables: Tables): Promise<ForeignKey[]> {
  const schemas = tables.schemas().map((schema) => em.getPlatform().quoteValue(schema));
  const columns: KeyColumn[] = [];
  for (const text of dialectOf(em)!.foreignKeys.catalogQueries(schemas))
    columns.push(...(await (em as SqlEntityManager).execute<KeyColumn[]>(text, [], { loggerContext: UNLOGGED })));

  return [...groupBy(columns, ({ child_schema: schema, name }) => `${schema}.${name}`).values()].map((key) => {
    const [first] = key as [KeyColumn];
    const [child, parent] = (['child', 'parent'] as const).map((side) =>
      tables.named(first[`${side}_schema`], first[`${side}_table`], Number(first[`${side}_visible`]) === 1),
    );
    if (first.action !== 'restrict') child!.secured = first.secured;
    return {
      action: first.action,
      child: child!,
      childColumns: [...new Set(key.map((column) => column.child_column))],
      parent: parent!,
      parentColumns: [...new Set(key.map((column) => column.parent_column))],
    };
  });
}
