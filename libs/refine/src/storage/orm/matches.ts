import type { SqlEntityManager } from '@mikro-orm/sql';
import type { Match, MatchQuery } from '../../contract/matches.js';
import { isOverdue, mapPaced, nextTurn } from '../../contract/pacing.js';
import type { Condition } from '../../contract/query.js';
import type { MappedResource } from '../../contract/resource.js';
import { related } from '../../query/conditions.js';
import { abortOptionsFor } from '../limits/reservations.js';
import { matchesSql, unionSql } from '../sql/match-statements.js';
import { type TextRow, valueIn } from '../sql/results.js';
import { SqlWriter } from '../sql/sql-writer.js';
import type { Transactions } from '../transactions.js';
import { writerFor } from './scopes.js';

/** Answers all the queries in one statement, each under the filters of its own request. */
export async function matchesOf(
  transactions: Transactions,
  resource: MappedResource,
  queries: readonly MatchQuery[],
): Promise<Match[]> {
  const { em } = transactions;
  const sql = new SqlWriter(em);
  const selects: string[] = [];
  for (const query of queries) {
    if (isOverdue()) await nextTurn();
    const own = await query.inRequest(() => writerFor(transactions.em, { root: resource, where: partsOf(query) }));
    selects.push(sql.adopt(own, await matchesSql(own, resource, query)));
  }
  const options = { connectionType: 'write', ...abortOptionsFor(em) } as const;
  const rows = await (em as SqlEntityManager).execute<TextRow[]>(...sql.positional(unionSql(selects)), options);
  return mapPaced(rows, (row) => ({
    ids: [valueIn(row, 'k', resource.id!, sql)!],
    numbers: row.passed!.split(',').slice(0, -1).map(Number),
  }));
}

/** Has every relation that the query goes through. */
function partsOf({ among, via, tests }: MatchQuery): Condition {
  const hops = via.map(({ relation, where }) => related(relation, where));
  return { kind: 'and', conditions: [among, ...hops, ...tests.map(({ condition }) => condition)] };
}
