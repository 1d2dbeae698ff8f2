import type { Comparison, Condition, Operand, Test } from '../contract/query.js';
import type { Field, Relation, Resource } from '../contract/resource.js';
import type { Id } from '../contract/values.js';

export const ALWAYS: Condition = Object.freeze({ kind: 'and', conditions: [] });
export const NEVER: Condition = Object.freeze({ kind: 'or', conditions: [] });

export function and(...conditions: readonly Condition[]): Condition {
  return group('and', conditions, ALWAYS, NEVER);
}

export function or(...conditions: readonly Condition[]): Condition {
  return group('or', conditions, NEVER, ALWAYS);
}

function group(kind: 'and' | 'or', members: readonly Condition[], neutral: Condition, decisive: Condition): Condition {
  const conditions: Condition[] = [];
  for (const member of members) {
    if (member === decisive) return decisive;
    if (member.kind === kind) conditions.push(...member.conditions);
    else conditions.push(member);
  }
  return conditions.length > 1 ? { kind, conditions } : (conditions[0] ?? neutral);
}

export function not(condition: Condition): Condition {
  if (condition === ALWAYS) return NEVER;
  if (condition === NEVER) return ALWAYS;
  return condition.kind === 'not' ? condition.condition : { kind: 'not', condition };
}

export function related(relation: Relation, condition: Condition): Condition {
  return condition === NEVER ? NEVER : { kind: 'related', relation, condition };
}

/** The rows whose number of related rows that meet `condition` passes a test. */
export function counting(relation: Relation, condition: Condition, count: Comparison): Condition {
  return { kind: 'related', relation, condition, count };
}

export function compare({ field, within, path }: Operand, test: Test, value?: unknown): Comparison {
  return { kind: 'comparison', field, within, path, test, value };
}

export function oneOf(operand: Operand, values: readonly unknown[]): Condition {
  if (values.length === 0) return NEVER;
  return values.length === 1 ? compare(operand, 'eq', values[0]) : compare(operand, 'in', values);
}

export function idIn(key: Field, ids: Iterable<Id>): Condition {
  return oneOf({ field: key }, [...ids]);
}

/** Every relation that a condition goes through. */
export function relationsIn(condition: Condition, found: Relation[] = []): Relation[] {
  if (condition.kind === 'comparison') return found;
  if (condition.kind === 'related') found.push(condition.relation);
  if ('conditions' in condition) for (const inner of condition.conditions) relationsIn(inner, found);
  else relationsIn(condition.condition, found);
  return found;
}

/** Adds a condition on the target to every step through a relation. */
export function narrowRelations(condition: Condition, targetWhere: (relation: Relation) => Condition): Condition {
  switch (condition.kind) {
    case 'comparison':
      return condition;
    case 'not':
      return not(narrowRelations(condition.condition, targetWhere));
    case 'related': {
      const { relation, count } = condition;
      const inner = and(targetWhere(relation), narrowRelations(condition.condition, targetWhere));
      return count ? counting(relation, inner, count) : related(relation, inner);
    }
    default:
      return (condition.kind === 'and' ? and : or)(
        ...condition.conditions.map((member) => narrowRelations(member, targetWhere)),
      );
  }
}

/** The rows that are not in the trash. */
export function undeleted({ softDelete }: Resource): Condition {
  return softDelete ? compare({ field: softDelete }, 'null') : ALWAYS;
}

/** The fields that a condition pins to some values, outside which no row matches. */
export function pinnedBy(condition: Condition): Map<Field, unknown[]> {
  const pinned = new Map<Field, unknown[]>();
  for (const member of condition.kind === 'and' ? condition.conditions : [condition]) {
    if (member.kind !== 'comparison' || (member.test !== 'eq' && member.test !== 'in')) continue;
    const { field, within, value } = member;
    if (!within && !field.array && field.type !== 'json' && !pinned.has(field)) pinned.set(field, [value].flat());
  }
  return pinned;
}
