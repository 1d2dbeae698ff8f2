import { badQuery } from '../../contract/errors.js';
import { type JsonNumber, jsonTypeOf } from '../../contract/json-number.js';
import type { Field } from '../../contract/resource.js';
import { groupBy } from '../../contract/values.js';
import { hasOwnType } from '../../resource/column-types.js';
import { convert, Invalid } from '../../resource/convert.js';
import { SIGNS } from './comparisons.js';
import type { SqlContext, SqlDialect, TextTest, ValueTest } from './dialect.js';
import { columnTypeOf } from './values.js';

// What MariaDB and SQLite share: collations that may ignore case, arrays kept as text, and JSON with no order.

const NUMBER = /^-?\d+(\.\d+)?(e[+-]?\d+)?$/i;

export function isOwn({ mapping }: Field): boolean {
  return mapping !== undefined && hasOwnType(mapping);
}

/** Whether a collation applies to a field. */
export function isText(field: Field): boolean {
  if (isOwn(field)) return /char|text|enum/.test(columnTypeOf(field));
  return field.type === 'text' || typeof field.values?.[0] === 'string';
}

export function isNumber(field: Field): boolean {
  return (
    !isOwn(field) &&
    (['integer', 'bigint', 'decimal', 'float'].includes(field.type) || typeof field.values?.[0] === 'number')
  );
}

/** Free-form JSON, whose values may be of any type. */
export function isUntyped(field: Field): boolean {
  return field.type === 'json' && !field.toEntity;
}

/** A number is written as it is, because one in quotes may be compared as a double, or as text. */
export function numberSql(digits: unknown): string {
  if (!NUMBER.test(String(digits))) throw new TypeError(`${String(digits)} is not a number`);
  return String(digits);
}

/** A number from a cursor, which a caller may have forged. */
export function numberPosition(field: Field, text: string): string {
  // Where it has special values, a column of integers may hold any number.
  const isUnfit = field.type === 'integer' && !field.capacity.special && convert(field, text) instanceof Invalid;
  if (NUMBER.test(text) && !isUnfit) return text;
  throw badQuery('cursor', 'it was altered. Start again with an empty cursor');
}

/** An array as the ORM writes it, with a comma after each element and no quote but those around one. */
export function elementsText(sql: SqlContext, column: string): string {
  const swap = (text: string, from: string, to: string): string =>
    `replace(${text}, ${sql.bind(from)}, ${sql.bind(to)})`;
  return `concat(${swap(swap(column, '\\\\', '\\u005c'), '\\"', '\\u0022')}, ',')`;
}

export function sharedObstacle({ type, array, mapping }: Field): ReturnType<SqlDialect['obstacle']> {
  const list = type === 'boolean' && array ? mapping?.customType : undefined;
  if (list && (list.convertToJSValue('false', list.platform!) as unknown[])[0] === true)
    return ['MikroORM keeps this array as text, and would read each false as true', 'Keep it as JSON'];
  return type === 'fulltext' ? ['only PostgreSQL has `tsvector`', 'Make the text itself @Searchable()'] : undefined;
}

/** Text is compared twice: as its column does, which an index can serve, and then by `exact`.
 * `spellingsOf` gives the stored values that are shown as one value. */
export function exactEquality(
  exact: (text: string) => string,
  rowsPrefix: string,
  spellingsOf: (sql: SqlContext, field: Field, value: unknown) => string[] = (sql, field, value) => [
    sql.value(field, value),
  ],
): Pick<SqlDialect, 'equals' | 'oneOf' | 'tupleIn'> {
  const among = (columns: readonly string[], parts: readonly Field[], test: string): string => {
    const strict = columns.map((column, index) => (isText(parts[index]!) ? exact(column) : column));
    const [loosely, exactly] = [columns, strict].map((some) => `(${some.join(', ')}) ${test}`);
    return loosely === exactly ? loosely! : `(${loosely} and ${exactly})`;
  };
  return {
    equals(sql, expression, field, value) {
      // A boolean is a number, and any but zero is shown as true.
      if (value === true && field.type === 'boolean' && !isOwn(field))
        return `(${expression} < 0 or ${expression} > 0)`;
      const spellings = spellingsOf(sql, field, value);
      return among([expression], [field], spellings.length > 1 ? `in (${spellings.join(', ')})` : `= ${spellings[0]}`);
    },
    oneOf: (sql, expression, field, values) =>
      values.length === 0
        ? 'false'
        : among([expression], [field], `in (${values.flatMap((value) => spellingsOf(sql, field, value)).join(', ')})`),
    tupleIn(sql, columns, parts, tuples, options) {
      // The parts of an id come as text.
      const rows = tuples.flatMap((tuple) =>
        parts.reduce<string[][]>(
          (starts, part, index) =>
            spellingsOf(sql, part, convert(part, tuple[index])).flatMap((last) =>
              starts.map((start) => [...start, last]),
            ),
          [[]],
        ),
      );
      if (rows.length === 0) return 'false';
      const test = `in (${rowsPrefix}${rows.map((row) => `(${row.join(', ')})`).join(', ')})`;
      return options?.anySpelling ? `(${columns.join(', ')}) ${test}` : among(columns, parts, test);
    },
  };
}

/** One JSON value, as a value of each type. It is null as any type but its own. */
export type JsonScalar = Record<'string' | 'number' | 'boolean', string> & {
  /** The test of a number, where `number` alone would not compare all its digits. */
  numberTest?: (sign: string, value: unknown) => string;
};

/** A value is compared only with values of its own JSON type. */
export function untypedTest(sql: SqlContext, json: JsonScalar, { field, test, value }: ValueTest): string {
  const values = [value].flat();
  const tests = [...groupBy(values, jsonTypeOf)].map(([type, items]) => {
    const { numberTest } = json;
    if (type === 'number' && numberTest) {
      if (test === 'between') return `(${numberTest('>=', items[0])} and ${numberTest('<=', items[1])})`;
      return items.map((item) => numberTest(SIGNS[test] ?? '=', item)).join(' or ');
    }
    const found = json[type as 'string'] as string | undefined;
    const marks = items.map((item) => (type === 'number' ? numberSql(item) : sql.bind(item)));
    if (!found) return 'false';
    if (test === 'eq' || test === 'in') return `${found} in (${marks.join(', ')})`;
    if (test === 'between') return `${found} between ${marks.join(' and ')}`;
    if (SIGNS[test]) return `${found} ${SIGNS[test]} ${marks[0]}`;
    return sql.dialect.textTest(sql, found, test as TextTest, value as string, field);
  });
  return `(${tests.join(' or ') || 'false'})`;
}

/** A number for which the database has no type can still be found by its spelling. */
export function spelledTest(digits: string, sign: string, value: JsonNumber, limit: string): string {
  if (sign === '=') return `${digits} = '${numberSql(value)}'`;
  throw badQuery('filter', `the number ${value.digits.slice(0, 80)} has too many digits. ${limit}`);
}

/** For a database whose counters serve only inserts. The subquery is nested, as MariaDB refuses one on the updated table. */
export function highestPlusOne(table: string, column: string): string {
  return `(select n from (select max(${column}) + 1 as n from ${table}) highest)`;
}
