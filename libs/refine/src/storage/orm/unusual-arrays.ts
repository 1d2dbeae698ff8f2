import { types } from '@mikro-orm/core';
import { stringifyJson } from '../../contract/json-number.js';
import type { Field } from '../../contract/resource.js';

// MikroORM takes each element of a PostgreSQL array for a string, and each comma for the end of one.

/** Its elements are parted by semicolons. */
export function isBoxArray({ capacity, mapping }: Field): boolean {
  return capacity.otherType === 'box[]' && mapping?.customType instanceof types.array;
}

export function boxesIn(literal: unknown): unknown {
  return typeof literal === 'string' ? (literal.match(/[^{};]+/g) ?? []) : literal;
}

/** A value as the ORM can write it. Only an array of JSON needs another form. */
export function writableValue({ type, mapping }: Field, value: unknown): unknown {
  const isJsonArray = type === 'json' && mapping?.customType instanceof types.array;
  return isJsonArray && Array.isArray(value) ? value.map((element) => stringifyJson(element)) : value;
}
