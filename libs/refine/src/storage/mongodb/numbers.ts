import { compareNumbers, isJsonNumeric, JsonNumber, numberOf } from '../../contract/json-number.js';
import type { Field } from '../../contract/resource.js';
import { isPlainObject, type Row } from '../../contract/values.js';

/** A Long or a Decimal128 that was read, and is written back in the same type. */
class BsonNumber extends JsonNumber {
  readonly #stored: unknown;

  constructor(stored: unknown) {
    super(String(stored));
    this.#stored = stored;
  }

  override toBSON(): unknown {
    return this.#stored;
  }
}

/** Whether a value is a Long, or a Decimal128 that is finite. */
export function isBsonNumber(value: unknown): boolean {
  const type = typeof value === 'object' ? (value as { _bsontype?: unknown } | null)?._bsontype : undefined;
  return (type === 'Long' || type === 'Decimal128') && !isPlainObject(value) && /\d$/.test(String(value));
}

function mapInside(value: unknown, map: (inner: unknown, key: string | number) => unknown): unknown {
  if (Array.isArray(value)) return value.map((item, index) => map(item, index));
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, map(inner, key)]));
}

/** A stored value as an entity holds it for a write. */
export function withBsonNumbers(value: unknown): unknown {
  return isBsonNumber(value) ? new BsonNumber(value) : mapInside(value, withBsonNumbers);
}

/** A stored value as a `Row` has it. */
export function withJsonNumbers(value: unknown): unknown {
  return value instanceof JsonNumber || isBsonNumber(value)
    ? numberOf(String(value))
    : mapInside(value, withJsonNumbers);
}

/** The same for the fields of a row. */
export function rowWithJsonNumbers(row: Row, fields: readonly Field[]): Row {
  for (const { property } of fields)
    if (typeof row[property] === 'object') row[property] = withJsonNumbers(row[property]);
  return row;
}

/** As a double, a whole number such as 1234567890123456800 would be stored as 1234567890123456768. This makes it a Long. */
export function withLongs(value: unknown): unknown {
  if (typeof value !== 'number') return mapInside(value, withLongs);
  return Math.abs(value) > 2 ** 53 && Math.abs(value) < 2 ** 63 ? new JsonNumber(String(value)) : value;
}

/** The same for the JSON in a row. */
export function rowWithLongs(row: Row): Row {
  return mapInside(row, (value) => (typeof value === 'object' ? withLongs(value) : value)) as Row;
}

/** A new value, in which each number that has not changed keeps the BSON type that it has in the stored value. */
export function keepBsonNumbers(value: unknown, stored: unknown): unknown {
  if (isJsonNumeric(value) && isJsonNumeric(stored))
    return value !== stored && Number(value) === Number(stored) && isSame(value, stored) ? stored : value;
  if (typeof stored !== 'object' || stored === null) return value;
  return mapInside(value, (inner, key) => keepBsonNumbers(inner, (stored as Row)[key]));
}

function isSame(left: number | JsonNumber, right: number | JsonNumber): boolean {
  return [left, right].every((number) => /\d$/.test(String(number))) && compareNumbers(left, right) === 0;
}

export function fitsBson(number: JsonNumber): boolean {
  try {
    number.toBSON();
    return true;
  } catch {
    return false;
  }
}
