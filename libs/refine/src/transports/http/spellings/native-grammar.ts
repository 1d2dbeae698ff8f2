import { badQuery } from '../../../contract/errors.js';
import type { FilterInput } from '../../../contract/query-input.js';
import { ATLAS } from './atlas.js';
import { CDFMLR } from './cdfmlr.js';
import { equality, testsOf } from './field-filters.js';
import { fuzzy, GST, takeFlag } from './gst.js';
import { PAGING_AND_SORTING, SHARED } from './native.js';
import { QUICKAPI, takeScopes } from './quickapi.js';
import { tableOf, type Grammar, type Reading } from './reading.js';
import { allOf } from './refine-filters.js';
import { REFINE_GIN, takeOperators } from './refine-gin.js';
import { RESTMAN, takeIds } from './restman.js';

/** The native names, and the spellings of other libraries. */
export const NATIVE: Grammar = {
  reserved: tableOf(SHARED, PAGING_AND_SORTING),
  yielding: tableOf(REFINE_GIN, RESTMAN, ATLAS, QUICKAPI, GST, CDFMLR),
  finish(reading) {
    refuseMixedPaging(reading);
    if (reading.plain.size === 0 && reading.unread.size === 0) return;
    readPlainFilters(reading);
    takeIds(reading);
    takeScopes(reading);
  },
};

function readPlainFilters(reading: Reading): void {
  const operators = takeOperators(reading);
  const loosely = takeFlag(reading, '_fuzzy');
  const filters: FilterInput[] = [];
  for (const [field, parameters] of reading.plain) {
    const operator = operators.get(field) ?? 'eq';
    if (operator !== 'eq') filters.push(allOf(testsOf(field, operator, parameters)));
    else if (loosely) filters.push(fuzzy(equality(field, parameters), reading));
    else filters.push(equality(field, parameters));
  }
  if (takeFlag(reading, '_or') && filters.length > 1) reading.query.filters.push({ kind: 'or', filters });
  else for (const filter of filters) reading.query.filters.push(filter);
}

function refuseMixedPaging({ query, sources }: Reading): void {
  const start = sources.page ?? sources.offset;
  if (sources.page && sources.offset) throw contradiction(sources.offset, sources.page);
  if (sources.cursor && start) throw contradiction(sources.cursor, start);
  const paging = start ?? sources.cursor ?? sources.limit;
  if (query.unpaged && paging) throw contradiction('pagination=false', paging);
}

function contradiction(one: string, other: string): Error {
  return badQuery(one, `cannot be combined with ${other}. Send only one of them`);
}
