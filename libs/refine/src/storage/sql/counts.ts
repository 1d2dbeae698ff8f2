import type { Hop } from '../../contract/query.js';
import type { Id } from '../../contract/values.js';
import { keyAsText, keyIn } from './comparisons.js';
import { allRelatedRowsSql } from './conditions.js';
import type { SqlWriter } from './sql-writer.js';

/** The `from`, `where` and `group by` of the rows that some parents lead to, and the columns of a parent's key. */
export function countedRowsSql(
  sql: SqlWriter,
  counted: Hop,
  parentIds: readonly Id[],
): { rows: string; parentLink: string[] } {
  const { rows, parentLink } = allRelatedRowsSql(sql, counted);
  const ofParents = keyIn(sql, parentLink, counted.relation.owner.id!, parentIds);
  return { rows: `${rows} and ${ofParents} group by ${parentLink.join(', ')}`, parentLink };
}

/** The keys (`p0`…) of those of some parents that lead to any rows, each with their `count`. */
export function countsSql(sql: SqlWriter, counted: Hop, parentIds: readonly Id[]): string {
  const { rows, parentLink } = countedRowsSql(sql, counted, parentIds);
  const key = keyAsText(sql, parentLink, counted.relation.owner.id!, 'p');
  return `select ${key.join(', ')}, ${sql.dialect.asText('count(*)')} as count ${rows}`;
}
