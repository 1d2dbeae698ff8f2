import { DATABASE } from '../../support/index.js';

export interface ColumnType {
  sql: string;
  /** Literals that differ from each other, also as the column compares them. */
  values: string[];
  /** Whether it can be a primary key. */
  key?: boolean;
  /** Another spelling of a literal, which a foreign key may hold. */
  respell?: (literal: string) => string;
  /** Whether a write cannot link to such a key. */
  unlinkable?: boolean;
  /** A default that makes a key. */
  default?: string;
}

const quoted = (...texts: string[]) => texts.map((text) => `'${text.replaceAll("'", "''")}'`);
const upper = (literal: string) => literal.toUpperCase();
const plain = (sql: string, values: string[]): ColumnType => ({ sql, values });
const key = (sql: string, values: string[], more: Partial<ColumnType> = {}): ColumnType => ({
  sql,
  values,
  key: true,
  ...more,
});

const WORDS = quoted('', '.', '..', '!', 'ab', 'Cd', 'a~b', 'e/f', 'é 1', "o'k", 'count', '007', ' x', '5%');
const UUIDS = quoted(
  '0A1B2C3D-0000-4000-8000-00000000ABCD',
  '0a1b2c3d-0000-4000-8000-00000000ef01',
  '00000000-0000-0000-0000-000000000000',
);
const MOMENTS = quoted(
  '2024-03-01 10:00:00',
  '2024-03-01 10:00:00.123',
  '2024-03-01 10:00:00.123456',
  '2024-03-01 10:00:00.123457',
  '1999-12-31 23:59:59.999999',
);
const DAYS = quoted('2024-02-29', '0001-01-01', '9999-12-31');
const INTEGERS = ['0', '-1', '7', '2147483647', '-2147483648'];
const BIGINTS = ['0', '9007199254740993', '9223372036854775807', '-9223372036854775807'];
const DOUBLES = ['0', '0.1', '-1.5', '0.30000000000000004', '1e300', '1e-300'];
const JSONS = quoted('{"a": 1, "b": null}', '[1, "x"]', '{"n": 12345678901234567890}', '{}');
const ENDLESS = quoted('infinity', '-infinity');
const NOT_FINITE = quoted('NaN', 'Infinity', '-Infinity');

const POSTGRES: ColumnType[] = [
  key('smallint', ['0', '-32768', '32767']),
  key('integer', INTEGERS),
  key('bigint', BIGINTS),
  key('numeric', ['12.345', '1.50', '0', '-7', '12345678901234567890.000000000001', "'NaN'"], {
    respell: (literal) => literal.replace(/^1\.50$/, '1.5'),
  }),
  key('numeric(8,3)', ['12.3', '0', '-0.001', "'NaN'"]),
  plain('real', ['0.1', '16777217', '3.4028235e38', ...NOT_FINITE]),
  plain('double precision', [...DOUBLES, ...NOT_FINITE]),
  plain('boolean', ['true', 'false']),
  key('text', [...WORDS, "'ab '"]),
  key('varchar(8)', WORDS),
  key('char(5)', WORDS),
  key('text collate any_case', quoted('ab', 'Cd', 'é 1'), { respell: upper }),
  key('citext', WORDS, { respell: upper }),
  key('uuid', UUIDS, { default: 'gen_random_uuid()' }),
  key('timestamptz', [...MOMENTS, ...ENDLESS], { default: 'clock_timestamp()' }),
  key('timestamp', [...MOMENTS, ...ENDLESS, ...quoted('0001-01-01')]),
  plain('timestamptz', quoted('0044-03-15 12:00:00.000001 BC', '12345-01-01')),
  plain('timestamp', quoted('0044-03-15 12:00 BC', '12345-01-01')),
  key('timestamptz(0)', quoted('2024-03-01 10:00:00', '2024-03-01 10:00:01', 'infinity')),
  key('date', [...DAYS, ...ENDLESS, ...quoted('0044-03-15 BC', '12345-01-01')]),
  key('time', quoted('00:00', '12:30:00.5', '23:59:59.999999', '24:00')),
  plain('timetz', quoted('12:00+02', '00:00:00.5-09:30')),
  plain('interval', quoted('1 day', '-1 month 2 days 00:00:00.000001', '0')),
  key('bytea', quoted('', '\\x00', '\\xfbff', '\\x616263')),
  key('mood', quoted('sad', 'ok', 'very happy')),
  key('code', quoted('AB', 'ABCD', 'x')),
  key('inet', quoted('10.0.0.1', '10.0.0.0/8', '::1')),
  key('macaddr', quoted('08:00:2B:01:02:03', '00:00:00:00:00:00')),
  plain('money', quoted('1234.5', '-1')),
  plain('bit(3)', quoted('101', '000')),
  plain('int4range', quoted('[1,5]', 'empty')),
  plain('jsonb', JSONS),
  plain('json', JSONS),
  plain('text[]', quoted('{}', '{"",a}', '{NULL,"null"," b"}')),
  plain('integer[]', quoted('{}', '{1,NULL,-2}')),
  plain('double precision[]', quoted('{0.1,NaN}', '{-Infinity}')),
  plain('numeric[]', quoted('{1.50,NaN}', '{}')),
  plain('timestamptz[]', quoted('{"2024-03-01 10:00:00.123456",infinity}', '{}')),
  plain('char(3)[]', quoted('{a,abc}', '{}')),
];

