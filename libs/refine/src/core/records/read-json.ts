import { isDeepStrictEqual } from 'node:util';
import { copyAsJson, JsonNumber, numberOf } from '../../contract/json-number.js';
import type { Row } from '../../contract/values.js';
import { isStorable, UNSTORABLE } from '../../resource/convert.js';
import { LARGEST_EXPONENT } from '../../resource/numbers.js';
import { type Faults, pathTo } from './faults.js';
import { mergePatch } from './merge.js';

const MOST_DIGITS = 10_000;

interface JsonReading {
  faults: Faults;
  byProperty: boolean;
  merging: boolean;
}

/** Free-form JSON in a `Row`'s form. Returns nothing after recording a fault. */
export function readJson(value: unknown, previous: unknown, path: string, reading: JsonReading): unknown {
  const { faults } = reading;
  // Code may give any object, and MessagePack and XML a `JsonNumber` where a plain number would do.
  const mayHaveNumbers = reading.byProperty || someNumber(value);
  const isPlain = !mayHaveNumbers || (!reading.byProperty && !someNumber(value, fitsPlainNumber));
  const json = isPlain
    ? value
    : copyAsJson(value, (_key, inner) => (typeof inner === 'bigint' ? new JsonNumber(String(inner)).toJSON() : inner));
  const fault = jsonFault(json);
  if (fault) return faults.add(path, fault);
  if (mayHaveNumbers && !checkNumbers(json, previous, path, faults)) return undefined;
  // A value that comes back as it was read keeps its nulls.
  return reading.merging && !isDeepStrictEqual(json, previous) ? mergePatch(previous, json) : json;
}

export function someNumber(value: unknown, passes: (number: JsonNumber) => boolean = () => true): boolean {
  if (typeof value !== 'object' || value === null) return false;
  if (value instanceof JsonNumber) return passes(value);
  if (Array.isArray(value)) return value.some((inner) => someNumber(inner, passes));
  // Unlike `Object.values`, this copies nothing, which counts in a large value.
  for (const key in value) if (someNumber((value as Row)[key], passes)) return true;
  return false;
}

function fitsPlainNumber({ digits }: JsonNumber): boolean {
  return typeof numberOf(digits) === 'number';
}

/** Whether every database can take a number, to store it or to compare with it. */
function isWithinBounds({ digits }: JsonNumber): boolean {
  return digits.length <= MOST_DIGITS && Math.abs(Number(digits.split(/e/i)[1] ?? 0)) <= LARGEST_EXPONENT;
}

/** Records a fault for each number that is out of bounds. One that is stored already may be sent back. */
export function checkNumbers(value: unknown, previous: unknown, path: string, faults: Faults): boolean {
  if (!someNumber(value, (number) => !isWithinBounds(number)) || isDeepStrictEqual(value, previous)) return true;
  if (!(value instanceof JsonNumber))
    return Object.entries(value as Row)
      .map(([key, inner]) => checkNumbers(inner, (previous as Row | null)?.[key], pathTo(path, key), faults))
      .every(Boolean);
  faults.add(path, `must have at most ${MOST_DIGITS} digits, and an exponent of at most ${LARGEST_EXPONENT}`);
  return false;
}

function jsonFault(value: unknown): string | undefined {
  if (typeof value === 'string') return isStorable(value) ? undefined : UNSTORABLE.reason;
  if (typeof value === 'number') return Number.isFinite(value) ? undefined : 'holds a number that is too large';
  if (typeof value !== 'object' || value === null) return undefined;
  if (Array.isArray(value)) {
    let fault: string | undefined;
    for (let index = 0; index < value.length && !fault; index++) fault = jsonFault(value[index]);
    return fault;
  }
  for (const key in value) {
    const fault = jsonFault(key) ?? jsonFault((value as Row)[key]);
    if (fault) return fault;
  }
  return undefined;
}
