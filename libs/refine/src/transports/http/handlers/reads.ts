import { badQuery } from '../../../contract/errors.js';
import type { ListResult } from '../../../core/requests.js';
import type { Exchange } from '../exchange.js';
import { childrenSuffixOf, coversChildren } from '../record-tags.js';
import type { Reply } from '../route.js';

export async function handleList(exchange: Exchange): Promise<Reply> {
  const result = await exchange.execute('list', async () => ({ query: await exchange.query('list') }));
  const { unpaged, offset, fields } = exchange.input!;
  const reply = listReply(exchange, result);
  reply.page = { meta: unpaged ? {} : result.meta, offset, fields };
  return reply;
}

export function listReply({ style, input }: Exchange, result: ListResult): Reply {
  const headers = result.total === undefined ? undefined : { 'X-Total-Count': String(result.total) };
  return { body: style.list(result, input?.unpaged ?? false), headers, holds: 'list' };
}

export async function handleRead(exchange: Exchange): Promise<Reply> {
  const { id, style } = exchange;
  const record = await exchange.execute('read', async () => ({ id, query: await exchange.query('read', 'record') }));
  const tagSuffix = coversChildren(exchange) ? await childrenSuffixOf(exchange) : undefined;
  return { body: style.record(record), holds: 'record', tagSuffix };
}

export async function handleReadMany(exchange: Exchange): Promise<Reply> {
  const ids = exchange.takeList('ids');
  if (!ids) throw badQuery('ids', 'it is required, as in ids=1,2');
  const data = await exchange.execute('readMany', async () => ({ ids, query: await exchange.query('list', 'record') }));
  return {
    body: exchange.style.bare ? data : { data, total: data.length },
    headers: { 'X-Total-Count': String(data.length) },
    holds: 'list',
  };
}

export async function handleCount(exchange: Exchange): Promise<Reply> {
  const count = await exchange.execute('count', async () => ({ query: await exchange.query('count', 'filter') }));
  return { body: { count } };
}
