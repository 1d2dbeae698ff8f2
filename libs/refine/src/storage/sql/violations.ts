import type { Field, Resource } from '../../contract/resource.js';
import { ConstraintViolation } from '../../contract/store.js';
import { partsOf } from '../../resource/ids.js';
import { storedField } from '../../resource/keys.js';

interface DatabaseError {
  code?: string;
  detail?: string;
  table?: string;
  column?: string;
  constraint?: string;
}

const KINDS: Record<string, ConstraintViolation['kind']> = {
  '23505': 'unique',
  '23P01': 'unique',
  '23503': 'reference',
  '23001': 'reference',
  '23502': 'required',
  '23514': 'check',
};

/** Says which of a resource's fields broke a constraint. Any other error comes back as it is. */
export function asViolation(error: unknown, resource?: Resource): unknown {
  const { code = '', detail = '', table, column, constraint = '' } = (error ?? {}) as DatabaseError;
  const kind = KINDS[code];
  if (!kind) return error;
  if (!resource || table !== resource.metadata?.tableName) return new ConstraintViolation(kind);
  const [, key = '', values] = /\((.*?)\)=\((.*)\)/s.exec(detail) ?? [];
  const words =
    kind === 'check'
      ? [constraint.replace(`${table}_`, '').replace(/_check\d*$/, '')]
      : kind === 'required'
        ? [column!]
        : key.split(/[^\p{L}\p{N}_]+/u);
  const fields = [...resource.fields, ...resource.relations]
    .map(storedField)
    .filter((field): field is Field => field !== undefined && field.property !== '$id');
  const named = words.flatMap((word) => fields.findLast((field) => holds(field, word)) ?? []);
  return new ConstraintViolation(kind, [...new Set(named)], values);
}

function holds(field: Field, column: string): boolean {
  if (field.type === 'embedded' && !field.column) return field.shape!.fields.some((inner) => holds(inner, column));
  return partsOf(field).some((part) => part.column?.name === column);
}
