import type { AggregateParameters } from '#wire';
import { badQuery } from '../../../contract/errors.js';
import { remember } from '../../../contract/values.js';
import { type Exchange, visibleNames } from '../exchange.js';
import type { Reply } from '../route.js';

export async function handleAggregate(exchange: Exchange): Promise<Reply> {
  const rows = await exchange.execute('aggregate', async () => {
    const own = {
      groupBy: exchange.takeList('groupBy'),
      metrics: exchange.takeList('metrics'),
      having: takeHaving(exchange),
      fill: await takeFlagUnlessFilter(exchange, 'fill'),
      labels: await takeFlagUnlessFilter(exchange, 'labels'),
    };
    // Each API style spells the sort and the limit as it does for a list, but here they are about the groups.
    const { sort, limit, offset, ...query } = await exchange.query('aggregate', 'groups');
    if (offset) throw badQuery('offset', 'groups have no pages. Ask for the first ones');
    const terms = sort.map(({ field, descending }) => (descending ? `-${field}` : field));
    return { ...own, sort: terms, limit, query: { ...query, sort: [] } };
  });
  return { body: exchange.style.record(rows) };
}

/** `having[count][gte]=2`, and `having[count]=2` for `eq`. */
function takeHaving(exchange: Exchange): AggregateParameters['having'] {
  const metrics = new Map<string, Map<string, unknown>>();
  for (const { source, keys, value } of exchange.takeAll('having')) {
    const [metric, operator = 'eq', extra] = keys;
    if (!metric || extra !== undefined) throw badQuery(source, 'it must be written as having[count][gte]=2');
    const tests = remember(metrics, metric, () => new Map<string, unknown>());
    if (tests.has(operator)) throw badQuery(source, 'it takes one value');
    tests.set(operator, operator === 'between' ? value?.split(',') : value);
  }
  return Object.fromEntries([...metrics].map(([metric, tests]) => [metric, Object.fromEntries(tests)]));
}

/** Many resources have a field named `labels`. With any value but a flag's, the parameter is a filter on that field. */
async function takeFlagUnlessFilter(exchange: Exchange, name: string): Promise<boolean | undefined> {
  const isField =
    exchange.resource.byName.has(name) && (await visibleNames(exchange.call, exchange.scope, 'aggregate')).has(name);
  if (!isField) return exchange.takeFlag(name);
  const flags = exchange.takeAll(
    name,
    ({ keys, value }) => keys.length === 0 && (value === 'true' || value === 'false'),
  );
  return flags.at(-1)?.value === 'true';
}
