import type { Comparison, Condition } from '../../../contract/query.js';
import type { MappedResource } from '../../../contract/resource.js';
import { partsOf } from '../../../resource/ids.js';
import type { ColumnFacts } from './catalog.js';

/**
 * PostgreSQL may give a prepared statement one generic plan for all its values. On skewed data that plan is right for
 * the common value and many times too slow for a rare one. So a statement is prepared only when its values cannot
 * matter to the plan, and is otherwise planned each time.
 */
export interface PlanReuse {
  /** The table's quoted name. */
  table: string;
  /** The columns that meet a value. When there are none, no value can matter. */
  tests: readonly { column: string; equality: boolean }[];
  /** Its values are only numbers and UUIDs, so no change of a column's type is likely to break it. */
  stable: boolean;
}

const STABLE_TYPES = new Set(['integer', 'bigint', 'uuid']);

/** Nothing when a value always may matter. `byKey` is for a statement that finds its rows by a key besides `where`. */
export function planReuseOf(
  table: string,
  resource: MappedResource,
  where: Condition,
  byKey: boolean,
): PlanReuse | undefined {
  const comparisons = [...comparisonsIn(where, true)];
  const stable = comparisons.every(({ comparison }) =>
    partsOf(comparison.field).every(({ type }) => STABLE_TYPES.has(type)),
  );
  const pinned = (where.kind === 'and' ? where.conditions : [where]).some((condition) =>
    namesRows(resource, condition),
  );
  if (pinned || (byKey && comparisons.length === 0)) return { table, tests: [], stable };
  // An expression has no statistics.
  if (resource.metadata.virtual && comparisons.length > 0) return undefined;
  if (comparisons.some(({ comparison, own }) => !own || !comparison.field.column)) return undefined;
  const tests = comparisons.map(({ comparison: { field, test, path } }) => ({
    column: field.column!.name,
    equality: test === 'eq' && !path && !field.array && !field.column!.path,
  }));
  return { table, tests, stable };
}

export function suitsAllValues({ tests }: PlanReuse, facts: ReadonlyMap<string, ColumnFacts>): boolean {
  return tests.every(({ column, equality }) => {
    const known = facts.get(column);
    return known !== undefined && (!known.steersPlan || (equality && known.even));
  });
}

function namesRows({ id, uniqueKeys }: MappedResource, condition: Condition): boolean {
  if (condition.kind !== 'comparison' || (condition.test !== 'eq' && condition.test !== 'in')) return false;
  const { field, path } = condition;
  return !path && !field.array && (field === id || uniqueKeys.some((key) => key.length === 1 && key[0] === field));
}

/** The comparisons that bind a value. `own` is false for those on another table. */
function* comparisonsIn(condition: Condition, own: boolean): Generator<{ comparison: Comparison; own: boolean }> {
  if (condition.kind !== 'comparison') {
    const members = 'conditions' in condition ? condition.conditions : [condition.condition];
    for (const member of members) yield* comparisonsIn(member, own && condition.kind !== 'related');
  } else if (condition.test !== 'null') {
    yield { comparison: condition, own };
  }
}
