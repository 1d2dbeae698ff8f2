import { cloneValue } from '../../contract/json-number.js';
import type { Field, Relation, Resource } from '../../contract/resource.js';
import type { Id, Row } from '../../contract/values.js';
import { toEntityValue } from '../../resource/entity-values.js';
import { instanceOf } from './validate.js';

/** A whole row as rules and hooks see it: the entity's own value types, and `{id}` for a to-one relation. */
export function recordOf(resource: Resource, row: Row): Row & { id: Id } {
  const record: Row = {};
  for (const field of resource.fields) {
    const value = row[field.property];
    if (value !== undefined) record[field === resource.id ? 'id' : field.property] = codeValue(field, value);
  }
  for (const relation of resource.relations) {
    if (relation.foreignKey && row[relation.property] !== undefined)
      record[relation.property] = referenceOf(relation, row[relation.property]);
  }
  return record as Row & { id: Id };
}

/** A copy, so that code which changes it does not change the row. */
export function codeValue(field: Field, value: unknown): unknown {
  if (value === null || typeof value !== 'object') return toEntityValue(field, value);
  if (field.type !== 'embedded') return toEntityValue(field, cloneValue(value));
  const instance = (item: unknown): Row => instanceOf(field.shape!.type, field.shape!.fields, item as Row);
  return Array.isArray(value) ? value.map(instance) : instance(value);
}

export function referenceOf(relation: Relation, id: unknown): { id: unknown } | null {
  return id === null ? null : { id: toEntityValue(relation.foreignKey!, id) };
}
