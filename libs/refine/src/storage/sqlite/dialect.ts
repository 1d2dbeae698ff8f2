import { badQuery, quoted, RefineException } from '../../contract/errors.js';
import type { Group } from '../../contract/query.js';
import type { Field } from '../../contract/resource.js';
import { keepTextArrayElements } from '../../patches/orm-lossy-values.js';
import { isFractionalTime } from '../../resource/column-types.js';
import { decimalOfDouble, DOUBLE_DIGITS, plainDigits } from '../../resource/numbers.js';
import { searchPattern } from '../search-text.js';
import { valueTest } from '../sql/comparisons.js';
import type { SqlContext, SqlDialect } from '../sql/dialect.js';
import { storedValue } from '../sql/values.js';
import { offsetSql } from '../sql/zones.js';
import * as common from '../sql/common-dialect.js';
import { sqliteServer } from './catalog.js';
import { obstacle, openConnection } from './connection.js';
import { foreignKeys } from './foreign-keys.js';
import { columnRanges, jsonIndexing } from './index-ranges.js';
import { jsonNumberTest } from './json-numbers.js';
import { metricsWith } from './metrics.js';
import { globOf, regexpOf } from './patterns.js';

const { isNumber, isOwn, isText, isUntyped, numberSql } = common;

/** Each step of a JSON path takes two of the 64 tables that one select may have. */
const LONGEST_PATH = 30;

const BUCKETS: Record<NonNullable<Group['bucket']>, (moment: string) => string> = {
  hour: (moment) => `strftime('%Y-%m-%dT%H:00:00', ${moment})`,
  day: (moment) => `date(${moment})`,
  week: (moment) => `date(${moment}, '-6 days', 'weekday 1')`,
  month: (moment) => `date(${moment}, 'start of month')`,
  quarter: (moment) => `date(${moment}, 'start of year', ((strftime('%m', ${moment}) - 1) / 3 * 3) || ' months')`,
  year: (moment) => `date(${moment}, 'start of year')`,
};

/** What other programs write after the day in a `date` column. */
const MIDNIGHTS = [' 00:00', 'T00:00'].flatMap((start) =>
  ['', ':00', ':00Z', ':00+00:00', ':00.000', ':00.000Z', ':00.000 +00:00', ':00.000000'].map((end) => start + end),
);

const equality = common.exactEquality(exact, 'values ', spellingsOf);

