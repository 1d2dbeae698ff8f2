import type { EntityManager } from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import { IdList } from '../../contract/id-list.js';
import { isOverdue, nextTurn } from '../../contract/pacing.js';
import { dialectOf } from '../databases.js';
import type { MappedQuery } from '../mapped-query.js';
import { type TextRow, valueIn } from '../sql/results.js';
import { keysSql } from '../sql/statements.js';
import { writerFor } from './scopes.js';

const ROWS_IN_A_FETCH = 5_000;

let lastCursor = 0;

/** The ids of all the rows of a query, from one sorted pass over them. It needs a transaction. */
export async function allIdsOf(em: EntityManager, query: MappedQuery): Promise<IdList | undefined> {
  const { resource, where, sort } = query;
  // A virtual entity has no index by which to find its rows again.
  if (!resource.id || resource.metadata.virtual) return undefined;
  const sql = await writerFor(em, { root: resource, where, operands: sort });
  const [text, values] = sql.positional(keysSql(sql, { ...query, limit: undefined }));
  const read = dialectOf(em)!.hasCursors ? fetchRows : streamRows;
  const ids = new IdList();
  for await (const row of read(em as SqlEntityManager, text, values)) {
    ids.add(valueIn(row, 'k', resource.id, sql)!);
    if (isOverdue()) await nextTurn();
  }
  return ids;
}

async function* fetchRows(em: SqlEntityManager, text: string, values: unknown[]): AsyncGenerator<TextRow, void> {
  const cursor = `refine_ids_${++lastCursor}`;
  await em.execute(`declare ${cursor} no scroll cursor for ${text}`, values);
  for (let count = ROWS_IN_A_FETCH; count === ROWS_IN_A_FETCH;) {
    const rows = await em.execute<TextRow[]>(`fetch ${ROWS_IN_A_FETCH} from ${cursor}`);
    count = rows.length;
    yield* rows;
  }
  await em.execute(`close ${cursor}`);
}

function streamRows(em: SqlEntityManager, text: string, values: unknown[]): AsyncIterable<TextRow> {
  return em.getConnection('write').stream<TextRow>(text, values, em.getTransactionContext());
}
