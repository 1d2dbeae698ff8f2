import type { EntityManager } from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import type { Field, KeyedMappedResource } from '../../contract/resource.js';
import { type AnswerSize, chunksOf } from '../../contract/sizes.js';
import type { Id } from '../../contract/values.js';
import { type TextRow, valueIn } from '../sql/results.js';
import { rowBytesSql } from '../sql/size-statements.js';
import { SqlWriter } from '../sql/sql-writer.js';

export interface Measuring {
  resource: KeyedMappedResource;
  /** The columns that may be large. */
  columns: readonly Field[];
  size: AnswerSize;
  connectionType: 'read' | 'write';
}

/**
 * Splits ids into runs whose rows the ORM can load without holding the event loop. The database measures the rows
 * first, so that too many bytes are refused before any is read.
 */
export async function measuredChunks(
  em: EntityManager,
  ids: readonly Id[],
  { resource, columns, size, connectionType }: Measuring,
): Promise<Id[][]> {
  const bytes = new Map<Id | null, number>();
  let total = 0;
  for (const some of columns.length > 0 && ids.length > 1 ? chunksOf(ids) : []) {
    const sql = new SqlWriter(em);
    const statement = sql.positional(rowBytesSql(sql, resource, columns, some));
    for (const row of await (em as SqlEntityManager).execute<TextRow[]>(...statement, { connectionType })) {
      bytes.set(valueIn(row, 'k', resource.id, sql), Number(row.bytes));
      total += Number(row.bytes);
    }
    size.demandRoom(total);
  }
  return [...chunksOf(ids, (id) => bytes.get(id) ?? 0)];
}
