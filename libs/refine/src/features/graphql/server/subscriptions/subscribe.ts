import { RefineException } from '../../../../contract/errors.js';
import type { Exchange, Reply } from '../../../http-api.js';
import { EVENT_STREAM, type LiveEvents } from '../../../shared/live/live-events.js';
import type { PreparedOperation } from '../../documents/prepared.js';
import { Selection } from './selection.js';
import { Subscription } from './subscription.js';

/** Answers a subscription with server-sent events, which a WebSocket passes on. It counts as one request. */
export function subscribe(
  exchange: Exchange,
  operations: readonly PreparedOperation[],
  events: LiveEvents,
): Promise<Reply> {
  const { unit } = exchange;
  return unit.run({ name: 'graphql', writes: false }, async () => {
    if (!exchange.header('accept')?.includes(EVENT_STREAM))
      throw new RefineException(
        'unsupported',
        'A subscription needs a WebSocket to this address, with the protocol of graphql-ws',
      );
    const [field, ...others] = operations.flatMap(({ fields }) => fields);
    if (!field || others.length > 0)
      throw new RefineException('invalid_query', 'A subscription takes exactly one field, and no batch');

    const selection = new Selection(field, unit);
    // A caller who may not list, or a bad filter, is refused now and not at the first change.
    await selection.read([]);
    const subscription = new Subscription(exchange.call.pipeline, selection, events.options.backlogBytes);
    return events.open(exchange, new Set([selection.topic.resource]), subscription);
  });
}
