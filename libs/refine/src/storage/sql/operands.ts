import type { Operand } from '../../contract/query.js';
import type { Field, MappedResource } from '../../contract/resource.js';
import type { Pivot } from '../../resource/pivots.js';
import type { SqlWriter } from './sql-writer.js';

/** A table as one statement names it. */
export interface Table {
  alias: string;
  resource: MappedResource;
  /** The pivot entity by which it is joined to its parent. */
  through?: { alias: string; pivot: Pivot };
}

/** The column or the formula that holds a field. */
export function columnOf(sql: SqlWriter, { alias, resource }: Table, field: Field): string {
  return field.column ? sql.column(alias, field) : sql.formula(alias, field, resource.metadata);
}

/** The keys that lead to a value inside a JSON column, or nothing if it is not in one. */
export function jsonPathOf({ field, path }: Operand): readonly string[] | undefined {
  const isDocument = (field.type === 'json' && !field.toEntity) || (field.type === 'embedded' && field.column);
  return field.column?.path || isDocument ? [...(field.column?.path ?? []), ...(path ?? [])] : undefined;
}

/** The one value of an operand that goes through no array. */
export function scalarOf(sql: SqlWriter, table: Table, operand: Operand): string {
  const { field } = operand;
  const path = jsonPathOf(operand);
  const column = columnOf(sql, table, field);
  return path ? sql.dialect.jsonValue(sql, column, path, field) : sql.dialect.column(field, column);
}
