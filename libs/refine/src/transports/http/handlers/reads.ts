import { badQuery } from '../../../contract/errors.js';
import { aggregate } from '../../../core/operations/aggregate.js';
import { count, list } from '../../../core/operations/list.js';
import { read, readMany } from '../../../core/operations/read.js';
import type { Exchange } from '../exchange.js';
import type { Reply } from '../route.js';

export async function handleList(exchange: Exchange): Promise<Reply> {
  const input = await exchange.query('list');
  const result = await list(exchange.call, exchange.scope, input);
  const headers = result.total === undefined ? undefined : { 'X-Total-Count': String(result.total) };
  const page = { meta: input.unpaged ? {} : result.meta, offset: input.offset, fields: input.fields };
  return { body: exchange.style.list(result, input.unpaged ?? false), headers, holds: 'list', page };
}

export async function handleRead(exchange: Exchange): Promise<Reply> {
  const record = await read(exchange.call, exchange.scope, exchange.id, await exchange.query('read', 'record'));
  return { body: exchange.style.record(record), holds: 'record' };
}

export async function handleReadMany(exchange: Exchange): Promise<Reply> {
  const ids = exchange.takeList('ids');
  if (!ids) throw badQuery('ids', 'it is required, as in ids=1,2');
  const data = await readMany(exchange.call, exchange.scope, ids, await exchange.query('list', 'record'));
  return {
    body: exchange.style.bare ? data : { data, total: data.length },
    headers: { 'X-Total-Count': String(data.length) },
    holds: 'list',
  };
}

export async function handleCount(exchange: Exchange): Promise<Reply> {
  return { body: { count: await count(exchange.call, exchange.scope, await exchange.query('count', 'filter')) } };
}

export async function handleAggregate(exchange: Exchange): Promise<Reply> {
  const [groups = [], metrics = []] = [exchange.takeList('groupBy'), exchange.takeList('metrics')];
  const rows = await aggregate(
    exchange.call,
    exchange.scope,
    await exchange.query('aggregate', 'filter'),
    groups,
    metrics,
  );
  return { body: exchange.style.record(rows) };
}
