import type { FieldType } from '#wire';
import type { Field } from '../contract/resource.js';
import { SPATIAL_TYPE, UNORDERED_TYPE } from './geometries.js';
import type { SqlFamily } from './platforms.js';

type Capacity = Field['capacity'];

const NOT_FINITE = /^(NaN|-?Infinity)$/;
const FRACTION = String.raw`(\.\d{0,5}[1-9])?`;
const CLOCK = String.raw`T\d\d:\d\d:\d\d\.\d{3}(\d{3})?Z`;
const ZERO_DAY = String.raw`(0000-00-00|\d{4}-00-([0-2]\d|3[01])|\d{4}-(0\d|1[0-2])-00)`;

/** What a column can hold beyond the usual values of its type, as a `Row` spells it. */
const SPECIAL_VALUES: Record<SqlFamily, Partial<Record<FieldType, RegExp>>> = {
  postgres: {
    float: NOT_FINITE,
    decimal: NOT_FINITE,
    date: /^(-?infinity|\d{4}-\d\d-\d\d BC|[1-9]\d{4,6}-\d\d-\d\d)$/,
    timestamp: new RegExp(String.raw`^(-?infinity|(\+0[1-9]\d{4}|\+[12]\d{5}|-00\d{4}|0000)-\d\d-\d\d${CLOCK})$`),
    time: /^24:00:00$/,
  },
  mysql: {
    date: new RegExp(`^${ZERO_DAY}$`),
    timestamp: new RegExp(`^${ZERO_DAY}${CLOCK}$`),
    // It is also the type of a length of time.
    time: new RegExp(String.raw`^(-\d\d|-?[1-8]\d\d|2[4-9]|[3-9]\d):[0-5]\d:[0-5]\d${FRACTION}$`),
  },
  sqlite: { float: /^-?Infinity$/, integer: /^-?(9\d{15}|[1-9]\d{16,18})$/ },
};

export function specialValuesOf(type: FieldType, family: SqlFamily): RegExp | undefined {
  return SPECIAL_VALUES[family][type];
}

/** How a column of this type changes and compares its values. The type is the mapping's at first, and then the catalog's. */
export function traitsOf(type: FieldType, sqlType: string, family: SqlFamily): Capacity {
  if (family === 'sqlite') return type === 'text' ? { looselyTyped: !/char|clob|text/.test(sqlType) } : {};
  switch (type) {
    case 'text':
    case 'enum':
      return {
        padded: /^(char|character|bpchar)(\(\d+\))?(\[\])?$/.test(sqlType),
        caseless: /\bcitext$/.test(sqlType),
        otherType: type === 'text' && !/char|text|^name/.test(sqlType) ? sqlType : undefined,
        comparedAsText: (family === 'postgres' ? UNORDERED_TYPE : /^set\(/).test(sqlType),
        spatial: family === 'mysql' && SPATIAL_TYPE.test(sqlType),
        collated: family === 'mysql' && type === 'text',
      };
    case 'timestamp':
      return { scale: Number(/\((\d)\)/.exec(sqlType)?.[1] ?? (family === 'postgres' ? 6 : 0)) };
    case 'bigint':
      return { unsigned: sqlType.includes('unsigned') };
    case 'binary':
    case 'boolean':
    case 'integer':
      return { bits: family === 'mysql' && /^bit\b/.test(sqlType) };
    default:
      return {};
  }
}

/** Text without the spaces that a `char(n)` adds, and ignores when it compares. */
export function unpadded(text: string): string {
  let length = text.length;
  while (text[length - 1] === ' ') length--;
  return text.slice(0, length);
}
