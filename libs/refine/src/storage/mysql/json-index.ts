import { JsonNumber } from '../../contract/json-number.js';
import type { JsonIndexing } from '../sql/dialect.js';

/** So many characters always fit the column's 255 bytes. */
const KEY_CHARACTERS = 63;

/**
 * Only a column can be indexed here, and a column has one type. So a value gets two that take no room in the table:
 * the start of its text, as bytes, which sort by code point, and its number.
 */
export const jsonIndexing: JsonIndexing = {
  keys(column, path) {
    // MySQL stores the path with its character set, and the ORM would otherwise see a change at each migration.
    const json = `json_extract(${column}, _utf8mb4'$.${path.join('.')}')`;
    const isNumber = `json_type(${json}) in ('INTEGER', 'UNSIGNED INTEGER', 'DOUBLE', 'DECIMAL')`;
    return [
      { sql: `left(json_unquote(${json}), ${KEY_CHARACTERS})`, column: { suffix: 'text', type: 'varbinary(255)' } },
      { sql: `if(${isNumber}, json_unquote(${json}), null)`, column: { suffix: 'number', type: 'double' } },
    ];
  },

  test(sql, [text, number], { test, value }) {
    const values = [value].flat();
    if (values.some((item) => item instanceof JsonNumber)) return undefined;
    const key = typeof values[0] === 'number' ? number : text;
    const marks = values.map((item) =>
      sql.bind(typeof item === 'number' ? item : Array.from(String(item)).slice(0, KEY_CHARACTERS).join('')),
    );
    // Values that differ may have the same key, so no bound is strict.
    if (test === 'between') return `${key} between ${marks.join(' and ')}`;
    if (test === 'lt' || test === 'lte') return `${key} <= ${marks[0]}`;
    if (test === 'gt' || test === 'gte') return `${key} >= ${marks[0]}`;
    return `${key} in (${marks.join(', ')})`;
  },
};
