import type { ServerResponse } from 'node:http';
import { Inject, Injectable, type OnModuleDestroy, StreamableFile } from '@nestjs/common';
import { badQuery, quoted, RefineException } from '../../contract/errors.js';
import type { LiveOptions } from '../../contract/options.js';
import type { Resource } from '../../contract/resource.js';
import { demandCounts } from '../../contract/scaling.js';
import { suggest } from '../../contract/suggest.js';
import type { Exchange } from '../../transports/http/exchange.js';
import { RouteTable } from '../../transports/http/route-table.js';
import type { Reply } from '../../transports/http/route.js';
import { OpenApi } from '../../transports/openapi/open-api.js';
import { listParameter } from '../../transports/openapi/parameters.js';
import { TEXT } from '../../contract/schema.js';
import { Pipeline } from '../../core/operations/call.js';
import { Redis } from '../../storage/redis/redis.js';
import { Broadcaster } from './broadcaster.js';
import { FollowedList } from './followed-list.js';
import { Relay } from './relay.js';
import { Subscriber } from './subscriber.js';

const DEFAULTS: Required<LiveOptions> = { heartbeatMs: 25_000, backlogBytes: 1024 * 1024 };
const TYPE = 'text/event-stream';
/** Proxies and compressing middleware would otherwise hold events back. */
const UNBUFFERED = { 'Cache-Control': 'no-store, no-transform', 'X-Accel-Buffering': 'no' };

/** Serves changes as server-sent events at `/_live`. */
@Injectable()
export class LiveFeature implements OnModuleDestroy {
  readonly #broadcaster: Broadcaster;
  readonly #relay?: Relay;
  #closing = false;

  constructor(
    @Inject(Pipeline) pipeline: Pipeline,
    @Inject(RouteTable) table: RouteTable,
    @Inject(OpenApi) openApi: OpenApi,
    @Inject(Redis) redis: Redis | null,
  ) {
    this.#broadcaster = new Broadcaster(pipeline);
    const { live } = pipeline.options;
    if (!live) return;
    const options = settingsOf(live === true ? {} : live);
    pipeline.changes.subscribe(this.#broadcaster);
    if (redis) pipeline.changes.subscribe((this.#relay = new Relay(pipeline, redis, this.#broadcaster)));
    table.add({ name: 'live', method: 'GET', path: '_live', handle: (exchange) => this.#connect(exchange, options) });
    openApi.describe('live', ({ visibility }) =>
      !visibility.allowsSome('list')
        ? []
        : {
            summary: 'Follow changes',
            description:
              'Server-sent events: `ready`, then a `change` with `{resource, type, ids, date}` after each commit. `ids` is empty when a change to other records moved some into or out of the list.',
            parameters: [listParameter('resources', TEXT, 'All that the caller may list, by default.')],
            responses: {
              200: { description: 'A stream that ends when the token does', content: { [TYPE]: { schema: TEXT } } },
            },
          },
    );
  }

  /** The server would wait for these connections for ever. */
  onModuleDestroy(): Promise<void> {
    this.#closing = true;
    return this.#broadcaster.close();
  }

  async #connect(exchange: Exchange, options: Required<LiveOptions>): Promise<Reply> {
    const resources = await resourcesOf(exchange);
    const { call } = exchange;
    const lists: FollowedList[] = [];
    for (const resource of resources) {
      const list = await FollowedList.of(call, resource);
      if (list) lists.push(list);
    }
    const read = call.pipeline.registry.compiled().filter((resource) => lists.some((list) => list.dependsOn(resource)));
    await this.#relay?.follow([...resources, ...read]);
    if (this.#closing)
      throw new RefineException('unavailable', 'The server is stopping', { headers: { 'Retry-After': '1' } });
    // Fastify wraps Node's response; Express extends it.
    const response = (exchange.response as { raw?: ServerResponse }).raw ?? (exchange.response as ServerResponse);
    const { subscribers } = this.#broadcaster;
    const subscriber: Subscriber = new Subscriber(call.actor, resources, lists, response, options, () =>
      subscribers.delete(subscriber),
    );
    subscribers.add(subscriber);
    if (exchange.request.method === 'HEAD' || response.destroyed) subscriber.end();
    return { body: new StreamableFile(subscriber.stream, { type: TYPE }), headers: UNBUFFERED };
  }
}

function settingsOf({
  heartbeatMs = DEFAULTS.heartbeatMs,
  backlogBytes = DEFAULTS.backlogBytes,
}: LiveOptions): Required<LiveOptions> {
  const settings = { heartbeatMs, backlogBytes };
  demandCounts('live', settings);
  return settings;
}

async function resourcesOf(exchange: Exchange): Promise<Set<Resource>> {
  const { call } = exchange;
  const names = exchange.takeList('resources');
  exchange.refuseRest();
  const listable = new Map<string, Resource>();
  for (const resource of call.pipeline.registry.all())
    if (resource.id && call.isOpen(resource, 'list') && (await call.access.allows(resource, 'list')))
      listable.set(resource.name, resource);
  if (listable.size === 0 && call.pipeline.options.auth && !call.actor.caller.user)
    throw new RefineException('unauthorized', 'Sign in to follow changes', {
      headers: { 'WWW-Authenticate': 'Bearer' },
    });
  const stray = names?.find((name) => !listable.has(name));
  if (stray !== undefined)
    throw badQuery('resources', `there is no resource ${quoted(stray)} to follow.${suggest(stray, listable.keys())}`);
  return new Set(names?.map((name) => listable.get(name)!) ?? listable.values());
}
