import { methodNotAllowed } from '../../../contract/errors.js';
import { isOverdue, nextTurn } from '../../../contract/pacing.js';
import { toArray } from '../../../contract/values.js';
import type { RequestMetadata } from '../../core-api.js';
import type { HttpContext } from '../../feature.js';
import { declaredWork, type Exchange, type Reply } from '../../http-api.js';
import type { LiveEvents } from '../../shared/live/live-events.js';
import type { PreparedOperation } from '../documents/prepared.js';
import type { GraphqlEngine } from '../engine.js';
import { answerOf, answerTypeFor } from './answers.js';
import { readRequests } from './read-requests.js';
import { subscribe } from './subscriptions/subscribe.js';

/** GraphQL over HTTP, as https://graphql.github.io/graphql-over-http describes it. */
export class Endpoint {
  constructor(
    private readonly engine: GraphqlEngine,
    private readonly server: HttpContext['server'],
    /** Absent when the schema has no subscriptions. */
    private readonly events?: LiveEvents,
  ) {}

  async answer(exchange: Exchange, metadata: RequestMetadata): Promise<Reply> {
    const type = answerTypeFor(exchange.header('accept'));
    // The type of a body that was too large to read is hidden until now.
    this.server.platform.reveal(exchange.request);
    const given = await readRequests(exchange, this.server.limits);
    const requests = toArray(given);
    const { actor } = exchange.call;
    const operations: PreparedOperation[] = [];
    for (const request of requests) {
      if (isOverdue()) await nextTurn();
      const prepared = await this.engine.prepare(request, actor, operations);
      if ('errors' in prepared) {
        // Nothing runs, but the rate limit and the telemetry must still see the request.
        await exchange.unit.run({ name: 'graphql', writes: false }, () => Promise.resolve());
        return answerOf(prepared, type, false);
      }
      operations.push(prepared);
    }

    if (operations.some((operation) => operation.type === 'subscription'))
      return subscribe(exchange, operations, this.events!);
    const onlyReads = operations.every((operation) => operation.type === 'query');
    if (!onlyReads && exchange.bound.route.method === 'GET') throw methodNotAllowed(['POST'], 'A mutation needs POST');
    declaredWork.set(exchange.request, { kind: requests[0]!.query, onlyReads });
    const results = await this.engine.execute(operations, actor, metadata);
    return answerOf(Array.isArray(given) ? results : results[0]!, type, 'data' in results[0]!);
  }
}
