import { badQuery } from '../../../contract/errors.js';
import type { FieldTest, FilterInput } from '../../../contract/query-input.js';
import { toArray } from '../../../contract/values.js';
import { textTest } from './field-filters.js';
import { readFields, readIncludePaths } from './includes.js';
import { readDepth } from './native.js';
import { holdsText, needed, readLimit, readPage, setting, together, type Readers, type Reading } from './reading.js';
import { readWordedSort } from './sorts.js';
import { flag, namesOf } from './values.js';

export const GST: Readers = {
  _page: readPage,
  _size: readLimit,
  _sortby: readWordedSort,
  _select: readFields,
  _expand: readIncludePaths,
  _depth: readDepth,
  _nototal: setting('total', (parameter) => (flag(parameter) ? 'none' : 'exact')),
  _index: setting('index', ({ value }) => value ?? ''),
  ...together(['_column_name', '_start_time', '_end_time'], readPeriod),
  ...together(['_cursor_value', '_cursor_fields', '_cursor_next'], readCursor),
};

function readPeriod(reading: Reading): void {
  const [start, end] = [reading.takeOne('_start_time'), reading.takeOne('_end_time')];
  const column = needed(reading.takeOne('_column_name'), '_column_name', start ?? end);
  needed(start ?? end, '_start_time or _end_time', column);
  const field = column.value ?? '';
  if (start) reading.query.filters.push(textTest(field, 'gte', start.value ?? '', start.source));
  if (end) reading.query.filters.push(textTest(field, 'lte', end.value ?? '', end.source));
}

/** gst's cursor is a value of one field: the rows after it or, by default, those just before it. Both go up. */
function readCursor(reading: Reading): void {
  const [value, fields, next] = ['_cursor_value', '_cursor_fields', '_cursor_next'].map((name) =>
    reading.takeOne(name),
  );
  const [field = 'id', extra] = fields ? namesOf(fields) : [];
  if (extra) throw badQuery('_cursor_fields', 'takes one field. Use sort and cursor to page by several');
  const before = next === undefined || !flag(next);
  // A client asks for its first page with no value.
  if (!value?.value) return;
  reading.sortBy([{ field, descending: before, source: (fields ?? value).source }]);
  reading.query.filters.push(textTest(field, before ? 'lt' : 'gt', value.value, value.source));
  reading.query.reversed = before;
}

export function takeFlag(reading: Reading, name: '_fuzzy' | '_or'): boolean {
  const parameter = reading.takeOne(name);
  return parameter !== undefined && flag(parameter);
}

/** Under `_fuzzy`, equality on text becomes `contains`. */
export function fuzzy(test: FieldTest, reading: Reading): FilterInput {
  if (!holdsText(reading.memberAt(test.field))) return test;
  return { kind: 'or', filters: toArray(test.value).map((value) => ({ ...test, operator: 'contains', value })) };
}
