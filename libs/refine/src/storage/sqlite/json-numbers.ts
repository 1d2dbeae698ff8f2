import { int64Of, JsonNumber } from '../../contract/json-number.js';
import { numberSql, spelledTest } from '../sql/common-dialect.js';

/** `number` is a JSON value as SQLite reads it, and `digits` the same as it is written. */
export function jsonNumberTest(number: string, digits: string, sign: string, value: unknown): string {
  if (value instanceof JsonNumber && int64Of(value) === undefined)
    return spelledTest(
      `iif(${number} is null, null, ${digits})`,
      sign,
      value,
      'SQLite orders only doubles, and whole numbers of 64 bits',
    );
  return `${number} ${sign} ${numberSql(value)}`;
}
