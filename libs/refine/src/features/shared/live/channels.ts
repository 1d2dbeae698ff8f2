import { randomUUID } from 'node:crypto';
import type { Redis as Client } from 'ioredis';
import { logFailure } from '../../../contract/log.js';
import type { Resource } from '../../../contract/resource.js';
import { remember } from '../../../contract/values.js';
import type { Redis } from '../../storage-api.js';
import { decode, encode, type Message } from './messages.js';

/** How long a resource's channel is kept after its last subscriber, who is often about to reconnect. */
const LINGER_MS = 60_000;
const TO_ALL = 'all';

export interface Receiver {
  receive(message: Message, from: string): void;
  isWanted(resource: Resource): boolean;
}

/** An instance listens to a resource only while it has subscribers to it, so the others need not wait for it in vain. */
export class Channels {
  readonly instance = randomUUID();
  readonly #listener: Client;
  readonly #followed = new Map<Resource, { wantedAt: number; subscribed: Promise<void> }>();

  constructor(
    private readonly redis: Redis,
    receiver: Receiver,
  ) {
    this.#listener = redis.addConnection();
    this.#listener.on('message', (_channel: string, text: string) => {
      const message = decode(text);
      receiver.receive(message, message.from);
    });
    this.#listener.on('ready', () => {
      const names = [TO_ALL, this.instance, ...[...this.#followed.keys()].map(nameOf)];
      // Redis keeps nothing for a listener that was away.
      void this.#subscribe(names).then(() => receiver.receive({ kind: 'missed' }, ''));
    });
    redis.everySecond(() => {
      for (const [resource, followed] of this.#followed) {
        if (receiver.isWanted(resource)) followed.wantedAt = performance.now();
        if (performance.now() - followed.wantedAt < LINGER_MS) continue;
        this.#followed.delete(resource);
        this.#listener.unsubscribe(this.#channel(nameOf(resource))).catch(() => undefined);
      }
    });
  }

  get isListening(): boolean {
    return this.#listener.status === 'ready';
  }

  /** Resolves once messages about the resource arrive, or at once if Redis is down. */
  follow(resource: Resource): Promise<void> {
    const followed = remember(this.#followed, resource, () => ({
      wantedAt: 0,
      subscribed: this.#subscribe([nameOf(resource)]),
    }));
    followed.wantedAt = performance.now();
    return followed.subscribed;
  }

  /** To a resource's followers, to one instance, or to all. Gives how many listen, or nothing if it may not have been sent. */
  send(message: Message, to: Resource | string = TO_ALL): Promise<number | undefined> {
    const channel = this.#channel(typeof to === 'string' ? to : nameOf(to));
    return this.redis.client.publish(channel, encode(this.instance, message)).catch(() => undefined);
  }

  async #subscribe(names: readonly string[]): Promise<void> {
    try {
      await this.#listener.subscribe(...names.map((name) => this.#channel(name)));
    } catch (error) {
      // After any other failure it connects and subscribes again.
      if ((error as Error).name === 'ReplyError') logFailure('Live events of other instances will not arrive', error);
    }
  }

  #channel(name: string): string {
    return this.redis.channel(`live:${name}`);
  }
}

function nameOf(resource: Resource): string {
  return `resource:${resource.name}`;
}
