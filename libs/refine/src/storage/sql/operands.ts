import type { Operand } from '../../contract/query.js';
import type { Field, Resource } from '../../contract/resource.js';
import type { SqlWriter } from './sql-writer.js';
import { arrayLiteral, castTypeOf } from './values.js';

/** A table as one statement names it. */
export interface Table {
  alias: string;
  resource: Resource;
}

/** The column or the formula that holds a field. */
export function columnOf(sql: SqlWriter, { alias, resource }: Table, field: Field): string {
  return field.column ? `${alias}.${sql.name(field.column.name)}` : sql.formula(alias, field, resource.metadata!);
}

/** The keys that lead to a value inside a JSON column, or nothing if it is not in one. */
export function jsonPathOf({ field, path }: Operand): readonly string[] | undefined {
  const isDocument = (field.type === 'json' && !field.toEntity) || (field.type === 'embedded' && field.column);
  return field.column?.path || isDocument ? [...(field.column?.path ?? []), ...(path ?? [])] : undefined;
}

export function jsonColumnOf(sql: SqlWriter, table: Table, field: Field): string {
  return `${columnOf(sql, table, field)}::jsonb`;
}

/** Gives a JSON value of an embeddable the type of its field. */
export function typedJson(field: Field, json: string): string {
  const type =
    field.type === 'float'
      ? 'float8'
      : field.type === 'enum'
        ? typeof field.values![0] === 'number'
          ? 'int'
          : 'text'
        : castTypeOf(field.column!).replace('[]', '');
  return `cast(${json} #>> '{}' as ${type})`;
}

/** The one value of an operand that goes through no array. */
export function scalarOf(sql: SqlWriter, table: Table, operand: Operand): string {
  const { field } = operand;
  const path = jsonPathOf(operand);
  if (!path) return columnOf(sql, table, field);
  const json = `nullif(${jsonColumnOf(sql, table, field)} #> ${sql.bind(arrayLiteral(path))}::text[], 'null')`;
  return field.type === 'json' ? json : typedJson(field, json);
}
