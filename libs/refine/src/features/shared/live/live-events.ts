import type { ServerResponse } from 'node:http';
import { StreamableFile } from '@nestjs/common';
import { unavailable } from '../../../contract/errors.js';
import type { Resource } from '../../../contract/resource.js';
import { remember } from '../../../contract/values.js';
import type { Pipeline } from '../../core-api.js';
import type { FeatureContext } from '../../feature.js';
import type { Exchange, Reply } from '../../http-api.js';
import { Broadcaster } from './broadcaster.js';
import { FollowedList } from './followed-list.js';
import { HierarchyListener } from './hierarchy.js';
import type { LiveFeatureOptions, LiveOptions } from './options.js';
import { Relay } from './relay.js';
import { type EventWriter, Subscriber } from './subscriber.js';

export const EVENT_STREAM = 'text/event-stream';
/** Proxies and compressing middleware would otherwise hold events back. */
const UNBUFFERED = { 'Cache-Control': 'no-store, no-transform', 'X-Accel-Buffering': 'no' };

const ofApps = new WeakMap<Pipeline, LiveEvents>();

/** Streams the changes that a caller may see. `/_live` and GraphQL's subscriptions differ only in how they write them. */
export class LiveEvents {
  readonly options: Required<LiveOptions>;
  readonly #broadcaster: Broadcaster;
  readonly #relay?: Relay;
  #closing = false;

  private constructor({ options, pipeline, redis }: FeatureContext) {
    // The settings in `live` hold for every feature's streams.
    const { live } = options as LiveFeatureOptions;
    const { heartbeatMs = 25_000, backlogBytes = 1024 * 1024 } = typeof live === 'object' ? live : {};
    this.options = { heartbeatMs, backlogBytes };
    this.#broadcaster = new Broadcaster(pipeline);
    if (redis) this.#relay = new Relay(pipeline, redis, this.#broadcaster);
    for (const listener of [this.#broadcaster, this.#relay])
      if (listener) pipeline.changes.subscribe(new HierarchyListener(pipeline, listener));
  }

  /** An app has one, which listens to writes from the first call on. */
  static of(context: FeatureContext): LiveEvents {
    return remember(ofApps, context.pipeline, () => new LiveEvents(context));
  }

  /** Answers a request with a stream. The caller must be allowed to list the resources. */
  async open(exchange: Exchange, resources: ReadonlySet<Resource>, writer: EventWriter): Promise<Reply> {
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
    const subscriber: Subscriber = new Subscriber(call.actor, resources, lists, response, writer, this.options, () =>
      subscribers.delete(subscriber),
    );
    subscribers.add(subscriber);
    if (exchange.request.method === 'HEAD' || response.destroyed) subscriber.end();
    return { body: new StreamableFile(subscriber.stream, { type: EVENT_STREAM }), headers: UNBUFFERED };
  }

  /** The server would wait for the streams for ever. */
  close(): Promise<void> {
    this.#closing = true;
    return this.#broadcaster.close();
  }
}
