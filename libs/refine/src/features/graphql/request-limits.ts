import { pastLimit } from '../../contract/errors.js';
import type { Limits } from '../../contract/limits.js';
import { isOverdue, nextTurn } from '../../contract/pacing.js';
import type { Resource } from '../../contract/resource.js';
import { type Call, conditionsIn, RecordCount } from '../core-api.js';
import { tooManyRows } from './reads/answer-limits.js';
import type { AskedQuery, Step } from './step.js';

/** The limits of a request, which are the most generous among its resources. Each also applies its own. */
export function limitsOf(steps: readonly Step[], ofModule: Limits): Limits {
  const [first, ...others] = new Set(steps.map(({ resource }) => resource.limits));
  if (others.length === 0) return first ?? ofModule;
  const limits = { ...first! };
  for (const name of Object.keys(limits) as (keyof Limits)[])
    limits[name] = Math.max(limits[name], ...others.map((other) => other[name]));
  return limits;
}

/** Refuses steps that together ask for more than one operation may, before any of them runs. */
export async function checkTogether(call: Call, steps: readonly Step[], limits: Limits): Promise<void> {
  const records = new RecordCount(limits);
  let [conditions, rows, itemCount] = [0, 0, 0];
  for (const { resource, queries, items = [] } of steps) {
    if (isOverdue()) await nextTurn();
    if ((itemCount += items.length) > limits.batchItems)
      throw pastLimit('The request writes too many records', 'batchItems', limits);
    for (const item of items) records.add(resource, item);
    conditions += 1;
    for (const query of queries) {
      conditions += await conditionsIn(call, resource, query.input, query.use);
      rows += mostRowsOf(resource, query);
      checkConditions(conditions, limits);
    }
    checkConditions(conditions, limits);
    if (rows > limits.answerRows && steps.length > 1) throw tooManyRows(limits);
  }
}

/** Each root field counts as a condition, as an include does. */
export function checkConditions(count: number, limits: Limits): void {
  if (count > limits.conditions)
    throw pastLimit('The request has too many root fields, relations and conditions', 'conditions', limits);
}

/** A list that is not paged counts as a full page. What it has beyond that is counted when it has been read. */
function mostRowsOf({ limits, pageSize, options }: Resource, { input, use }: AskedQuery): number {
  if (use === 'read') return 1;
  const isPaged = !input.unpaged && options.pagination !== false;
  return isPaged ? (input.limit ?? Math.min(pageSize, limits.pageSize)) : Math.min(limits.pageSize, limits.unpagedRows);
}
