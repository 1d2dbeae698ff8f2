import { AsyncLocalStorage } from 'node:async_hooks';
import type { ServerResponse } from 'node:http';
import { PassThrough } from 'node:stream';
import type { LiveMessage } from '#wire';
import { stringifyJson } from '../../../contract/json-number.js';
import type { Resource } from '../../../contract/resource.js';
import type { Actor } from '../../core-api.js';
import type { FollowedList } from './followed-list.js';
import type { LiveOptions } from './options.js';

const LONGEST_TIMEOUT_MS = 2 ** 31 - 1;

/** The comment that ends a stream whose token has run out. */
export const TOKEN_EXPIRED = ': token expired';

/** Writes the events of one stream. */
export interface EventWriter {
  /** The answer's headers leave with the first thing that is written. */
  opened(subscriber: Subscriber): void;
  changed(subscriber: Subscriber, message: LiveMessage): void;
}

let lastNumber = 0;

/** One open stream of server-sent events. */
export class Subscriber {
  readonly number = ++lastNumber;
  readonly stream = new PassThrough();
  /** Runs code as part of the subscriber's own request, where the ORM has that request's filter parameters. */
  readonly inOwnRequest = AsyncLocalStorage.snapshot();
  /** When it was last told to read each list again. */
  readonly #toldAt = new Map<Resource, number>();
  readonly #timers: NodeJS.Timeout[] = [];
  #onDrain?: () => void;

  constructor(
    readonly actor: Actor,
    readonly resources: ReadonlySet<Resource>,
    /** Those of its lists that depend on other rows. */
    readonly lists: readonly FollowedList[],
    private readonly response: ServerResponse,
    private readonly writer: EventWriter,
    private readonly options: Required<LiveOptions>,
    private readonly onEnd: () => void,
  ) {
    const { expiresAt } = actor.caller;
    this.#timers.push(setInterval(() => this.comment(), options.heartbeatMs));
    if (expiresAt !== undefined)
      this.#timers.push(setTimeout(() => this.#expire(), Math.min(expiresAt - Date.now(), LONGEST_TIMEOUT_MS)));
    this.stream.on('drain', () => this.#onDrain?.());
    response.once('close', () => this.end());
    writer.opened(this);
  }

  get isOpen(): boolean {
    return this.stream.writable;
  }

  /** Whether a write of a resource may change one of its lists. */
  isConcernedWith(resource: Resource): boolean {
    return this.resources.has(resource) || this.lists.some((list) => list.dependsOn(resource));
  }

  readAgain(resource: Resource, date: string): void {
    this.#toldAt.set(resource, performance.now());
    this.tell({ resource: resource.name, type: 'updated', ids: [], date });
  }

  /** Whether it has been told to read a list again, and so will find there what was committed by some time. */
  readsAgainSince(resource: Resource, time: number): boolean {
    return (this.#toldAt.get(resource) ?? -Infinity) > time;
  }

  tell(message: LiveMessage): void {
    this.writer.changed(this, message);
  }

  send(event: string, data: object): void {
    this.#write(`event: ${event}\ndata: ${stringifyJson(data)}\n\n`);
  }

  comment(line = ':'): void {
    this.#write(`${line}\n\n`);
  }

  /** Waits until the consumer has taken what was sent, or has gone. */
  async drained(): Promise<void> {
    if (this.stream.writableNeedDrain) await new Promise<void>((resolve) => (this.#onDrain = resolve));
  }

  end(): void {
    this.#timers.forEach(clearTimeout);
    this.stream.end();
    this.#onDrain?.();
    this.onEnd();
  }

  /** Ends properly for a consumer that keeps up, and gives one that does not `waitMs` to read what is left. */
  drop(waitMs: number): void {
    this.end();
    setTimeout(() => this.response.destroy(), waitMs).unref();
  }

  #expire(): void {
    this.comment(TOKEN_EXPIRED);
    this.end();
  }

  #write(text: string): void {
    const { stream } = this;
    if (!stream.writable) return;
    if (stream.writableLength > this.options.backlogBytes) this.drop(0);
    else stream.write(text);
  }
}
