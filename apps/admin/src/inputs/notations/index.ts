import type { FieldType } from 'nestjs-refine/client';
import { dayNotation } from './days.js';
import { momentNotation } from './moments.js';
import type { Notation } from './notation.js';
import { numberNotation } from './numbers.js';
import { timeNotation } from './times.js';

/** The types that are more than their text, in the browser's locale and zone. */
export const NOTATIONS = {
  integer: numberNotation('integer'),
  bigint: numberNotation('bigint'),
  decimal: numberNotation('decimal'),
  float: numberNotation('float'),
  date: dayNotation(),
  time: timeNotation,
  timestamp: momentNotation(),
};

export const notationOf = (type: FieldType): Notation | undefined =>
  (NOTATIONS as Partial<Record<FieldType, Notation>>)[type];
