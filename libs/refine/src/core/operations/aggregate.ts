import type { AggregateGroup, AggregateParameters } from '#wire';
import { Restriction } from '../access/restrict.js';
import { pastLimit } from '../../contract/errors.js';
import { mapPaced } from '../../contract/pacing.js';
import type { QueryInput } from '../../contract/query-input.js';
import type { AggregateQuery } from '../../contract/query.js';
import { AnswerSize } from '../../contract/sizes.js';
import type { AggregateRow } from '../../contract/store.js';
import type { Id, Row } from '../../contract/values.js';
import { resolveAggregate, type ResolvedAggregate } from '../../query/resolve-aggregate.js';
import { resolverFor } from '../../query/resolve-query.js';
import { keptGroups } from '../../storage/memory/groups.js';
import { withEmptyPeriods } from './aggregates/fill.js';
import { labelsOf } from './aggregates/labels.js';
import { demandUnmasked } from './aggregates/masks.js';
import type { Call, ResourceScope } from './call.js';
import { planList } from './list.js';

/** One record for each group: `{group, count, sum: {…}}`. With no metrics, it counts. */
export async function aggregate(
  call: Call,
  scope: ResourceScope,
  input: QueryInput,
  parameters: AggregateParameters,
): Promise<AggregateGroup[]> {
  const { resource, parent } = scope;
  const { limits } = resource;
  const list = await planList(call, scope, input, 'aggregate');
  const resolver = resolverFor(resource, input, call.access);
  const resolved = resolveAggregate(resolver, resource, parameters, parent?.relation);
  const restriction = new Restriction(call.access);
  const query: AggregateQuery = {
    resource,
    where: list.query.where,
    groups: await restriction.operands(resolved.groups),
    metrics: await restriction.operands(resolved.metrics),
    having: resolved.having,
    sort: resolved.sort,
    timeZone: resolver.timeZone,
    limit: Math.min(parameters.limit ?? Infinity, limits.unpagedRows + 1),
  };
  await demandUnmasked(call, query, parent !== undefined);
  const rows = parameters.fill
    ? await withEmptyPeriods(query, list.filter, (whole) => findGroups(call, whole))
    : await findGroups(call, query);

  const records = await mapPaced(rows, (row) => recordOf(row, resolved, parameters.labels));
  if (parameters.labels) {
    for (const { name, trail } of resolved.groups) {
      if (!trail) continue;
      const ids = records.map(({ group }) => group[name] as Id | null);
      const labels = await labelsOf(call, resolver, trail, ids);
      for (const [index, record] of records.entries()) record.labels![name] = labels[index] ?? null;
    }
  }
  if (!parameters.fill && !parameters.labels) return records;
  // Both repeat values that the store has counted only once.
  const size = new AnswerSize(limits);
  return mapPaced(records, (record) => size.counted(record));
}

async function findGroups({ storage }: Call, query: AggregateQuery): Promise<AggregateRow[]> {
  // With no groups a store always gives one row, even of no records.
  if (query.groups.length === 0) return keptGroups(await storage.aggregate({ ...query, having: [], sort: [] }), query);
  const { limits } = query.resource;
  const rows = await storage.aggregate(query);
  if (rows.length > limits.unpagedRows) throw pastLimit('groupBy: there are too many groups', 'unpagedRows', limits);
  return rows;
}

function recordOf(row: AggregateRow, { groups, metrics, shown }: ResolvedAggregate, labelled = false): AggregateGroup {
  const record: AggregateGroup = { group: Object.fromEntries(groups.map(({ name }, at) => [name, row.groups[at]])) };
  if (labelled) record.labels = {};
  if (shown.includes('count')) record.count = row.count;
  for (const [index, metric] of metrics.entries())
    if (shown.includes(index)) ((record[metric.function] ??= {}) as Row)[metric.name] = row.metrics[index];
  return record;
}
