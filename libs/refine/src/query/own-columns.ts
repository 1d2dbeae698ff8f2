import type { Comparison, Condition } from '../contract/query.js';
import type { Field } from '../contract/resource.js';
import type { Row } from '../contract/values.js';
import { hasOwnType } from '../resource/column-types.js';

const EXACT_TYPES = new Set(['text', 'integer', 'bigint', 'uuid', 'boolean', 'enum']);

/** Whether every database finds a row by the very value that a field shows. */
export function isExactlyCompared({ type, mapping, capacity }: Field): boolean {
  return EXACT_TYPES.has(type) && !(mapping && hasOwnType(mapping)) && !capacity.otherType && !capacity.looselyTyped;
}

/** Whether a whole row matches beyond doubt, so that the database need not be asked. A no is no proof of anything. */
export function plainlyMatches(condition: Condition, row: Row): boolean {
  switch (condition.kind) {
    case 'and':
      return condition.conditions.every((member) => plainlyMatches(member, row));
    case 'or':
      return condition.conditions.some((member) => plainlyMatches(member, row));
    case 'comparison':
      return passes(condition, row);
    default:
      return false;
  }
}

function passes({ field, within, path, test, value }: Comparison, row: Row): boolean {
  if (within?.length || path?.length || field.array || !field.column) return false;
  const stored = row[field.property];
  if (test === 'null') return stored === null && field.type !== 'json';
  if (stored === undefined || !isExactlyCompared(field)) return false;
  return test === 'eq' ? stored !== null && stored === value : test === 'in' && (value as unknown[]).includes(stored);
}

/** The fields that a condition tests. Nothing if it goes through a relation. */
export function fieldsTestedBy(condition: Condition, found: Field[] = []): Field[] | undefined {
  if (condition.kind === 'related') return undefined;
  if (condition.kind === 'comparison') found.push(condition.within?.[0] ?? condition.field);
  else if (condition.kind === 'not') return fieldsTestedBy(condition.condition, found);
  else if (!condition.conditions.every((member) => fieldsTestedBy(member, found))) return undefined;
  return found;
}
