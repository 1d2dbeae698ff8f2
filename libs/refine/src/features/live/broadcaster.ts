import type { LiveMessage } from '#wire';
import type { ChangeEvent } from '../../contract/events.js';
import type { Resource } from '../../contract/resource.js';
import { groupBy, type Row } from '../../contract/values.js';
import type { Pipeline } from '../../operations/call.js';
import type { ChangeListener } from '../../operations/changes.js';
import { type Audience, audienceOf } from './audience.js';
import type { Subscriber } from './subscriber.js';

/** Committed writes that may wait to be told. Past it, subscribers are better off reading again. */
const MOST_WAITING = 1000;
const CLOSING_MS = 100;

export interface Change extends Pick<ChangeEvent, 'type' | 'id' | 'after'> {
  formerAudience?: Audience;
}

/** Tells each subscriber of the changes to the rows that it may list. */
export class Broadcaster implements ChangeListener {
  readonly subscribers = new Set<Subscriber>();
  /** Who could list a row before it changed. Afterwards it may be gone, or outside their rules. */
  readonly #formerAudiences = new WeakMap<Row, Audience>();
  #queue = Promise.resolve();
  #waiting = 0;

  constructor(private readonly pipeline: Pipeline) {}

  watches(resource: Resource): boolean {
    for (const { resources } of this.subscribers) if (resources.has(resource)) return true;
    return false;
  }

  async changing(resource: Resource, rows: readonly Row[]): Promise<void> {
    const { transactions } = this.pipeline.storage;
    const transaction: unknown = transactions.orm && transactions.em.getTransactionContext();
    const audience = await this.audienceOf(resource, rows, transaction);
    for (const row of rows) this.#formerAudiences.set(row, audience);
  }

  changed(events: readonly ChangeEvent[]): void {
    const changes = events.map(({ type, id, before, after }) => {
      return { type, id, after, formerAudience: before && this.#formerAudiences.get(before) };
    });
    this.pipeline.storage.transactions.afterCommit(() =>
      this.enqueue(events[0]!.resource, changes, new Date().toISOString()),
    );
  }

  audienceOf(resource: Resource, rows: readonly Row[], transaction?: unknown): Promise<Audience> {
    return audienceOf(this.pipeline, this.#subscribersOf(resource), resource, rows, transaction);
  }

  /** Takes changes that are committed. */
  enqueue(resource: Resource, changes: readonly Change[], date: string): void {
    if (this.#waiting >= MOST_WAITING) return this.endStreams();
    this.#waiting++;
    // One at a time keeps the order, and the write's answer does not wait for it.
    this.#queue = this.#queue.then(() => this.#tell(resource, changes, date)).finally(() => this.#waiting--);
  }

  /** For subscribers who may have missed a change. They read again once they have reconnected. */
  endStreams(resource?: Resource): void {
    for (const subscriber of resource ? this.#subscribersOf(resource) : this.subscribers) subscriber.end();
  }

  /** Ends every stream, and waits until the database is no longer needed. */
  close(): Promise<void> {
    for (const subscriber of this.subscribers) subscriber.drop(CLOSING_MS);
    return this.#queue;
  }

  async #tell(resource: Resource, changes: readonly Change[], date: string): Promise<void> {
    const subscribers = this.#subscribersOf(resource);
    const rows = changes.flatMap<Row>(({ type, after }) => (type === 'deleted' ? [] : (after ?? [])));
    const audience = rows.length > 0 ? await audienceOf(this.pipeline, subscribers, resource, rows) : undefined;
    for (const subscriber of subscribers) {
      const typeOf = ({ type, id, formerAudience }: Change): LiveMessage['type'] | undefined => {
        if (type !== 'deleted' && audience?.get(subscriber)?.has(id)) return type === 'updated' ? type : 'created';
        return formerAudience?.get(subscriber)?.has(id) ? 'deleted' : undefined;
      };
      for (const [type, group] of groupBy(changes, typeOf))
        if (type)
          subscriber.send('change', {
            resource: resource.name,
            type,
            ids: group.map(({ id }) => id),
            date,
          } satisfies LiveMessage);
    }
  }

  #subscribersOf(resource: Resource): Subscriber[] {
    return [...this.subscribers].filter(({ resources }) => resources.has(resource));
  }
}
