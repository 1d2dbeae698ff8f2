import type { EntityMetadata } from '@mikro-orm/core';
import type { Field, Resource } from '../../contract/resource.js';
import { ConstraintViolation } from '../../contract/store.js';
import { partsOf } from '../../resource/ids.js';
import { levelsOf } from '../../resource/inheritance.js';
import { storedField } from '../../resource/keys.js';
import { constraintsOf } from '../schema/constraints.js';

/** What a database's error says of a broken constraint, in the names of tables and columns. */
export interface ReportedViolation {
  kind: ConstraintViolation['kind'];
  /** Nothing if the error does not tell, and empty if it may well be another than the one written to. */
  table?: string;
  /** The name of the constraint, or of the domain. */
  constraint?: string;
  isDomain?: boolean;
  /** Words among which are the names of the columns, for a constraint that the boot has not seen. */
  columns(metadata: EntityMetadata): readonly string[];
  values?: string;
}

/** Finds the fields of a resource that a violation is about. */
export function violationOf(reported: ReportedViolation, resource?: Resource): ConstraintViolation {
  const levels = resource?.metadata ? levelsOf(resource.metadata) : [];
  const metadata = levels.find(({ tableName }) => tableName === reported.table) ?? levels[0];
  if (!resource || !metadata) return new ConstraintViolation(reported.kind);
  const { table = metadata.tableName } = reported;
  const known = levels.flatMap(constraintsOf).filter(({ holder }) => !reported.table || isSameName(holder, table));
  if (!table || (!isSameName(table, metadata.tableName) && known.length === 0))
    return new ConstraintViolation(reported.kind);
  const columns = known.find(({ name }) => name === reported.constraint)?.columns ?? reported.columns(metadata);
  const fields = [...resource.fields, ...resource.relations]
    .map(storedField)
    .filter((field): field is Field => field !== undefined && field.property !== '$id');
  const named = columns.flatMap((word) => fields.findLast((field) => holds(field, word)) ?? []);
  return new ConstraintViolation(reported.kind, [...new Set(named)], reported.values, reported.isDomain);
}

function holds(field: Field, column: string): boolean {
  if (field.type === 'embedded' && !field.column) return field.shape!.fields.some((inner) => holds(inner, column));
  return partsOf(field).some((part) => part.column && isSameName(part.column.name, column));
}

/** MySQL and SQLite repeat a name as the schema has it, which an entity need not follow. */
function isSameName(left: string, right: string): boolean {
  return left.toLowerCase() === right.toLowerCase();
}
