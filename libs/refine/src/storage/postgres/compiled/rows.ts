import type { Platform } from '@mikro-orm/core';
import type { Field } from '../../../contract/resource.js';
import { remember, type Row } from '../../../contract/values.js';
import { joinId, partsOf } from '../../../resource/ids.js';
import { columnOf, type Table } from '../../sql/operands.js';
import type { SqlWriter } from '../../sql/sql-writer.js';
import { type Decoder, decoderOf, textSql } from './columns.js';

/** One row of a result. */
export type Texts = readonly (string | null)[];

export type Mapper<T> = (texts: Texts) => T;

const decoders = new WeakMap<Field, Decoder>();

/** The columns of a statement's result. Each thing that is added gives the function that reads it back. */
export class SelectList {
  readonly #expressions: string[] = [];

  constructor(private readonly sql: SqlWriter) {}

  /** Returns the column's index. What is added twice is selected once. */
  add(textExpression: string): number {
    const known = this.#expressions.indexOf(textExpression);
    return known >= 0 ? known : this.#expressions.push(textExpression) - 1;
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

  /** `others` are further keys of the row, each with its reader. */
  addRow(table: Table, fields: readonly Field[], others: readonly [string, Mapper<unknown>][] = []): Mapper<Row> {
    const own = fields.map((field): [string, Mapper<unknown>] => [
      field.property,
      this.addValue(
        field,
        partsOf(field).map((part) => columnOf(this.sql, table, part)),
      ),
    ]);
    return objectMapper([...own, ...others]);
  }

  toString(): string {
    return this.#expressions.map((expression, index) => `${expression} as "#${index}"`).join(', ');
  }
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

function valueAt(index: number, field: Field, platform: Platform): Mapper<unknown> {
  const decode = remember(decoders, field, () => decoderOf(field, platform));
  return (texts) => {
    const text = texts[index] as string | null;
    return text === null ? null : decode(text);
  };
}