const MYSQL: ColumnType[] = [
  key('tinyint', ['-128', '0', '127']),
  key('int', INTEGERS),
  key('int unsigned', ['0', '4294967295']),
  key('mediumint unsigned', ['0', '16777215']),
  key('bigint', BIGINTS),
  key('bigint unsigned', ['0', '9223372036854775808', '18446744073709551615', '18446744073709551614']),
  key('decimal(30,3)', ['12.3', '0', '-0.001', '123456789012345678901234567.891']),
  plain('decimal', ['0', '9999999999']),
  plain('float', ['0.1', '16777217', '-3.4e38']),
  plain('double', DOUBLES),
  plain('tinyint(1)', ['0', '1', '2', '-1']),
  plain('bit(1)', ['0', '1']),
  plain('bit(12)', ['0', '1', '4095', '49']),
  key('year', ['0', '1901', '2155']),
  key('varchar(8)', WORDS, { respell: upper }),
  key('varchar(8) collate utf8mb4_bin', WORDS),
  key('varchar(8) character set latin1', WORDS, { respell: upper }),
  key('char(5)', WORDS, { respell: upper }),
  key('char(36)', UUIDS),
  plain('text', [...WORDS, "'ab '"]),
  key('datetime(6)', [...MOMENTS, ...quoted('0001-01-01 00:00:00')]),
  key('datetime', quoted('2024-03-01 10:00:00', '2024-03-01 10:00:01', '9999-12-31 23:59:59')),
  plain('datetime(3)', quoted('2024-03-01 10:00:00.5', '0000-00-00 00:00:00', '2024-00-00 10:00:00.25')),
  plain('timestamp(6)', [...MOMENTS, ...quoted('0000-00-00 00:00:00')]),
  key('date', DAYS),
  plain('date', [...DAYS, ...quoted('0000-00-00', '2024-05-00')]),
  key('time(3)', quoted('00:00:00', '12:30:00.5', '838:59:59', '-01:00:00')),
  key('varbinary(4)', ["x''", "x'00'", "x'fbff'", "x'616263'"]),
  key('binary(3)', ["x''", "x'01'", "x'fbff01'"]),
  plain('blob', ["x''", "x'00ff'"]),
  key("enum('sad', 'ok', 'very happy')", quoted('sad', 'ok', 'very happy')),
  plain("set('a', 'b')", quoted('', 'a', 'b,a')),
  plain('json', JSONS),
  ...(DATABASE === 'mariadb' ? [key('uuid', UUIDS), key('inet6', quoted('::1', '2001:DB8::1'))] : []),
];

const SQLITE: ColumnType[] = [
  key('integer', INTEGERS),
  key('integer', BIGINTS),
  key('int', ['1', '4294967296', '-5']),
  key('bigint', BIGINTS),
  plain('integer', ['1', "''", "'n/a'", '1.5']),
  plain('', ['1', "'one'", '-1.5', "x'6162'"]),
  plain('real', [...DOUBLES, '9e999', '-9e999']),
  key('numeric(8,3)', ['12.3', '0', '-0.001']),
  plain('decimal(10,2)', ['0.1 + 0.2', '19.99', '1.005', '100']),
  plain('numeric', ['12.345', '1', '1e20']),
  plain('boolean', ['0', '1']),
  plain('boolean', ['0', '1', "'true'", '2']),
  key('text', [...WORDS, "'ab '"]),
  key('text collate nocase', quoted('', 'ab', 'Cd', 'count'), { respell: upper }),
  key('char(5)', WORDS),
  key('uuid', UUIDS),
  key('datetime', [...MOMENTS, ...quoted('2024-03-02T10:00:00Z', '2024-03-03T10:00:00+02:00')], {
    default: 'current_timestamp',
    unlinkable: true,
  }),
  key('datetime', ['1700000000000', '1700000000123', '1700000000124'], { unlinkable: true }),
  plain('timestamp', ['1700000000', '0']),
  key('date', DAYS),
  key('time', quoted('00:00:00', '12:30:00')),
  key('blob', ["x''", "x'00'", "x'fbff'"]),
  plain('json', JSONS),
];

export const COLUMN_TYPES = DATABASE === 'postgres' ? POSTGRES : DATABASE === 'sqlite' ? SQLITE : MYSQL;

/** Runs before the tables are made. On MySQL it lets this one session store zero dates. */
export const PREAMBLE =
  {
    postgres: `create extension citext; create collation any_case (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
       create type mood as enum ('sad', 'ok', 'very happy'); create domain code as char(4);`,
    mysql: `set sql_mode = 'STRICT_ALL_TABLES';`,
  }[DATABASE === 'mariadb' ? 'mysql' : (DATABASE as string)] ?? '';
