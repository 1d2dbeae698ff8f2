import type { MikroORM } from '@mikro-orm/core';
import { type Column, type ListedTable, query } from './catalog.js';

/** What the first rows hold in a column. SQLite lets any column hold anything, so its declared type is only a hint. */
export interface Sample {
  /** The storage classes, such as `integer` and `text`. */
  classes: string[];
  /** The largest number, without its sign. */
  largest: number;
  /** 1 if some text has another time of day than midnight. */
  hasTimes?: number | null;
}

const SAMPLED_ROWS = 1000;
const LARGEST_INT32 = 2 ** 31 - 1;
/** As milliseconds this is in 1973, and as seconds far in the future. */
const SMALLEST_MILLISECONDS = 1e11;
const DOUBLE_DIGITS = 15;

export async function sampleColumns(
  orm: MikroORM,
  table: ListedTable,
  columns: readonly { name: string; type: string }[],
): Promise<Map<string, Sample>> {
  const quote = (name: string): string => `"${name.replaceAll('"', '""')}"`;
  const unclear = columns.filter(({ type }) => !/char|clob|text/i.test(type));
  if (unclear.length === 0) return new Map();
  const summaries = unclear.map(({ name }, index) => {
    const column = quote(name);
    const classes = `json_group_array(distinct typeof(${column})) filter (where ${column} is not null)`;
    const hasTimes = `max(iif(${column} glob '????-??-???*', time(${column}) <> '00:00:00', 0))`;
    return `json_object('classes', json(${classes}), 'hasTimes', ${hasTimes}, 'largest', ifnull(min(max(abs(${column} * 1.0)), 1e99), 0)) as c${index}`;
  });
  const sql = `select ${summaries.join(', ')} from (select * from ${quote(table.name)} limit ${SAMPLED_ROWS})`;
  const [row] = await query<Record<string, string>>(orm, sql);
  return new Map(unclear.map(({ name }, index) => [name, JSON.parse(row![`c${index}`]!) as Sample]));
}

/** A `numeric` key with no scale counts, where any other such column may hold a fraction. */
export function keyTypeOf(declared: string): string {
  return declared.replace(/^(numeric|number|decimal)$/i, 'int');
}

/** The usual name of a declared type, by SQLite's rules of affinity and by what the column holds. */
export function typeOf(
  declared: string,
  { classes, largest, hasTimes }: Sample = { classes: [], largest: 0 },
  prefersMilliseconds: boolean,
): Pick<Column, 'type' | 'holdsText'> {
  const type = declared.toLowerCase();
  const [, size, scale = '0'] = /\( *(\d+) *(?:, *(\d+) *)?\)/.exec(type) ?? [];
  const holdsOnly = (...allowed: string[]): boolean => classes.every((each) => allowed.includes(each));
  const integer = /big|int8/.test(type) || largest > LARGEST_INT32 ? 'bigint' : 'integer';

  if (/char|clob|text/.test(type)) return { type: size ? `varchar(${size})` : 'text' };
  if (/^jsonb?$/.test(type) && !classes.includes('blob')) return { type: 'json' };
  if ((type === 'time' || (type === 'date' && !hasTimes)) && holdsOnly('text')) return { type };
  if (/^(date|timestamp)/.test(type)) {
    if (classes.length === 0) return { type: 'datetime', holdsText: !prefersMilliseconds };
    if (classes.includes('text')) return { type: 'datetime', holdsText: true };
    if (largest >= SMALLEST_MILLISECONDS) return { type: 'datetime' };
  }
  if (/^(bool|tinyint\(1\))/.test(type) && holdsOnly('integer') && largest <= 1) return { type: 'boolean' };
  if (type.includes('int') && holdsOnly('integer')) return { type: integer };
  if (holdsOnly('integer', 'real')) {
    if (/^(dec|num)/.test(type) && size && Number(scale) < DOUBLE_DIGITS) return { type: `numeric(${size},${scale})` };
    if (/real|floa|doub|^(dec|num|money)/.test(type) || classes.includes('real')) return { type: 'double' };
    if (classes.length > 0) return { type: integer };
  }
  return { type: holdsOnly('blob') && (classes.length > 0 || /blob|binary/.test(type)) ? 'blob' : 'text' };
}
