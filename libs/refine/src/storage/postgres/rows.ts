import type { Platform } from '@mikro-orm/core';
import type { Field } from '../../contract/resource.js';
import { remember, type Row } from '../../contract/values.js';
import { joinId, partsOf } from '../../resource/ids.js';
import { columnOf, type Table } from '../sql/operands.js';
import type { SqlWriter } from '../sql/sql-writer.js';
import { type Decoder, decoderOf, textSql } from './columns.js';

/** One row of a result. */
export type Texts = readonly (string | null)[];

export type Mapper<T> = (texts: Texts) => T;

const decoders = new WeakMap<Field, Decoder>();

/** The columns of a statement's result. Each thing that is added gives the function that reads it back. */
export class SelectList {
  readonly #expressions: string[] = [];

  constructor(private readonly sql: SqlWriter) {}

  /** Returns the column's index. */
  add(textExpression: string): number {
    return this.#expressions.push(textExpression) - 1;
  }

  /** A field, or a key of several columns. */
  addValue(field: Field, columns: readonly string[]): Mapper<unknown> {
    const parts = partsOf(field).map((part, index) =>
      valueAt(this.add(textSql(part, columns[index]!)), part, this.sql.platform),
    );
    if (!field.parts) return parts[0]!;
    return (texts) => {
      const values = parts.map((read) => read(texts));
      return values.includes(null) ? null : joinId(values);
    };
  }

  addRow(table: Table, fields: readonly Field[]): Mapper<Row> {
    const properties = fields.map(({ property }) => property);
    const readers = fields.map((field) =>
      this.addValue(
        field,
        partsOf(field).map((part) => columnOf(this.sql, table, part)),
      ),
    );
    // A copy of a whole object is made in one step, where adding its keys would take one for each.
    const blank = Object.fromEntries(properties.map((property) => [property, null]));
    return (texts) => {
      const row: Row = { ...blank };
      for (let index = 0; index < properties.length; index++) row[properties[index]!] = readers[index]!(texts);
      return row;
    };
  }

  toString(): string {
    return this.#expressions.map((expression, index) => `${expression} as "#${index}"`).join(', ');
  }
}

function valueAt(index: number, field: Field, platform: Platform): Mapper<unknown> {
  const decode = remember(decoders, field, () => decoderOf(field, platform));
  return (texts) => {
    const text = texts[index] as string | null;
    return text === null ? null : decode(text);
  };
}
