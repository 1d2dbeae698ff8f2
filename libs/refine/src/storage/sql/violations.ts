import type { Field, Resource } from '../../contract/resource.js';
import { ConstraintViolation } from '../../contract/store.js';
import { partsOf } from '../../resource/ids.js';
import { storedField } from '../../resource/keys.js';
import type { Failure } from './dialect.js';
import { SQL_DIALECTS } from '../dialects.js';

/** Says which of a resource's fields broke a constraint. Any other error comes back as it is. */
export function asViolation(error: unknown, resource?: Resource): unknown {
  const breach = error instanceof Error && SQL_DIALECTS.map((dialect) => dialect.breachIn(error)).find(Boolean);
  if (!breach) return error;
  const metadata = resource?.metadata;
  if (!metadata || (breach.table ?? metadata.tableName) !== metadata.tableName)
    return new ConstraintViolation(breach.kind);
  const fields = [...resource.fields, ...resource.relations]
    .map(storedField)
    .filter((field): field is Field => field !== undefined && field.property !== '$id');
  const named = breach.columns(metadata).flatMap((word) => fields.findLast((field) => holds(field, word)) ?? []);
  return new ConstraintViolation(breach.kind, [...new Set(named)], breach.values);
}

/** No two databases have an error code in common, so all are asked. */
export function failureOf(error: unknown): Failure | undefined {
  return error instanceof Error ? SQL_DIALECTS.map((dialect) => dialect.failureIn(error)).find(Boolean) : undefined;
}

function holds(field: Field, column: string): boolean {
  if (field.type === 'embedded' && !field.column) return field.shape!.fields.some((inner) => holds(inner, column));
  return partsOf(field).some((part) => part.column?.name === column);
}
