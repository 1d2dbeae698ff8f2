import type { AnswerSize } from '../../../contract/sizes.js';
import { mayBeLarge } from '../../read-bounds.js';
import type { Level } from './clauses.js';
import type { Texts } from './rows.js';
import { TAG } from './statement.js';

/** Whether a statement selects a column that sets no bound on its values. */
export function selectsLargeValues({ query, joins }: Level): boolean {
  return query.fields.some(mayBeLarge) || joins.some(selectsLargeValues);
}

/**
 * Runs a read through a driver that hands over only whole results, such as PGlite's. The server adds up the rows' bytes,
 * and sends only the first row if they are too many.
 */
export async function withinSize(
  size: AnswerSize,
  select: string,
  run: (select: string) => Promise<Texts[]>,
): Promise<Texts[]> {
  const totals = 'row_number() over () as "#row", sum(octet_length(result::text)) over () as "#bytes"';
  const sized = `select *, ${totals} from (${select}) result`;
  const rows = await run(`select * from (${sized}) sized where "#bytes" <= ${size.room} or "#row" = 1 ${TAG}`);
  size.demandRoom(Number(rows[0]?.at(-1) ?? 0));
  return rows;
}
