import type { Field } from '../../../contract/resource.js';
import { remember, type Row } from '../../../contract/values.js';
import { joinId, partsOf } from '../../../resource/ids.js';
import type { SqlContext } from '../../sql/dialect.js';
import type { Table } from '../../sql/operands.js';
import type { SqlWriter } from '../../sql/sql-writer.js';
import { fromSqlText } from '../../sql/values.js';
import { type Decoder, decoderOf, isKnownColumn, textSql } from './columns.js';
import { needsEntity } from './entity-fields.js';
import { entityRowMapper, type Mapper } from './entity-rows.js';
import { jsonAt } from './large-json.js';

export type { Mapper, Texts } from './entity-rows.js';

const decoders = new WeakMap<Field, Decoder>();

/** The columns of a statement's result. Each thing that is added gives the function that reads it back. */
export class SelectList {
  /** The indexes of the columns that are read as JSON. */
  readonly jsonColumns: number[] = [];
  readonly #expressions: string[] = [];

  constructor(private readonly sql: SqlWriter) {}

  /** Returns the column's index. What is added twice is selected once. */
  add(textExpression: string): number {
    const known = this.#expressions.indexOf(textExpression);
    return known >= 0 ? known : this.#expressions.push(textExpression) - 1;
  }

  /** A field, or a key of several columns. */
  addValue(field: Field, columns: readonly string[]): Mapper<unknown> {
    const { sql } = this;
    const parts = partsOf(field).map((part, index) => {
      const column = columns[index]!;
      if (!isKnownColumn(part)) return valueAt(this.add(sql.dialect.asText(column, part)), part, sql);
      const at = this.add(textSql(part, column));
      if (part.type !== 'json') return valueAt(at, part, sql);
      this.jsonColumns.push(at);
      return jsonAt(at);
    });
    if (!field.parts) return parts[0]!;
    return (texts) => {
      const values = parts.map((read) => read(texts));
      return values.includes(null) ? null : joinId(values);
    };
  }

  /**
   * `others` are further keys of the row, each with its reader. `shown` has the columns that are read as null unless a
   * condition holds.
   */
  addRow(
    table: Table,
    fields: readonly Field[],
    others: readonly [string, Mapper<unknown>][] = [],
    shown?: ReadonlyMap<string, string>,
  ): Mapper<Row> {
    const { sql } = this;
    const { alias, resource } = table;
    const columnSql = (name: string): string => {
      const column = `${alias}.${sql.name(name)}`;
      return shown?.has(name) ? `(case when ${shown.get(name)} then ${column} end)` : column;
    };
    const valueSql = (part: Field): string =>
      part.column ? columnSql(part.column.name) : sql.formula(alias, part, resource.metadata);

    const ofEntity = fields.filter((field) => needsEntity(resource, field));
    const own = fields.map((field): [string, Mapper<unknown>] => [
      field.property,
      ofEntity.includes(field) ? placeholder : this.addValue(field, partsOf(field).map(valueSql)),
    ]);
    const row = objectMapper([...own, ...others]);
    if (ofEntity.length === 0) return row;
    const rest = entityRowMapper({ sql, table, fields, columnSql, add: (text) => this.add(text) }, ofEntity);
    return merged(row, rest);
  }

  toString(): string {
    return this.#expressions.map((expression, index) => `${expression} as "#${index}"`).join(', ');
  }
}

/** Keeps a key's place in the row, for a value that comes from the entity. */
function placeholder(): null {
  return null;
}

function merged(row: Mapper<Row>, rest: Mapper<Row>): Mapper<Row> {
  return (texts) => Object.assign(row(texts), rest(texts));
}

/** Generated, as the ORM's own mappers are: one object literal costs a fraction of a loop that adds each key. */
function objectMapper(entries: readonly [string, Mapper<unknown>][]): Mapper<Row> {
  const readers = entries.map((_entry, index) => `read${index}`);
  const keys = entries.map(([key], index) => `${JSON.stringify(key)}: ${readers[index]}(texts)`);
  // oxlint-disable-next-line typescript/no-implied-eval -- the source holds only the entity's property names, quoted
  const make = new Function(...readers, `return (texts) => ({ ${keys.join(', ')} });`) as (
    ...readers: unknown[]
  ) => Mapper<Row>;
  return make(...entries.map(([, read]) => read));
}

function valueAt(index: number, field: Field, { dialect, platform }: SqlContext): Mapper<unknown> {
  const decode = remember(decoders, field, (): Decoder => {
    if (isKnownColumn(field)) return decoderOf(field, platform);
    // The key of a parent, which comes with no entity.
    return (text) => fromSqlText(field, text, { dialect, platform });
  });
  return (texts) => {
    const text = texts[index] as string | null;
    return text === null ? null : decode(text);
  };
}
