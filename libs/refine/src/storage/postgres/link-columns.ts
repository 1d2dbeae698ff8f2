import type { EntityManager, EntityMetadata } from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import type { Relation } from '../../contract/resource.js';
import { partsOf } from '../../resource/ids.js';
import { levelsOf } from '../../resource/inheritance.js';
import { learnIndexes } from '../link-indexes.js';
import { SqlWriter } from '../sql/sql-writer.js';
import { type ColumnFacts, columnFactsSql, isPostgres } from './compiled/catalog.js';

/** The column of another table, by which a record's related rows are found. Of several, an index starts with the first. */
export function linkColumnOf(
  em: EntityManager,
  { type, mapping, target, inverse }: Relation,
): { metadata: EntityMetadata; column: string } | undefined {
  if (type === 'many-to-many')
    return { metadata: em.getMetadata().get(mapping.pivotEntity), column: mapping.joinColumns[0]! };
  const column = inverse?.foreignKey && partsOf(inverse.foreignKey)[0]!.column?.name;
  return column ? { metadata: target.metadata, column } : undefined;
}

/** The columns of a table that no index starts with. A view has none of its own. */
export async function unindexedIn(em: EntityManager, metadata: EntityMetadata): Promise<Set<string>> {
  if (metadata.virtual || (metadata.view && !metadata.materialized)) return new Set();
  const sql = new SqlWriter(em);
  const facts = await (em as SqlEntityManager).execute<ColumnFacts[]>(
    ...sql.positional(columnFactsSql(sql.bind(sql.table(metadata)))),
    { loggerContext: { enabled: false } },
  );
  return new Set(facts.filter(({ leadsIndex }) => !leadsIndex).map(({ name }) => name));
}

/** Only PostgreSQL needs this. MySQL indexes every foreign key, and SQLite builds an index for the statement. */
export async function learnLinkIndexes(em: EntityManager, counted: readonly Relation[]): Promise<void> {
  if (!isPostgres(em)) return;
  await learnIndexes(counted, async (relation) => {
    const { metadata, column } = linkColumnOf(em, relation)!;
    // Nothing tells whether an index is behind a view, and one pass is never far too slow.
    if (metadata.virtual || (metadata.view && !metadata.materialized)) return false;
    for (const level of levelsOf(metadata)) if ((await unindexedIn(em, level)).has(column)) return false;
    return true;
  });
}
