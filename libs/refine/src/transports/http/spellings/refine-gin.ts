import { badQuery } from '../../../contract/errors.js';
import type { Parameter } from '../parameters.js';
import { add, readLimit, readPage, type Readers, type Reading } from './reading.js';
import { inside, single } from './values.js';

const SUFFIX = '_operator';

export const REFINE_GIN: Readers = { current: readPage, per_page: readLimit };

/** Takes `operators[age]=gt` and `age_operator=gt`, which give the operator of a plain filter. */
export function takeOperators(reading: Reading): Map<string, string> {
  const byField = new Map<string, Parameter[]>();
  for (const parameter of reading.take('operators') ?? []) {
    if (!parameter.keys[0]) throw badQuery(parameter.source, 'names no field. Write operators[field]=gt');
    add(byField, parameter.keys[0], inside(parameter));
  }
  for (const groups of [reading.plain, reading.unread]) {
    for (const [name, parameters] of groups) {
      if (!name.endsWith(SUFFIX) || reading.memberAt(name)) continue;
      const field = name.slice(0, -SUFFIX.length);
      if (!reading.startsWithMember(field)) continue;
      for (const parameter of parameters) add(byField, field, parameter);
      groups.delete(name);
    }
  }
  const operators = new Map<string, string>();
  for (const [field, parameters] of byField) {
    const { source, value } = single(parameters);
    if (!reading.plain.has(field)) throw badQuery(source, `needs a value beside it, as filters[${field}]=…`);
    operators.set(field, value ?? '');
  }
  return operators;
}
