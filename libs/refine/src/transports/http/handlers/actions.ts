import { StreamableFile } from '@nestjs/common';
import type { ResourceAction } from '../../../contract/resource.js';
import { groupBy } from '../../../contract/values.js';
import type { OperationInput } from '../../../core/requests.js';
import { tagAfterWrite, tagHeaderOf } from '../etags.js';
import type { Exchange } from '../exchange.js';
import type { Reply } from '../route.js';
import { preconditionOf, refusePrecondition } from './preconditions.js';

export async function handleAction(exchange: Exchange, action: ResourceAction): Promise<Reply> {
  const input = async (): Promise<OperationInput<'action'>> => {
    if (action.on === 'collection') refusePrecondition(exchange);
    const data = action.method === 'GET' ? inputInQuery(exchange) : exchange.body;
    return {
      id: exchange.id,
      data,
      query: await exchange.query('read', 'answer'),
      precondition: preconditionOf(exchange),
      afterWrite: action.writes ? tagAfterWrite(exchange) : undefined,
    };
  };
  const result = await exchange.execute('action', input, action);
  return {
    body: result instanceof StreamableFile ? result : exchange.style.record(result),
    headers: tagHeaderOf(exchange),
  };
}

function inputInQuery(exchange: Exchange): object {
  const groups = [...groupBy(exchange.takeRest(), ({ name }) => name)];
  return Object.fromEntries(
    groups.map(([name, group]) => [
      name,
      group.length === 1 && group[0]!.keys.length === 0 ? group[0]!.value : group.map(({ value }) => value),
    ]),
  );
}
