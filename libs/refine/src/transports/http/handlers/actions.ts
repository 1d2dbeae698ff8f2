import { StreamableFile } from '@nestjs/common';
import type { ResourceAction } from '../../../contract/resource.js';
import { groupBy } from '../../../contract/values.js';
import { runAction } from '../../../core/operations/action.js';
import type { Exchange } from '../exchange.js';
import type { Reply } from '../route.js';
import { preconditionOf, refusePrecondition } from './preconditions.js';

export async function handleAction(exchange: Exchange, action: ResourceAction): Promise<Reply> {
  const { call, scope, id } = exchange;
  await call.access.demand(scope.resource, action);
  if (action.on === 'collection') refusePrecondition(exchange);
  const given = action.method === 'GET' ? inputInQuery(exchange) : exchange.body;
  const options = { input: await exchange.query('read', 'answer'), precondition: preconditionOf(exchange) };
  const result = await runAction(call, scope, action, id, given, options);
  return { body: result instanceof StreamableFile ? result : exchange.style.record(result) };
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
