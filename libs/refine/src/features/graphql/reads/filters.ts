import { getNamedType, type GraphQLInputField, type GraphQLInputObjectType } from 'graphql';
import type { FieldTest, FilterInput } from '../../../contract/query-input.js';
import type { Row } from '../../../contract/values.js';
import { pathTo } from '../../core-api.js';
import { inputOf, type LikeOperators } from '../schema/extensions.js';

const SOURCE = 'filter';

/** The conditions in the value of a filter type, all of which must hold. `path` leads to what the filter is about. */
export function filtersOf(type: GraphQLInputObjectType, value: unknown, path = ''): FilterInput[] {
  if (value === null || value === undefined) return [];
  const given = value as Row;
  const fields = type.getFields();
  const inner = typeof given.path === 'string' ? pathTo(path, given.path) : path;
  return Object.keys(given).flatMap((name) => filtersIn(fields[name]!, given[name], inner));
}

function filtersIn(field: GraphQLInputField, value: unknown, path: string): FilterInput[] {
  const part = inputOf(field).filter;
  const type = getNamedType(field.type) as GraphQLInputObjectType;
  // Only a test has a meaning for null.
  if (!part || (value === null && part.kind !== 'is' && part.kind !== 'operator')) return [];
  switch (part.kind) {
    case 'and':
    case 'or':
      return [{ kind: part.kind, filters: (value as unknown[]).map((one) => allOf(filtersOf(type, one, path))) }];
    case 'not':
      return [{ kind: 'not', filter: allOf(filtersOf(type, value, path)) }];
    case 'some':
    case 'every':
    case 'none':
      return [{ kind: part.kind, field: path, filter: allOf(filtersOf(type, value)), source: SOURCE }];
    case 'member':
      return filtersOf(type, value, pathTo(path, part.name));
    case 'key':
      // A relation stands for the id of its record.
      return filtersOf(type, value, path || 'id');
    case 'path':
      return [];
    case 'operator':
      return [test(path, part.operator, part.operator.endsWith('between') ? boundsIn(value as Row | null) : value)];
    case 'is':
      return [isTest(path, value, part.negated)];
    case 'like': {
      const filter = likeTest(path, value as string, part.operators);
      return [part.negated ? { kind: 'not', filter } : filter];
    }
  }
}

function boundsIn(range: Row | null): unknown[] {
  return [range?.lower ?? null, range?.upper ?? null];
}

function isTest(path: string, value: unknown, negated: boolean): FieldTest {
  return value === null
    ? test(path, negated ? 'nnull' : 'null', true)
    : { ...test(path, negated ? 'ne' : 'eq', value), literal: 'strict' };
}

/** Refine's providers put `%` around what a person typed, and escape nothing. So no other character is special. */
function likeTest(path: string, pattern: string, operators: LikeOperators): FieldTest {
  const start = Number(pattern.startsWith('%'));
  const end = Number(pattern.length > start && pattern.endsWith('%'));
  return test(path, operators[2 * start + end]!, pattern.slice(start, pattern.length - end));
}

function test(field: string, operator: string, value: unknown): FieldTest {
  return { kind: 'test', field, operator, value, source: SOURCE };
}

function allOf(filters: FilterInput[]): FilterInput {
  return filters.length === 1 ? filters[0]! : { kind: 'and', filters };
}

/** The ids that the filters name, if they do nothing else. */
export function onlyIdsIn(filters: readonly FilterInput[]): unknown[] | undefined {
  const [only] = filters;
  const isOfIds = filters.length === 1 && only?.kind === 'test' && only.field === 'id';
  if (!isOfIds || (only.operator !== 'in' && only.operator !== 'eq')) return undefined;
  return [only.value].flat().filter((id) => id !== null);
}
