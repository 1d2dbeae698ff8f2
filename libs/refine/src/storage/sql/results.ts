import type { Metric } from '../../contract/query.js';
import type { Field } from '../../contract/resource.js';
import type { AggregateRow } from '../../contract/store.js';
import type { Id } from '../../contract/values.js';
import { idFrom, partsOf } from '../../resource/ids.js';
import { padDecimal, quotientOf } from '../../resource/numbers.js';
import type { MappedAggregateQuery, MappedQuery } from '../mapped-query.js';
import type { SqlWriter } from './sql-writer.js';
import { fromSqlText } from './values.js';

/** A row whose values were all selected as text. */
export type TextRow = Record<string, string | null>;

/** The value of a field, or of a composite key, whose columns are named from `<prefix><first>` on. */
export function valueIn(row: TextRow, prefix: string, field: Field, sql: SqlWriter, first = 0): Id | null {
  const values = partsOf(field).map((part, index) => fromSqlText(part, row[`${prefix}${first + index}`] ?? null, sql));
  return values.includes(null) ? null : idFrom(field, values);
}

/** Below this an estimate is too rough, and counting is cheap. */
export const LEAST_ESTIMATE = 10_000;

/** A page that is not full is the last one, and so needs no count. */
export function totalShownBy({ keyset, offset = 0, limit = Infinity }: MappedQuery, found: number): number | undefined {
  return !keyset && found < limit && (found > 0 || offset === 0) ? offset + found : undefined;
}

export function aggregateRowOf(row: TextRow, query: MappedAggregateQuery, sql: SqlWriter): AggregateRow {
  let column = 0;
  const groups = query.groups.map(({ field, bucket }) => {
    const value = bucket ? row[`g${column}`] : valueIn(row, 'g', field, sql, column);
    column += partsOf(field).length;
    return value;
  });
  return {
    groups,
    count: Number(row.count),
    metrics: query.metrics.map((metric, index) => metricOf(metric, row[`m${index}`] ?? null, sql)),
  };
}

function metricOf({ field, function: name }: Metric, selected: string | null, sql: SqlWriter): unknown {
  if (name === 'distinct') return Number(selected);
  if (selected === null || name === 'min' || name === 'max') return fromSqlText(field, selected, sql);
  if (selected === 'Infinity') return Infinity;
  const [dividend, divisor] = selected.split('/');
  // PostgreSQL's `numeric` may be NaN.
  const text =
    divisor && /\d$/.test(dividend!) ? quotientOf(dividend!, BigInt(divisor), field.capacity.scale) : dividend!;
  if (field.type === 'decimal' || field.type === 'bigint') return padDecimal(text, field.capacity.scale ?? 0);
  // A sum of integers may outgrow a JSON number.
  return field.type === 'integer' && name === 'sum' && !Number.isSafeInteger(Number(text)) ? text : Number(text);
}
