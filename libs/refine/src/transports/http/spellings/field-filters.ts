import { badQuery } from '../../../contract/errors.js';
import { LIST_OPERATORS } from '../../../contract/operators.js';
import type { FieldTest } from '../../../contract/query-input.js';
import { groupBy } from '../../../contract/values.js';
import type { Parameter } from '../parameters.js';
import { inside, isIndex, isListItem, itemOf, valuesOf } from './values.js';

export function textTest(field: string, operator: string, value: unknown, source: string): FieldTest {
  return { kind: 'test', field, operator, value, literal: 'text', source };
}

/** `field=a` is equality, and a repeated name or `field[]=a` is `in`. */
export function equality(field: string, parameters: readonly Parameter[]): FieldTest {
  const { source, keys, value } = parameters[0]!;
  if (parameters.length === 1 && keys.length === 0) return textTest(field, 'eq', value ?? '', source);
  const odd = parameters.find((parameter) => !isListItem(parameter));
  if (odd) throw badQuery(odd.source, `takes no names in brackets. Write filter[${field}][operator]=value`);
  return textTest(field, 'in', parameters.map(itemOf), source);
}

/** One test for a list operator, and otherwise one for each value. */
export function testsOf(field: string, operator: string, parameters: readonly Parameter[]): FieldTest[] {
  if (LIST_OPERATORS.has(operator)) return [textTest(field, operator, valuesOf(parameters), parameters[0]!.source)];
  return parameters.map(({ keys, value, source }) => {
    if (keys.length > 0) {
      throw badQuery(source, 'has too many brackets. Write filter[field][operator]=value, with dots in a path');
    }
    return textTest(field, operator, value ?? (operator === 'null' || operator === 'nnull' ? 'true' : ''), source);
  });
}

/** `filter[field][operator]=value` and `filter[field]=value`. */
export function bracketFilters(parameters: readonly Parameter[]): FieldTest[] {
  const tests: FieldTest[] = [];
  for (const [field, ofField] of groupBy(parameters, ({ keys }) => keys[0])) {
    if (!field) throw badQuery(ofField[0]!.source, 'names no field. Write filter[field][operator]=value');
    for (const [operator, group] of groupBy(ofField, ({ keys }) => (isIndex(keys[1] ?? '') ? '' : keys[1]!))) {
      const values = group.map((parameter) => inside(parameter, operator ? 2 : 1));
      tests.push(...(operator ? testsOf(field, operator, values) : [equality(field, values)]));
    }
  }
  return tests;
}