export const dialect: SqlDialect = {
  ignoresNameCase: true,
  nullsLargest: false,
  seeksRows: true,
  interrupts: () => false,
  exactForeignKeys: false,
  checksEachRow: false,
  tellsTakenValues: false,
  // It has no `default` in a list of values, so the ORM writes null.
  mixedInserts: false,
  // Transactions take turns on the one connection.
  lock: '',
  isolation: undefined,
  skipsRows: true,
  returnsViewKeys: false,
  hasOneConnection: () => true,

  open(em) {
    keepTextArrayElements(em.getPlatform());
    return openConnection(em);
  },
  server: sqliteServer,
  foreignKeys,
  findView: (sql, { name, schema }) =>
    `select 1 from pragma_table_list(${sql.bind(name)}) where type = 'view' and schema = coalesce(${sql.bind(schema)}, schema)`,
  findIndex: (sql, { name, schema }, column) =>
    `select 1 from pragma_index_list(${sql.bind(name)}, ${sql.bind(schema ?? 'main')}) list, pragma_index_info(list.name, ${sql.bind(schema ?? 'main')}) info
      where not list.partial and info.seqno = 0 and info.name = ${sql.bind(column)} collate nocase`,
  obstacle,

  value(sql, field, value) {
    if (isOwn(field)) return sql.bind(storedValue(field, value, sql.platform));
    if (field.type === 'decimal' && significantDigits(value as string) > DOUBLE_DIGITS)
      throw badQuery(field.name, `SQLite cannot compare a decimal of more than ${DOUBLE_DIGITS} digits`);
    if (field.type === 'float' && typeof value === 'string') return value.replace('Infinity', '9e999');
    // The platform writes a column's doubles with more digits than JSON and arrays hold.
    if (field.type === 'float' && !field.array && !field.column?.path) return sql.bind(value);
    if (isNumber(field)) return numberSql(value);
    if (field.type !== 'timestamp') return sql.bind(storedValue(field, value, sql.platform));
    const text = value as string;
    return String(BigInt(Date.parse(`${text.slice(0, 23)}Z`)) * 1000n + BigInt(text.slice(23, -1)));
  },
  column(field, column) {
    if (isOwn(field)) return column;
    if (field.type === 'timestamp') return microsecondsOf(column);
    if (isFractionalTime(field)) return `(substr(${column}, 1, 8) || rtrim(substr(${column}, 9), '.0'))`;
    return field.type === 'date' && field.toEntity ? dayOf(column) : column;
  },
  asText,
  fromText(field, text) {
    if (text.startsWith("X'")) return field.capacity.looselyTyped ? String(bytesIn(text)) : bytesIn(text);
    if (text.startsWith("'")) return text.slice(1, -1).replaceAll("''", "'");
    if (field.type === 'timestamp' && !isOwn(field)) return isoOfMicroseconds(BigInt(text));
    if (/^-?(Inf|9\.0e\+999)$/.test(text)) return text.replace(/[^-].*/, 'Infinity');
    if (field.type === 'decimal') return decimalOfDouble(text);
    return /[.e]/.test(text) ? plainDigits(Number(text)) : text;
  },
  position: (sql, field, text) =>
    /^X?'/.test(text)
      ? sql.bind(text[0] === 'X' ? bytesIn(text) : dialect.fromText(field, text))
      : common.numberPosition(field, text.replace('Inf', '9e999')),

  caseless: (column) => `${column} collate nocase`,
  ...equality,
  equals(sql, expression, field, value) {
    if (field.type !== 'decimal' || isOwn(field) || !/\.\d*[1-9]/.test(value as string))
      return equality.equals(sql, expression, field, value);
    // A sum such as 0.1 + 0.2 is stored with more digits than are shown.
    const margin = `5e${Math.floor(Math.log10(Math.abs(Number(value)))) - DOUBLE_DIGITS}`;
    return `${expression} between ${sql.value(field, value)} - ${margin} and ${sql.value(field, value)} + ${margin}`;
  },

  textTest: (sql, expression, test, text) =>
    test === 'match' || test === 'search'
      ? `${expression} regexp ${sql.bind(test === 'match' ? regexpOf(text) : searchPattern(text))}`
      : `${expression} glob ${sql.bind(globOf(test, text))}`,

  insideArray(sql, column, comparison) {
    const rows = sql.alias();
    const end = `iif(substr(rest, 1, 1) = '"', instr(substr(rest, 2), '"') + 2, instr(rest, ','))`;
    const first = `select null, ${common.elementsText(sql, column)} where ${column} <> ''`;
    const next = `select substr(rest, 1, ${end} - 1), substr(rest, ${end} + 1) from ${rows} where ${end} > 0`;
    const element = typed(comparison.field, `iif(substr(item, 1, 1) = '"', item ->> '$', item)`);
    return `exists (with recursive ${rows}(item, rest) as (${first} union all ${next}) select 1 from ${rows} where ${valueTest(sql, element, comparison)})`;
  },

  insideJson(sql, column, path, comparison) {
    const { field, test } = comparison;
    if (path.length > LONGEST_PATH)
      throw new RefineException('unsupported', `SQLite follows at most ${LONGEST_PATH} keys into JSON`);
    let found = sql.alias();
    let from = `json_each('[' || ${column} || ']') ${found}`;
    let parent = `('[' || ${column} || ']')`;
    for (const key of path) {
      const [holder, member] = [sql.alias(), sql.alias()];
      const holders = `case ${found}.type when 'array' then ${found}.value when 'object' then '[' || ${found}.value || ']' end`;
      from += ` cross join json_each(${holders}) ${holder}`;
      from += ` cross join json_each(iif(${holder}.type = 'object', ${holder}.value, null)) ${member} on ${member}.key = ${sql.bind(key)}`;
      [found, parent] = [member, `${holder}.value`];
    }
    if (test === 'null') return `not exists (select 1 from ${from} where ${found}.type <> 'null')`;
    const element = sql.alias();
    from += ` left join json_each(iif(${found}.type = 'array', ${found}.value, null)) ${element}`;
    const [type, atom] = ['type', 'atom'].map((name) => `coalesce(${element}.${name}, ${found}.${name})`);
    const digits = `iif(${found}.type = 'array', ${found}.value -> ${element}.fullkey, ${parent} -> ${found}.fullkey)`;
    const passes =
      field.type === 'json'
        ? common.untypedTest(sql, scalarsOf(type!, atom!, digits), comparison)
        : valueTest(sql, typed(field, atom!), comparison);
    return `exists (select 1 from ${from} where ${passes})`;
  },

  jsonValue(sql, column, path, field) {
    const odd = path.find((key) => /["\\\p{Cc}]/u.test(key));
    if (odd) throw new RefineException('unsupported', `SQLite cannot sort or group by the key ${quoted(odd)}`);
    const jsonPath = sql.bind(`$${path.map((key) => `."${key}"`).join('')}`);
    return field.type === 'json'
      ? `nullif(${column} -> ${jsonPath}, 'null')`
      : typed(field, `(${column} ->> ${jsonPath})`);
  },
  jsonIndexing,
  columnRanges,

  sortKeys(field, json) {
    if (!isUntyped(field)) return [json];
    const rank = `case json_type(${json}) when 'text' then 1 when 'integer' then 2 when 'real' then 2 when 'false' then 3 when 'true' then 3 when 'array' then 4 when 'object' then 5 end`;
    return [rank, `(${json} ->> '$')`];
  },
  distinctions: (field, expression) => (isText(field) ? [exact(expression)] : []),
  groupValue: (expression) => expression,
  ...metricsWith(asText),

  bucket(_sql, { field, bucket }, value, { offsets }) {
    const seconds = epochSeconds(value);
    return BUCKETS[bucket!](field.type === 'date' ? value : `${seconds} + ${offsetSql(offsets, seconds)}, 'unixepoch'`);
  },
  epochSeconds,

  skipExisting: () => 'on conflict do nothing',
  nextSerial: common.highestPlusOne,
  estimate: undefined,
};

/** Only a literal has all the digits of a double. */
function asText(expression: string, field?: Field): string {
  return field ? `nullif(quote(${expression}), 'NULL')` : `cast(${expression} as text)`;
}

function bytesIn(literal: string): Buffer {
  return Buffer.from(literal.slice(2, -1), 'hex');
}

function exact(text: string): string {
  return `${text} collate binary`;
}

/** The stored values that are shown as `value`. */
function spellingsOf(sql: SqlContext, field: Field, value: unknown): string[] {
  const usual = sql.value(field, value);
  if (isOwn(field) || typeof value !== 'string') return [usual];
  if (field.type === 'uuid') return [usual, sql.bind(value.toUpperCase())];
  // A key must name one row, and two spellings of a day may both be there.
  if (field.type === 'date' && !field.toEntity && !field.mapping?.primary)
    return [usual, ...MIDNIGHTS.map((time) => sql.bind(value + time))];
  if (!field.capacity.looselyTyped) return [usual];
  const isShownSo =
    /^-?[1-9]\d{0,18}$/.test(value) || (Number.isFinite(Number(value)) && String(Number(value)) === value);
  const number = /^-?\d+$/.test(value) ? value : sql.bind(Number(value));
  return [usual, sql.bind(Buffer.from(value)), ...(isShownSo ? [number] : [])];
}

function isoOfMicroseconds(microseconds: bigint): string {
  const rest = ((microseconds % 1000n) + 1000n) % 1000n;
  const iso = new Date(Number((microseconds - rest) / 1000n)).toISOString();
  return rest ? iso.replace('Z', `${String(rest).padStart(3, '0')}Z`) : iso;
}

function epochSeconds(microseconds: string): string {
  return `(${microseconds} / 1000000 - (${microseconds} % 1000000 < 0))`;
}

/** The ORM keeps a `Date` as milliseconds, but a string or a default such as `current_timestamp` stays text. */
function microsecondsOf(value: string): string {
  const tail = `substr(${value}, 20)`;
  const seconds = `unixepoch(substr(${value}, 1, 19) || ltrim(${tail}, '.0123456789'))`;
  const fraction = `iif(${tail} glob '.*', cast(round(${tail} * 1000000) as integer), 0)`;
  return `iif(typeof(${value}) = 'text', ${seconds} * 1000000 + ${fraction}, cast(${value} * 1000 as integer))`;
}

function dayOf(value: string): string {
  return `iif(typeof(${value}) = 'text', date(${value}), date(${value} / 1000, 'unixepoch'))`;
}

function significantDigits(decimal: string): number {
  const digits = decimal.replace(/\D/g, '').replace(/^0+/, '');
  return digits.split('').findLastIndex((digit) => digit !== '0') + 1;
}

function scalarsOf(type: string, atom: string, digits: string): common.JsonScalar {
  const as = (types: string): string => `iif(${type} in (${types}), ${atom}, null)`;
  const number = as(`'integer', 'real'`);
  const numberTest = (sign: string, value: unknown): string => jsonNumberTest(number, digits, sign, value);
  return { string: as(`'text'`), number, numberTest, boolean: as(`'true', 'false'`) };
}

/** Gives a value from JSON or from an array the type of its field. */
function typed(field: Field, value: string): string {
  if (isOwn(field)) return value;
  if (field.type === 'boolean') return `(${value} in ('true', '1', 1))`;
  if (field.type === 'timestamp') return microsecondsOf(value);
  if (field.type === 'date') return dayOf(value);
  return isNumber(field) ? `cast(${value} as numeric)` : value;
}
