import { textTest } from './field-filters.js';
import { readLimit, type Readers, type Reading } from './reading.js';
import { valuesOf } from './values.js';

export const RESTMAN: Readers = { itemsPerPage: readLimit };

/** `ids=1,2` gives all of those rows unless the caller pages, so it is read after the paging. */
export function takeIds(reading: Reading): void {
  const parameters = reading.take('ids');
  if (!parameters) return;
  reading.query.filters.push(textTest('id', 'in', valuesOf(parameters).filter(Boolean), 'ids'));
  if (!reading.paged) reading.query.unpaged ??= true;
}
