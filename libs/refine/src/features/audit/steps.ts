import type { Query, SortTerm } from '../../contract/query.js';
import type { Field } from '../../contract/resource.js';
import { CHUNK_ROWS } from '../../contract/sizes.js';
import type { Row } from '../../contract/values.js';
import type { Call } from '../core-api.js';

/** All the rows of a query, a chunk at a time. Its sort must give each row one place. */
export async function* inSteps({ storage }: Call, query: Query): AsyncGenerator<Row[]> {
  if (!query.keyset) {
    // Most queries fit one chunk, and then need neither positions nor a second look.
    const { rows } = await storage.find({ ...query, limit: CHUNK_ROWS });
    if (rows.length < CHUNK_ROWS) return yield rows;
  }
  let after = query.keyset?.after;
  do {
    const { rows, positions } = await storage.find({ ...query, keyset: { after }, limit: CHUNK_ROWS });
    yield rows;
    // A row that is deleted in the middle of a step makes it short, so only an empty one is surely the last.
    after = positions!.at(-1);
  } while (after);
}

export function ascending(fields: readonly Field[]): SortTerm[] {
  return fields.map((field) => ({ field, via: [], descending: false }));
}
