import { jsonTypeOf } from '../../contract/json-number.js';
import type { Comparison, Condition } from '../../contract/query.js';
import type { Row } from '../../contract/values.js';
import { foldCase } from '../letter-case.js';
import { foldForSearch } from '../search-text.js';
import { compareValues, keysOf, valuesAt } from './values.js';

type Predicate<T> = (value: T) => boolean;

/** A condition as a function, with the meaning that it has in a database. */
export function matcherOf(condition: Condition): Predicate<Row> {
  switch (condition.kind) {
    case 'and':
    case 'or': {
      const members = condition.conditions.map(matcherOf);
      return condition.kind === 'and'
        ? (row) => members.every((matches) => matches(row))
        : (row) => members.some((matches) => matches(row));
    }
    case 'not': {
      const matches = matcherOf(condition.condition);
      return (row) => !matches(row);
    }
    case 'related':
      throw new Error(`${condition.relation.property} is a relation, which only a database can follow`);
    case 'comparison': {
      const keys = keysOf(condition);
      if (condition.test === 'null') return (row) => valuesAt(row, keys).length === 0;
      const passes = testOf(condition);
      return (row) =>
        valuesAt(row, keys)
          .flat()
          .some((value) => value !== null && passes(value));
    }
  }
}

function testOf(comparison: Comparison): Predicate<unknown> {
  const { field, test, value } = comparison;
  // Inside JSON, a value of another type is neither less, equal nor greater.
  const order = (actual: unknown, wanted: unknown): number =>
    jsonTypeOf(actual) === jsonTypeOf(wanted) ? compareValues(field, actual, wanted) : NaN;
  const list = value as unknown[];
  switch (test) {
    case 'eq':
      return (actual) => order(actual, value) === 0;
    case 'in': {
      const wanted = new Set(list);
      const hasOneSpelling = !['timestamp', 'json', 'float'].includes(field.type);
      return (actual) => (hasOneSpelling ? wanted.has(actual) : list.some((item) => order(actual, item) === 0));
    }
    case 'lt':
      return (actual) => order(actual, value) < 0;
    case 'lte':
      return (actual) => order(actual, value) <= 0;
    case 'gt':
      return (actual) => order(actual, value) > 0;
    case 'gte':
      return (actual) => order(actual, value) >= 0;
    case 'between':
      return (actual) => order(actual, list[0]) >= 0 && order(actual, list[1]) <= 0;
    default: {
      const passes = textTestOf(comparison);
      return (actual) => (typeof actual === 'string' || field.type === 'enum') && passes(String(actual as string));
    }
  }
}

function textTestOf({ test, value }: Comparison): Predicate<string> {
  const wanted = value as string;
  const folded = foldCase(wanted);
  switch (test) {
    case 'contains':
      return (text) => text.includes(wanted);
    case 'startswith':
      return (text) => text.startsWith(wanted);
    case 'endswith':
      return (text) => text.endsWith(wanted);
    case 'icontains':
      return (text) => foldCase(text).includes(folded);
    case 'istartswith':
      return (text) => foldCase(text).startsWith(folded);
    case 'iendswith':
      return (text) => foldCase(text).endsWith(folded);
    case 'ieq':
      return (text) => foldCase(text) === folded;
    case 'search':
      return (text) => foldForSearch(text).includes(foldForSearch(wanted));
    case 'match': {
      const pattern = new RegExp(wanted, 's');
      return (text) => pattern.test(text);
    }
    default:
      throw new Error(`Only a database can apply the test ${test}`);
  }
}
