import { IsolationLevel } from '@mikro-orm/core';
import type { Group } from '../../contract/query.js';
import type { Field } from '../../contract/resource.js';
import { keepEarlyYears, keepTextArrayElements } from '../../patches/orm-lossy-values.js';
import { convert } from '../../resource/convert.js';
import { isZeroDate, storedMoment } from '../../resource/moments.js';
import { variantsFor } from '../letter-case.js';
import { searchPattern } from '../search-text.js';
import { LIKES, valueTest } from '../sql/comparisons.js';
import type { SqlContext, SqlDialect } from '../sql/dialect.js';
import { columnTypeOf, storedValue } from '../sql/values.js';
import { offsetSql } from '../sql/zones.js';
import * as common from '../sql/common-dialect.js';
import { serverFor } from './catalog.js';
import { exact, type Flavour } from './flavours.js';
import { foreignKeys } from './foreign-keys.js';
import { allowLockingReads, asLockingRead, withCurrentRows } from './isolation.js';
import { jsonIndexing } from './json-index.js';
import { jsonDigits, jsonNumberTest, jsonNumberTieBreak } from './json-numbers.js';
import { compareLongKeysExactly } from './long-keys.js';
import { metricsWith } from './metrics.js';
import { checkZone, obstacle } from './server.js';

const { isNumber, isOwn, isText, isUntyped, numberSql } = common;

/** The server sorts by the first 1,024 bytes of each key, so longer text is cut into several keys. */
const KEY_CHARACTERS = 255;
/** Each key adds to the time of a sort, whether or not any text is that long. */
const MOST_TEXT_KEYS = 8;

const BUCKETS: Record<NonNullable<Group['bucket']>, (moment: string) => string> = {
  hour: (moment) => `date_format(${moment}, '%Y-%m-%dT%H:00:00')`,
  day: (moment) => `date_format(${moment}, '%Y-%m-%d')`,
  week: (moment) => `date_format(${moment} - interval weekday(${moment}) day, '%Y-%m-%d')`,
  month: (moment) => `date_format(${moment}, '%Y-%m-01')`,
  quarter: (moment) => `concat(date_format(${moment}, '%Y-'), lpad(quarter(${moment}) * 3 - 2, 2, '0'), '-01')`,
  year: (moment) => `date_format(${moment}, '%Y-01-01')`,
};

