import type { Hop } from '../../contract/query.js';
import type { Id } from '../../contract/values.js';
import { keyAsText, keyIn } from './comparisons.js';
import { groupedRowsSql } from './conditions.js';
import type { SqlWriter } from './sql-writer.js';

/** The keys (`p0`…) of those of some parents that lead to any rows, each with their `count`. */
export function countsSql(sql: SqlWriter, counted: Hop, parentIds: readonly Id[]): string {
  const key = counted.relation.owner.id!;
  const { rows, parentLink } = groupedRowsSql(sql, counted);
  const outputs = [...keyAsText(sql, parentLink, key, 'p'), `${sql.dialect.asText('count(*)')} as count`];
  return `select ${outputs.join(', ')} ${rows} and ${keyIn(sql, parentLink, key, parentIds)} group by ${parentLink.join(', ')}`;
}
