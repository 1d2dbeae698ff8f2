import { badQuery } from '../../../contract/errors.js';
import type { FilterInput } from '../../../contract/query-input.js';
import type { Parameter } from '../parameters.js';
import { equality, testsOf, textTest } from './field-filters.js';
import { readIncludePaths } from './includes.js';
import { SHARED } from './native.js';
import { holdsText, needed, tableOf, together, type Grammar, type Readers, type Reading } from './reading.js';
import { takeIds } from './restman.js';
import { pairedSort } from './sorts.js';
import { wholeNumber } from './values.js';

const SUFFIXED = /^(.+)_(ne|lte|gte|lt|gt|like)$/s;
const DAYJS_INTERNAL = /^\$(?:[LuxyMDWHms]|ms|offset|isDayjsObject)$/;

const SIMPLE_REST_NAMES: Readers = {
  ...together(['_start', '_end'], readRange),
  ...together(['_sort', '_order'], (reading) =>
    reading.sortBy(pairedSort(reading.take('_sort'), reading.take('_order'), '_sort')),
  ),
  _embed: readIncludePaths,
};

/** Its providers can name a field in one way only, so a field wins over every native name. */
export const SIMPLE_REST: Grammar = {
  reserved: tableOf(SIMPLE_REST_NAMES),
  yielding: tableOf(SHARED),
  finish(reading) {
    for (const [name, parameters] of reading.plain) readFilter(name, parameters, reading);
    for (const name of reading.unread.keys()) {
      if (suffixedFilter(name, reading)) readFilter(name, reading.take(name)!, reading);
    }
    takeIds(reading);
    if (reading.query.limit === undefined) reading.query.unpaged = true;
  },
};

function readRange(reading: Reading): void {
  const [start, end] = [reading.takeOne('_start'), reading.takeOne('_end')];
  const offset = start ? wholeNumber(start, 0) : 0;
  const limit = wholeNumber(needed(end, '_end', start), 0) - offset;
  if (limit < 0) throw badQuery('_end', 'must not be less than _start');
  reading.set('offset', offset, '_start');
  reading.set('limit', limit, '_end');
}

/** Splits `views_gte`, unless that is itself a field. */
export function suffixedFilter(name: string, reading: Reading): { field: string; operator: string } | undefined {
  const [, field, suffix] = SUFFIXED.exec(name) ?? [];
  if (!field || !suffix || !reading.startsWithMember(field) || reading.memberAt(name)) return undefined;
  return { field, operator: suffix === 'like' ? 'contains' : suffix };
}

function readFilter(name: string, sent: readonly Parameter[], reading: Reading): void {
  const { field, operator } = suffixedFilter(name, reading) ?? { field: name, operator: 'eq' };
  const parameters = withoutDayjs(sent);
  const { source } = parameters[0]!;
  // One provider writes null with no equals sign, and the other as an empty item of a list.
  const emptyIsNull = parameters.some(({ value }) => value) && !holdsText(reading.memberAt(field));
  const valued = parameters.filter(({ value }) => value !== null && !(emptyIsNull && value === ''));
  const hasNull = valued.length < parameters.length;
  const { filters } = reading.query;
  if (operator !== 'eq') {
    for (const test of testsOf(field, operator, valued)) filters.push({ ...test, clearable: true });
    if (hasNull && operator === 'ne') filters.push(textTest(field, 'nnull', 'true', source));
    return;
  }
  const choices: FilterInput[] = valued.length > 0 ? [{ ...equality(field, valued), clearable: true }] : [];
  if (hasNull && field !== 'id') choices.push(textTest(field, 'null', 'true', source));
  filters.push(choices.length === 1 ? choices[0]! : { kind: 'or', filters: choices });
}

/** `@refinedev/rest` spreads a dayjs value over many parameters, of which `[$d]` holds the moment. */
function withoutDayjs(parameters: readonly Parameter[]): readonly Parameter[] {
  if (!parameters.some(({ keys }) => keys.at(-1) === '$d')) return parameters;
  return parameters
    .filter(({ keys }) => !keys.some((key) => DAYJS_INTERNAL.test(key)))
    .map((parameter) =>
      parameter.keys.at(-1) === '$d' ? { ...parameter, keys: parameter.keys.slice(0, -1) } : parameter,
    );
}
