import type { OutputRecord } from '../../contract/hooks.js';
import { stringifyJson } from '../../contract/json-number.js';
import { csvHeader, csvRows, type TableColumn } from '../http-api.js';
import type { TimeZone } from '../shared/time-zone.js';

export interface Table {
  readonly title: string;
  readonly columns: readonly TableColumn[];
  /** The zone that a table's times are written in. JSON stays as a list gives it. */
  readonly zone: TimeZone;
  /** The first batch, which has been read before the answer begins. */
  readonly first: readonly OutputRecord[];
  /** The batches after it. */
  readonly rest: AsyncIterable<readonly OutputRecord[]>;
}

export type Writer = (table: Table) => AsyncGenerator<string | Buffer, void>;

/** Without it, Excel reads UTF-8 in the computer's own code page. */
const BYTE_ORDER_MARK = '\uFEFF';

export async function* writeCsv(table: Table): AsyncGenerator<string, void> {
  const { zone, first, rest } = table;
  const columns = table.columns.map((column) => inZone(column, zone));
  yield BYTE_ORDER_MARK + csvHeader(columns) + csvRows(columns, first);
  for await (const records of rest) yield csvRows(columns, records);
}

/** Each moment states the zone by its offset. */
function inZone(column: TableColumn, zone: TimeZone): TableColumn {
  if (column.field?.type !== 'timestamp') return column;
  return {
    ...column,
    valueIn(record) {
      const value = column.valueIn(record);
      return typeof value === 'string' ? zone.spell(value) : value;
    },
  };
}

export async function* writeNdjson({ first, rest }: Table): AsyncGenerator<string, void> {
  const linesOf = (records: Table['first']): string => records.map((record) => `${stringifyJson(record)}\n`).join('');
  yield linesOf(first);
  for await (const records of rest) yield linesOf(records);
}

export async function* writeJson({ first, rest }: Table): AsyncGenerator<string, void> {
  let count = 0;
  const itemsOf = (records: Table['first']): string =>
    records.map((record) => `${count++ > 0 ? ',' : ''}\n${stringifyJson(record)}`).join('');
  yield `[${itemsOf(first)}`;
  for await (const records of rest) yield itemsOf(records);
  yield '\n]\n';
}