export const dialectFor = (flavour: Flavour): SqlDialect => ({
  ignoresNameCase: false,
  nullsLargest: false,
  seeksRows: false,
  measuresAnyValue: true,
  interrupts: () => true,
  exactForeignKeys: false,
  checksEachRow: true,
  tellsTakenValues: false,
  // The ORM counts keys up from the first that was generated.
  mixedInserts: false,
  lock: 'for update',
  isolation: IsolationLevel.READ_COMMITTED,
  withCurrentRows,
  subquery: asLockingRead,
  skipsRows: false,
  returnsViewKeys: true,
  hasOneConnection: () => false,

  async open(em) {
    allowLockingReads(em);
    compareLongKeysExactly(em);
    keepTextArrayElements(em.getPlatform());
    keepEarlyYears(em.getPlatform());
    checkZone(em);
  },
  server: serverFor(flavour),
  // A `text` ends at 64 KiB. An index on its start would be made anew by every migration on PostgreSQL.
  textTypes: { indexed: 'varchar(512)', long: 'longtext' },
  foreignKeys,
  findView: (sql, { name, schema }) =>
    `select 1 from information_schema.views where table_name = ${sql.bind(name)} and table_schema = coalesce(${sql.bind(schema)}, database())`,
  findIndex: (sql, { name, schema }, column) =>
    `select 1 from information_schema.statistics where table_name = ${sql.bind(name)} and table_schema = coalesce(${sql.bind(schema)}, database())
      and seq_in_index = 1 and column_name = ${sql.bind(column)}`,
  obstacle,

  value(sql, field, value) {
    if (isNumber(field)) return numberSql(value);
    const stored = storedValue(field, value, sql.platform);
    // MySQL would compare a time with text as text, or at the column's precision.
    if (field.type === 'time' && !isOwn(field)) return `time ${sql.bind(stored)}`;
    return literal(
      sql,
      field,
      field.type === 'timestamp' && !isOwn(field) ? storedMoment(value as string, sql.platform) : stored,
    );
  },
  column: shownValue,
  asText,
  fromText,
  position: (sql, field, text) =>
    isNumber(field) ? common.numberPosition(field, text) : literal(sql, field, fromText(field, text)),

  ...equalityFor(flavour),

  textTest(sql, expression, test, text) {
    if (test === 'match') return `${exact(flavour, expression)} regexp ${sql.bind(`(?s)${text}`)}`;
    if (test === 'search') return `${exact(flavour, expression)} regexp ${sql.bind(searchPattern(text))}`;
    const { anyCase, before, after } = LIKES[test]!;
    const pattern = sql.bind(`${before ? '%' : ''}${text.replace(/[!%_]/g, '!$&')}${after ? '%' : ''}`);
    const fold = (side: string): string => (anyCase ? folded(flavour, sql, side, text) : exact(flavour, side));
    return `${fold(expression)} like ${fold(pattern)} escape '!'`;
  },

  insideArray(sql, column, comparison) {
    // Quoted as a whole and then cut at its commas, it is JSON.
    const whole = `regexp_replace(json_quote(${exact(flavour, common.elementsText(sql, column))}), '^"|"$', '')`;
    const cut = `regexp_replace(${whole}, ${sql.bind('(\\\\"[^"]*"|[^,]*),')}, ${sql.bind(`"${flavour.firstGroup}",`)})`;
    const passes = (json: string): string => {
      const text = `if(json_type(${json}) = 'NULL', null, json_unquote(${json}))`;
      const element = `if(left(${text}, 1) = '"', json_unquote(${text}), ${text})`;
      return `${column} <> '' and ${valueTest(sql, typed(comparison.field, element), comparison)}`;
    };
    return some(sql, column, `concat('[', ${cut}, 'null]')`, passes);
  },

  insideJson(sql, column, path, comparison) {
    const { field, test } = comparison;
    // Each step takes an array of values, and gives an array of what it found in them and in their elements.
    const step = (values: string, key: string): string =>
      `json_extract(${values}, ${sql.bind(`$[*]${key}`)}, ${sql.bind(`$[*][*]${key}`)})`;
    const found = path.map(keySql).reduce(step, `concat('[', ${column}, ']')`);
    if (test === 'null') return `not ${some(sql, column, found, (json) => `json_type(${json}) <> 'NULL'`)}`;
    return some(sql, column, step(found, ''), (json) =>
      field.type === 'json'
        ? common.untypedTest(sql, scalarsOf(flavour, json), comparison)
        : valueTest(sql, typedJson(field, json), comparison),
    );
  },

  jsonValue(sql, column, path, field) {
    const json = `json_extract(${column}, ${sql.bind(`$${path.map(keySql).join('')}`)})`;
    return field.type === 'json' ? `nullif(concat(${json}), 'null')` : typedJson(field, json);
  },
  jsonIndexing,

  sortKeys(field, expression) {
    if (isUntyped(field)) return jsonSortKeys(flavour, expression);
    const { length = Infinity } = field.capacity;
    if (!isText(field) || length <= KEY_CHARACTERS) return [expression];
    // An enum is otherwise sorted by its place in the column's list, but compared as text.
    return textKeys(expression, field.values ? KEY_CHARACTERS : length);
  },
  distinctions: (field, expression) => (isText(field) || isUntyped(field) ? [`sha2(${expression}, 256)`] : []),
  groupValue: (expression) => `min(${expression})`,
  ...metricsWith(asText),

  bucket(_sql, { field, bucket }, value, { offsets }) {
    const offset = field.type === 'date' ? '0' : offsetSql(offsets, epochSeconds(value));
    return BUCKETS[bucket!](`(${value} + interval (${offset}) second)`);
  },
  // Named zones need tables that few servers have loaded.
  epochSeconds,

  skipExisting: (column) => `on duplicate key update ${column} = ${column}`,
  nextSerial: common.highestPlusOne,
  estimate: undefined,
});

/** To look one moment up in an index, MySQL rounds it to the column's precision. It applies two bounds exactly. */
function equalityFor(flavour: Flavour): Pick<SqlDialect, 'equals' | 'oneOf' | 'tupleIn'> {
  const plain = common.exactEquality((text) => exact(flavour, text), '');
  const hasFraction = ({ type }: Field, value: unknown): boolean =>
    (type === 'timestamp' || type === 'time') && /\.0*[1-9]/.test(String(value));
  const equals: SqlDialect['equals'] = (sql, expression, field, value) =>
    hasFraction(field, value)
      ? `(${expression} >= ${sql.value(field, value)} and ${expression} <= ${sql.value(field, value)})`
      : plain.equals(sql, expression, field, value);
  return {
    ...plain,
    equals,
    // In a list of rows, MariaDB does not convert text to the column's character set.
    tupleIn(sql, columns, parts, tuples, options) {
      if (!/\P{ASCII}/u.test(tuples.join())) return plain.tupleIn(sql, columns, parts, tuples, options);
      const test = (part: Field, column: string, value: unknown): string =>
        options?.anySpelling ? `${column} = ${sql.value(part, value)}` : plain.equals(sql, column, part, value);
      const rows = tuples.map((tuple) =>
        parts.map((part, index) => test(part, columns[index]!, convert(part, tuple[index]))),
      );
      return `(${rows.map((tests) => tests.join(' and ')).join(' or ')})`;
    },
    // It finds no row by a list of `time` literals.
    oneOf: (sql, expression, field, values) =>
      (values.length === 1 ? hasFraction(field, values[0]) : field.type === 'time' && values.length > 1)
        ? `(${values.map((value) => equals(sql, expression, field, value)).join(' or ')})`
        : plain.oneOf(sql, expression, field, values),
  };
}

