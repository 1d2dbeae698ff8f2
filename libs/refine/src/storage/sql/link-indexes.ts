import type { EntityManager, EntityMetadata } from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import type { Relation } from '../../contract/resource.js';
import { partsOf } from '../../resource/ids.js';
import { levelsOf } from '../../resource/inheritance.js';
import { learnIndexes } from '../link-indexes.js';
import { mappedSchemaOf, qualifierOf } from '../schema/schema-names.js';
import { SqlWriter } from './sql-writer.js';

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

/** Must come before the SQL of these relations' counts is written. A view counts as having no index. */
export function learnLinkIndexes(em: EntityManager, counted: readonly Relation[]): Promise<void> {
  return learnIndexes(counted, async (relation) => {
    const link = linkColumnOf(em, relation);
    if (!link || link.metadata.virtual) return false;
    for (const level of levelsOf(link.metadata)) if (await hasIndex(em, level, link.column)) return true;
    return false;
  });
}

async function hasIndex(em: EntityManager, metadata: EntityMetadata, column: string): Promise<boolean> {
  const sql = new SqlWriter(em);
  const schema = qualifierOf(em, mappedSchemaOf(em, metadata)) ?? null;
  const text = sql.dialect.findIndex(sql, { table: sql.table(metadata), name: metadata.tableName, schema }, column);
  const options = { loggerContext: { enabled: false } };
  return (await (em as SqlEntityManager).execute<object[]>(...sql.positional(text), options)).length > 0;
}
