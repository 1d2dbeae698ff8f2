import { badQuery, quoted } from '../../../contract/errors.js';
import type { SortInput } from '../../../contract/query-input.js';
import type { Parameter } from '../parameters.js';
import { needed, type Reader } from './reading.js';
import { isDescending, isListItem, namesOf } from './values.js';

/** `sort=-a,b`, or `sort=a,b&order=desc,asc`. One direction serves every field. */
export function pairedSort(
  fields: readonly Parameter[] = [],
  orders: readonly Parameter[] = [],
  name = 'sort',
): SortInput[] {
  const keys = fields.flatMap((parameter) => namesOf(parameter).map((key) => ({ key, source: parameter.source })));
  const directions = orders.flatMap((order) => namesOf(order).map((word) => isDescending(order.source, word)));
  if (directions.length > 0) needed(keys[0], name, orders[0]);
  if (directions.length > 1 && directions.length !== keys.length) {
    throw badQuery(orders[0]!.source, `has ${directions.length} directions for the ${keys.length} in ${name}`);
  }
  return keys.map(({ key, source }, index) => {
    const direction = directions[index] ?? directions[0];
    if (key[0] !== '-') return { field: key, descending: direction ?? false, source };
    if (direction === false) throw badQuery(source, `${quoted(key)} is descending, but ${orders[0]!.source} says asc`);
    return { field: key.slice(1), descending: true, source };
  });
}

/** `sort[title]=asc`. */
export function keyedSort(parameter: Parameter): SortInput {
  const { source, name, keys, value } = parameter;
  if (keys.length !== 1 || isListItem(parameter))
    throw badQuery(source, `must be written as ${name}[field]=asc, like the others`);
  return { field: keys[0]!, descending: isDescending(source, value), source };
}

/** `a desc,b`. */
export const readWordedSort: Reader = (parameters, reading) => {
  const sort = parameters.flatMap((parameter) =>
    namesOf(parameter).map((term) => {
      const { source } = parameter;
      const [field, direction = 'asc', extra] = term.split(/\s+/);
      if (extra) throw badQuery(source, `${quoted(term)} must be a field, then asc or desc`);
      return { field: field!, descending: isDescending(source, direction), source };
    }),
  );
  reading.sortBy(sort);
};