function literal(sql: SqlContext, field: Field, stored: unknown): string {
  // The server compares bits with a number, and takes bytes for its digits.
  if (field.capacity.bits && Buffer.isBuffer(stored)) return String(BigInt(`0x0${stored.toString('hex')}`));
  // MySQL refuses a zero date as text, but compares a date with a number.
  const isZero =
    (field.type === 'date' || field.type === 'timestamp') && typeof stored === 'string' && isZeroDate(stored);
  return isZero ? numberSql(stored.replace(/[^\d.]/g, '').replace(/\.(?!\d+$)/g, '')) : sql.bind(stored);
}

function shownValue(field: Field, name: string): string {
  const { spatial, comparedAsText } = field.capacity;
  if (spatial) return `concat(if(st_srid(${name}), concat('SRID=', st_srid(${name}), ';'), ''), st_astext(${name}))`;
  // A `set` is otherwise sorted by its bits, but compared as text.
  if (comparedAsText) return `concat(${name})`;
  // A `float` is shown with six digits, and differs from the double that has them.
  const isFloat = field.type === 'float' && columnTypeOf(field).startsWith('float');
  return isFloat ? `cast(cast(${name} as char) as double)` : name;
}

/** Without case, as far as it matters for finding `sought`. The usual collations know the cases of fewer letters. */
function folded(flavour: Flavour, sql: SqlContext, text: string, sought: string): string {
  return variantsFor(sought).reduce(
    (inner, [variant, letter]) => `replace(${inner}, ${sql.bind(variant)}, ${sql.bind(letter)})`,
    exact(flavour, `lower(convert(${text} using utf8mb4) collate utf8mb4_unicode_520_ci)`),
  );
}

function asText(expression: string, field?: Field): string {
  // Bits would lose their leading zeros.
  return field && isBinary(field) ? `hex(cast(${expression} as binary))` : `cast(${expression} as char)`;
}

function fromText(field: Field, text: string): string | Buffer {
  return isBinary(field) ? Buffer.from(text, 'hex') : text;
}

function epochSeconds(moment: string): string {
  return `(to_seconds(${moment}) - to_seconds('1970-01-01'))`;
}

function isBinary(field: Field): boolean {
  return !field.column?.path && /binary|blob/.test(columnTypeOf(field));
}

function keySql(key: string): string {
  return `.${JSON.stringify(key)}`;
}

/** Not `exists`, which the optimizer may turn into a join that loses the rows of `json_table`. */
function some(sql: SqlContext, column: string, array: string, passes: (json: string) => string): string {
  const element = sql.alias();
  const elements = `json_table(${array}, '$[*]' columns (v json path '$')) ${element}`;
  // MySQL 8.4 runs the subquery once for all rows, unless it names the row's column outside `json_table` too.
  return `((select 1 from ${elements} where ${column} is not null and (${passes(`${element}.v`)}) limit 1) is not null)`;
}

function scalarsOf(flavour: Flavour, json: string): common.JsonScalar {
  const digits = jsonDigits(json);
  return {
    numberTest: (sign, value) => jsonNumberTest(digits, sign, value),
    string: exact(flavour, `if(json_type(${json}) = 'STRING', json_unquote(${json}), null)`),
    number: `cast(${digits} as double)`,
    boolean: `if(json_type(${json}) = 'BOOLEAN', json_unquote(${json}) = 'true', null)`,
  };
}

/** Text, numbers, booleans, arrays and objects, in that order. */
function jsonSortKeys(flavour: Flavour, json: string): string[] {
  const { number } = scalarsOf(flavour, json);
  const rank = `field(if(${number} is null, json_type(${json}), 'DOUBLE'), 'STRING', 'DOUBLE', 'BOOLEAN', 'ARRAY', 'OBJECT')`;
  const text = textKeys(`json_unquote(${json})`, Infinity).map((key) => exact(flavour, key));
  return [`nullif(${rank}, 0)`, `coalesce(${number}, 0)`, jsonNumberTieBreak(json), ...text];
}

function textKeys(text: string, length: number): string[] {
  return Array.from(
    { length: Math.min(Math.ceil(length / KEY_CHARACTERS), MOST_TEXT_KEYS) },
    (_, index) => `substring(${text}, ${index * KEY_CHARACTERS + 1}, ${KEY_CHARACTERS})`,
  );
}

function typedJson(field: Field, json: string): string {
  return typed(field, `if(json_type(${json}) in ('NULL', 'ARRAY'), null, json_unquote(${json}))`);
}

/** Gives text from JSON or from an array the type of its field. */
function typed(field: Field, text: string): string {
  if (field.type === 'boolean') return `(${text} in ('true', '1'))`;
  if (field.type === 'timestamp') return `cast(replace(replace(${text}, 'T', ' '), 'Z', '') as datetime(6))`;
  if (field.type === 'time') return `cast(${text} as time(6))`;
  if (field.type === 'date') return `cast(left(${text}, 10) as date)`;
  if (field.type === 'decimal') return `cast(${text} as decimal(65, ${field.capacity.scale ?? 20}))`;
  if (field.type === 'float') return `cast(${text} as double)`;
  return isNumber(field) ? `cast(${text} as signed)` : text;
}
