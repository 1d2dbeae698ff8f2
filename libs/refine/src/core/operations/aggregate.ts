import type { AggregateGroup, AggregateParameters } from '#wire';
import { Restriction } from '../access/restrict.js';
import { pastLimit } from '../../contract/errors.js';
import type { QueryInput } from '../../contract/query-input.js';
import type { Row } from '../../contract/values.js';
import { resolveGroups, resolveMetrics } from '../../query/resolve-aggregate.js';
import { resolverFor } from '../../query/resolve-query.js';
import type { Call, ResourceScope } from './call.js';
import { planList } from './list.js';
import { demandUnmasked } from './read-hooks/find-masks.js';

/** One record for each group: `{group, count, sum: {…}}`. With no metrics, it counts. */
export async function aggregate(
  call: Call,
  scope: ResourceScope,
  input: QueryInput,
  { groupBy = [], metrics: asked = [] }: AggregateParameters,
): Promise<AggregateGroup[]> {
  const { resource } = scope;
  const { limits } = resource;
  const { where } = (await planList(call, scope, input, 'aggregate')).query;
  const resolver = resolverFor(resource, input, call.access);
  const groups = await new Restriction(call.access).operands(resolveGroups(resolver, resource, groupBy));
  const metrics = resolveMetrics(resolver, resource, asked);
  const query = {
    resource,
    where,
    groups,
    metrics,
    timeZone: resolver.timeZone,
    limit: limits.unpagedRows + 1,
  };
  await demandUnmasked(call, query, scope.parent !== undefined);
  const rows = await call.storage.aggregate(query);
  if (rows.length > limits.unpagedRows) throw pastLimit('groupBy: there are too many groups', 'unpagedRows', limits);
  const counts = asked.length === 0 || asked.includes('count');
  return rows.map((row) => {
    const record: AggregateGroup = { group: Object.fromEntries(groups.map(({ name }, index) => [name, row.groups[index]])) };
    if (counts) record.count = row.count;
    metrics.forEach((metric, index) => (((record[metric.function] ??= {}) as Row)[metric.name] = row.metrics[index]));
    return record;
  });
}
