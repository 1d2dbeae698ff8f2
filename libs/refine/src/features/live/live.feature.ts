import type { ServerResponse } from 'node:http';
import { StreamableFile } from '@nestjs/common';
import { badQuery, quoted, signInRequired, unavailable } from '../../contract/errors.js';
import type { Resource } from '../../contract/resource.js';
import { TEXT } from '../../contract/schema.js';
import { suggest } from '../../contract/suggest.js';
import type { Pipeline } from '../core-api.js';
import type { Feature } from '../feature.js';
import { type Exchange, listParameter, type Reply } from '../http-api.js';
import type { Redis } from '../storage-api.js';
import { Broadcaster } from './broadcaster.js';
import { FollowedList } from './followed-list.js';
import { HierarchyListener } from './hierarchy.js';
import { LIVE_OPTIONS, type LiveFeatureOptions, type LiveOptions } from './options.js';
import { Relay } from './relay.js';
import { Subscriber } from './subscriber.js';

const TYPE = 'text/event-stream';
/** Proxies and compressing middleware would otherwise hold events back. */
const UNBUFFERED = { 'Cache-Control': 'no-store, no-transform', 'X-Accel-Buffering': 'no' };

/** Serves changes as server-sent events at `/_live`. */
export const liveFeature: Feature<LiveFeatureOptions> = {
  options: LIVE_OPTIONS,

  advertise: ({ live }) => ({ live: Boolean(live) }),

  setup({ options: { live }, pipeline, redis, http: { routes, openApi } }) {
    if (!live) return;
    const { heartbeatMs = 25_000, backlogBytes = 1024 * 1024 } = live === true ? {} : live;
    const streams = new EventStreams(pipeline, redis, { heartbeatMs, backlogBytes });
    routes.add({ name: 'live', method: 'GET', path: '_live', handle: (exchange) => streams.open(exchange) });
    openApi.describe('live', ({ visibility }) =>
      !visibility.allowsSome('list')
        ? []
        : {
            summary: 'Follow changes',
            description:
              'Server-sent events: `ready`, then a `change` with `{resource, type, ids, date}` after each commit. `ids` is empty when a change to other records moved some into or out of the list, or too many have changed.',
            parameters: [listParameter('resources', TEXT, 'All that the caller may list, by default.')],
            responses: {
              200: { description: 'A stream that ends when the token does', content: { [TYPE]: { schema: TEXT } } },
            },
          },
    );
    // The server would wait for these connections for ever.
    return { stop: () => streams.close() };
  },
};

class EventStreams {
  readonly #broadcaster: Broadcaster;
  readonly #relay?: Relay;
  #closing = false;

  constructor(
    pipeline: Pipeline,
    redis: Redis | null,
    private readonly options: Required<LiveOptions>,
  ) {
    this.#broadcaster = new Broadcaster(pipeline);
    if (redis) this.#relay = new Relay(pipeline, redis, this.#broadcaster);
    for (const listener of [this.#broadcaster, this.#relay])
      if (listener) pipeline.changes.subscribe(new HierarchyListener(pipeline, listener));
  }

  close(): Promise<void> {
    this.#closing = true;
    return this.#broadcaster.close();
  }

  async open(exchange: Exchange): Promise<Reply> {
    const resources = await resourcesOf(exchange);
    const { call } = exchange;
    const lists: FollowedList[] = [];
    for (const resource of resources) {
      const list = await FollowedList.of(call, resource);
      if (list) lists.push(list);
    }
    const read = call.pipeline.registry.compiled().filter((resource) => lists.some((list) => list.dependsOn(resource)));
    await this.#relay?.follow([...resources, ...read]);
    if (this.#closing) throw unavailable('The server is stopping');
    // Fastify wraps Node's response; Express extends it.
    const response = (exchange.response as { raw?: ServerResponse }).raw ?? (exchange.response as ServerResponse);
    const { subscribers } = this.#broadcaster;
    const subscriber: Subscriber = new Subscriber(call.actor, resources, lists, response, this.options, () =>
      subscribers.delete(subscriber),
    );
    subscribers.add(subscriber);
    if (exchange.request.method === 'HEAD' || response.destroyed) subscriber.end();
    return { body: new StreamableFile(subscriber.stream, { type: TYPE }), headers: UNBUFFERED };
  }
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
    throw signInRequired('follow changes');
  const stray = names?.find((name) => !listable.has(name));
  if (stray !== undefined)
    throw badQuery('resources', `there is no resource ${quoted(stray)} to follow.${suggest(stray, listable.keys())}`);
  return new Set(names?.map((name) => listable.get(name)!) ?? listable.values());
}
