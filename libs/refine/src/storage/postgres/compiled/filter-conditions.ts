import { Utils } from '@mikro-orm/core';
import type { Condition, Test } from '../../../contract/query.js';
import type { Field, MappedResource, Member } from '../../../contract/resource.js';
import type { Row } from '../../../contract/values.js';
import { and, compare, NEVER, not, oneOf, or, related } from '../../../query/conditions.js';
import { fromEntityValue } from '../../../resource/entity-values.js';
import { storedField } from '../../../resource/keys.js';
import { isKnownColumn } from './columns.js';

// Each function here gives nothing for a part of a filter that it cannot say exactly as the ORM's SQL does.

type Found = Condition | undefined;
type Members = (property: string) => Member | undefined;

const ORDER_TESTS: Record<string, Test | undefined> = { $lt: 'lt', $lte: 'lte', $gt: 'gt', $gte: 'gte' };
/** The types whose column takes a string as it is. */
const TAKE_STRINGS = new Set(['text', 'enum', 'uuid', 'integer', 'bigint', 'decimal', 'date', 'time']);

/** The condition of an ORM filter, as `applyFilters` gives it. */
export function filterConditionOf({ byProperty }: MappedResource, where: unknown): Found {
  return whereCondition((property) => byProperty.get(property), where, false);
}

export function allOf(conditions: readonly Found[], combine = and): Found {
  return conditions.includes(undefined) ? undefined : combine(...(conditions as Condition[]));
}

/** A null fails a test in SQL and its negation too, so a `$not` is carried down to the tests as `negated`. */
function whereCondition(members: Members, where: unknown, negated: boolean): Found {
  return eachEntry(where, negated, (key, value) => {
    if (key === '$not') return whereCondition(members, value, !negated);
    if (key !== '$and' && key !== '$or') return memberCondition(members(key), value, negated);
    if (!Array.isArray(value) || value.length === 0) return undefined;
    const conditions = value.map((inner) => whereCondition(members, inner, negated));
    return allOf(conditions, (key === '$and') === negated ? or : and);
  });
}

/** All the entries of an object must hold. A key that is a symbol is raw SQL. */
function eachEntry(object: unknown, negated: boolean, conditionOf: (key: string, value: unknown) => Found): Found {
  if (!Utils.isPlainObject<Row>(object) || Object.getOwnPropertySymbols(object).length > 0) return undefined;
  const conditions = Object.keys(object).map((key) => conditionOf(key, object[key]));
  return conditions.length > 0 ? allOf(conditions, negated ? or : and) : undefined;
}

function memberCondition(member: Member | undefined, value: unknown, negated: boolean): Found {
  const field = storedField(member);
  if (!member || !field) return undefined;
  const isObject = Utils.isPlainObject<Row>(value);
  if (field.type === 'embedded' && !field.column)
    return whereCondition((name) => field.shape!.fields.find(({ property }) => property === name), value, negated);
  if (member.kind === 'relation' && isObject && !Object.keys(value).some((key) => key.startsWith('$'))) {
    // The ORM joins the target, which is the same as `exists` only where there always is one.
    const isPlainJoin =
      !negated && !member.nullable && !member.mapping.where && !member.target.metadata.root.inheritanceType;
    const condition = isPlainJoin ? filterConditionOf(member.target, value) : undefined;
    return condition && related(member, condition);
  }
  if (!field.column || field.array || field.type === 'json' || field.capacity.comparedAsText) return undefined;
  if (!isObject) return test(field, '$eq', value, negated);
  return eachEntry(value, negated, (operator, operand) => test(field, operator, operand, negated));
}

function test(field: Field, operator: string, operand: unknown, negated: boolean): Found {
  if (operator === '$ne') return test(field, '$eq', operand, !negated);
  if (operator === '$nin') return test(field, '$in', operand, !negated);
  if (field.mapping?.hasConvertToJSValueSQL || field.mapping?.hasConvertToDatabaseValueSQL) return undefined;
  const isNull = compare({ field }, 'null');
  if (operator === '$eq' && operand === null) return negated ? not(isNull) : isNull;

  if (Array.isArray(operand) !== (operator === '$in') || !isKnownColumn(field)) return undefined;
  const values = [operand].flat().map((value) => rowValueOf(field, value));
  if (values.includes(undefined)) return undefined;
  const order = ORDER_TESTS[operator];
  if (!order && operator !== '$eq' && operator !== '$in') return undefined;
  const passes = order ? compare({ field }, order, values[0]) : oneOf({ field }, values);
  if (!negated) return passes;
  return passes === NEVER ? not(passes) : and(not(passes), not(isNull));
}

/** The ORM writes a value into its SQL, where it has a type of its own. A bound one takes the type of the column. */
function rowValueOf(field: Field, value: unknown): unknown {
  const { type, capacity, values } = field;
  if (typeof value === 'string') return TAKE_STRINGS.has(type) ? value : undefined;
  if (typeof value === 'boolean') return type === 'boolean' ? value : undefined;
  if (value instanceof Date)
    return type === 'timestamp' && !Number.isNaN(value.getTime()) ? fromEntityValue(field, value) : undefined;
  if (typeof value !== 'number') return undefined;
  const fits =
    type === 'integer' ? value >= capacity.min! && value <= capacity.max! : type === 'bigint' || type === 'decimal';
  return values?.includes(value) || (fits && Number.isSafeInteger(value)) ? value : undefined;
}
