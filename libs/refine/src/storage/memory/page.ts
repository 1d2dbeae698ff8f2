import { badQuery } from '../../contract/errors.js';
import { parseJson, stringifyJson } from '../../contract/json-number.js';
import type { Position, Query, SortTerm } from '../../contract/query.js';
import type { Page } from '../../contract/store.js';
import type { Row } from '../../contract/values.js';
import { convert, Invalid } from '../../resource/convert.js';
import { compareValues, keysOf, valueAt } from './values.js';

/** Sorts, counts and cuts the rows that match a query. */
export function pageOf(matching: readonly Row[], { sort, keyset, offset = 0, limit = Infinity, total }: Query): Page {
  const paths = sort.map(keysOf);
  const compare = (left: readonly unknown[], right: readonly unknown[]): number => {
    for (const [index, { field, descending }] of sort.entries()) {
      const order = compareValues(field, left[index], right[index]);
      if (order !== 0) return descending ? -order : order;
    }
    return 0;
  };
  const mark = keyset?.after && valuesIn(keyset.after, sort);
  const page = matching
    .map((row) => ({ row, values: paths.map((keys) => valueAt(row, keys)) }))
    .filter(({ values }) => !mark || compare(values, mark) > 0)
    .sort((left, right) => compare(left.values, right.values))
    .slice(offset, offset + limit);
  return {
    rows: page.map(({ row }) => row),
    total: total && matching.length,
    positions:
      keyset && page.map(({ values }) => values.map((value) => (value === null ? null : stringifyJson(value)))),
  };
}

/** Anyone can make a cursor, so its values are checked like any others. */
function valuesIn(position: Position, sort: readonly SortTerm[]): unknown[] {
  return sort.map(({ field }, index) => {
    const parsed = parse(position[index] ?? 'null');
    const value =
      parsed === null || parsed instanceof Invalid || field.type === 'enum' ? parsed : convert(field, parsed);
    if (value instanceof Invalid) throw badQuery('cursor', 'it was altered. Start again with an empty cursor');
    return value;
  });
}

function parse(json: string): unknown {
  try {
    return parseJson(json);
  } catch {
    return new Invalid('must be JSON');
  }
}
