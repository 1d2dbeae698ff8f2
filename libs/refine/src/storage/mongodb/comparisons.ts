import type { Platform } from '@mikro-orm/core';
import { isJsonNumeric, JsonNumber } from '../../contract/json-number.js';
import type { Comparison, Test } from '../../contract/query.js';
import type { Field } from '../../contract/resource.js';
import { isFractionalTime } from '../../resource/column-types.js';
import { searchPattern } from '../search-text.js';
import type { Document } from './driver.js';
import { fitsBson, withLongs } from './numbers.js';
import { dottedPathOf, elementsOf, isJson, isPlural, scalarOf, valuesOf } from './operands.js';
import { comparable, isKeptAsDigits, literalOf, toStored } from './values.js';

type Bound = [operator: string, value: unknown];

/** What comes before and after the text. Unlike `$`, `\z` does not match before a last line break. */
const ANCHORS: Partial<Record<Test, [string, string]>> = {
  contains: ['', ''],
  startswith: ['^', ''],
  endswith: ['', '\\z'],
  icontains: ['', ''],
  istartswith: ['^', ''],
  iendswith: ['', '\\z'],
  ieq: ['^', '\\z'],
};

/** A plain filter where that means the same, as only it can use an index. Otherwise an expression. */
export function comparisonFilter(comparison: Comparison, platform: Platform): Document {
  const { field, test } = comparison;
  if (test === 'null') return nullFilter(comparison);
  const path = dottedPathOf(comparison);
  const pattern = patternOf(comparison);
  if (pattern) {
    if (path && !field.capacity.objectId) return { [path]: { $regex: pattern.regex, $options: pattern.options } };
    return some(comparison, (value) => ({ $regexMatch: { input: textOf(field, value), ...pattern } }));
  }
  const bounds = boundsOf(comparison);
  const isEquality = test === 'eq' || test === 'in';
  // A whole number has one spelling.
  const needsConverting =
    isFractionalTime(field) || (isKeptAsDigits(field, platform) && !(isEquality && field.type === 'bigint'));
  // In a plain filter, each of two bounds may be met by another element.
  if (path && !needsConverting && !(bounds.length > 1 && isPlural(comparison) && !comparison.indexed)) {
    const stored = each((item) => toStored(field, item, platform));
    return { [path]: Object.fromEntries(bounds.map((bound) => [bound[0], stored(bound)])) };
  }
  const literal = each((item) => literalOf(field, item, platform));
  return some(comparison, (found) => {
    const value = comparable(field, found, platform);
    const tests = bounds.map((bound) => ({ [bound[0]]: [value, literal(bound)] }));
    return { $and: [isEquality ? true : isOfType(value, field, bounds[0]![1]), ...tests] };
  });
}

function each(convert: (value: unknown) => unknown): (bound: Bound) => unknown {
  return ([operator, value]) => (operator === '$in' ? (value as unknown[]).map(convert) : convert(value));
}

function nullFilter(comparison: Comparison): Document {
  const { field, within = [] } = comparison;
  if (field.type === 'embedded' && !field.column) {
    const stored = field.shape!.fields.filter(({ source }) => source === 'stored');
    return { $and: stored.map((inner) => nullFilter({ ...comparison, field: inner, within: [...within, field] })) };
  }
  const path = dottedPathOf(comparison);
  if (path && !isPlural(comparison)) return { [path]: null };
  return { $expr: { $allElementsTrue: [{ $map: { input: valuesOf(comparison), in: { $eq: ['$$this', null] } } }] } };
}

function patternOf({ test, value }: Comparison): { regex: string; options: string } | undefined {
  if (test === 'match') return { regex: value as string, options: 's' };
  if (test === 'search') return { regex: searchPattern(value as string), options: '' };
  const anchors = ANCHORS[test];
  if (!anchors) return undefined;
  const text = (value as string).replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
  if (!test.startsWith('i')) return { regex: anchors.join(text), options: '' };
  // To PCRE, İ has no other case.
  return { regex: anchors.join(text.replace(/[iIİ]/g, '[iİ]')), options: 'i' };
}

function boundsOf({ field, test, value }: Comparison): Bound[] {
  // A stored moment has whole milliseconds, and a finer one is cut short on its way in.
  const isFiner = (item: unknown): boolean => field.type === 'timestamp' && /\.\d{4,}Z$/.test(item as string);
  const isInJson = isJson(field) || field.column?.path !== undefined;
  const bound = (name: Test, item: unknown): Bound => [
    `$${(isFiner(item) && { gte: 'gt', lt: 'lte' }[name as string]) || name}`,
    isInJson && test !== 'eq' ? withLongs(item) : item,
  ];
  // MongoDB compares a double by its binary value, so the same digits in a Long or a Decimal128 are another number.
  const storedForms = (item: unknown): unknown[] => {
    if (item instanceof JsonNumber) return fitsBson(item) ? [item] : [];
    return isInJson && typeof item === 'number' && !Number.isSafeInteger(item)
      ? [item, new JsonNumber(String(item))]
      : [item];
  };
  const values = value as unknown[];
  if (test === 'between') return [bound('gte', values[0]), bound('lte', values[1])];
  if (test === 'in') return [['$in', values.filter((item) => !isFiner(item)).flatMap(storedForms)]];
  if (test === 'eq' && storedForms(value).length !== 1) return [['$in', storedForms(value)]];
  return [test === 'eq' && isFiner(value) ? ['$in', []] : bound(test, value)];
}

function some(comparison: Comparison, passes: (value: unknown) => unknown): Document {
  if (!isPlural(comparison)) return { $expr: passes(scalarOf(comparison)) };
  return { $expr: { $anyElementTrue: [{ $map: { input: elementsOf(valuesOf(comparison)), in: passes('$$this') } }] } };
}

/** Expressions order values of all types, null included, against each other. */
function isOfType(value: unknown, field: Field, bound: unknown): unknown {
  if (!isJson(field)) return { $ne: [value, null] };
  if (isJsonNumeric(bound)) return { $isNumber: value };
  return { $eq: [{ $type: value }, typeof bound === 'boolean' ? 'bool' : 'string'] };
}

function textOf(field: Field, value: unknown): unknown {
  return field.capacity.objectId
    ? { $toString: value }
    : { $cond: [{ $eq: [{ $type: value }, 'string'] }, value, null] };
}
