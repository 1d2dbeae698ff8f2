import type { LiveMessage } from '#wire';
import type { ChangeEvent } from '../../contract/events.js';
import type { Resource } from '../../contract/resource.js';
import { groupBy, type Id, remember, type Row } from '../../contract/values.js';
import { type ChangeListener, idOf, type Pipeline } from '../core-api.js';
import { type Audience, audienceOf } from './audience.js';
import { splitChangedIds } from './changed-ids.js';
import { type Dependence, MovedLists, type Write, type Written } from './moved-lists.js';
import type { Subscriber } from './subscriber.js';

/** The most committed writes that may wait to be broadcast. Beyond that, subscribers are told to read again. */
const MOST_WAITING = 1000;
/** While writes wait, the app's code that looks rows up is asked only once for this many of them. */
const WRITES_PER_LOOKUP = 100;
const CLOSING_MS = 100;

/** What has to be found out about rows before they change. */
export interface BeforeWrite {
  /** Who could list them. Afterwards they may be gone, or outside their rules. */
  audience: Audience;
  dependence: Dependence;
  askedAt: number;
}

export interface Change extends Pick<ChangeEvent, 'type' | 'id' | 'after'> {
  former?: BeforeWrite;
}

/** The changes of one resource in one committed write. */
interface Batch {
  resource: Resource;
  changes: readonly Change[];
  date: string;
  startedAt: number;
  committedAt: number;
  /** All that its transaction changed, where that is known. */
  together?: readonly Pick<Batch, 'resource' | 'changes'>[];
}

/** Tells each subscriber of the changes to the rows that it may list, and of those that move rows of other lists. */
export class Broadcaster implements ChangeListener {
  readonly subscribers = new Set<Subscriber>();
  readonly #formers = new WeakMap<Row, BeforeWrite>();
  readonly #uncommitted = new WeakMap<object, Pick<Batch, 'resource' | 'changes'>[]>();
  readonly #waiting = new Set<Batch>();
  #queue = Promise.resolve();
  #unasked = 0;

  constructor(private readonly pipeline: Pipeline) {}

  watches(resource: Resource): boolean {
    for (const subscriber of this.subscribers) if (subscriber.isConcernedWith(resource)) return true;
    return false;
  }

  async changing(resource: Resource, rows: readonly Row[]): Promise<void> {
    const { transactions } = this.pipeline.storage;
    const transaction: unknown = transactions.orm && transactions.em.getTransactionContext();
    const former = await this.formerOf(resource, rows, transaction);
    const earlier = transactions.outermost && this.#uncommitted.get(transactions.outermost);
    if (earlier) await this.#rewind(former.audience, resource, rows, earlier, transaction);
    for (const row of rows) this.#formers.set(row, former);
  }

  changed(events: readonly ChangeEvent[]): void {
    const { resource, request, caller } = events[0]!;
    const writer = this.pipeline.storage.transactions.outermost ?? request ?? caller;
    const changes = splitChangedIds(events).map(({ type, id, before, after }) => {
      return { type, id, after, former: before && this.#formers.get(before) };
    });
    const together = remember(this.#uncommitted, writer, () => []);
    together.push({ resource, changes });
    const startedAt = performance.now();
    this.pipeline.storage.transactions.afterCommit(() => {
      this.#uncommitted.delete(writer);
      this.enqueue({ resource, changes, date: new Date().toISOString(), startedAt, together });
    });
  }

  async formerOf(resource: Resource, rows: readonly Row[], transaction?: unknown): Promise<BeforeWrite> {
    const { pipeline, subscribers } = this;
    const askedAt = performance.now();
    const ids = rows.map((row) => idOf(resource, row));
    const audience = await audienceOf(pipeline, this.#subscribersOf(resource), resource, rows, transaction);
    const dependence = await new MovedLists(pipeline).before([...subscribers], resource, ids, transaction);
    return { audience, dependence, askedAt };
  }

  /** Takes changes that are committed. */
  enqueue(given: Omit<Batch, 'committedAt'>): void {
    if (this.#waiting.size >= MOST_WAITING) return this.endStreams();
    const batch = { ...given, committedAt: performance.now() };
    this.#waiting.add(batch);
    // One at a time keeps the order, and the write's answer does not wait for it.
    this.#queue = this.#queue
      .then(() => this.#tell(batch))
      .then(() => this.#tellOfMoves(batch))
      .finally(() => this.#waiting.delete(batch));
  }

  /** For subscribers who may have missed a change. They read again once they have reconnected. */
  endStreams(resource?: Resource): void {
    for (const subscriber of this.subscribers) if (!resource || subscriber.isConcernedWith(resource)) subscriber.end();
  }

  /** Ends every stream, and waits until the database is no longer needed. */
  close(): Promise<void> {
    for (const subscriber of this.subscribers) subscriber.drop(CLOSING_MS);
    return this.#queue;
  }

  /** Subscribers know the rows as they were before the transaction began. Its earlier writes may have hidden or shown them. */
  async #rewind(
    audience: Audience,
    resource: Resource,
    rows: readonly Row[],
    earlier: NonNullable<Batch['together']>,
    transaction: unknown,
  ): Promise<void> {
    const writes = [...groupBy(earlier, (batch) => batch.resource)].map(([written, batches]) =>
      writtenOf(
        written,
        batches.flatMap(({ changes }) => changes),
      ),
    );
    // A row that this transaction has already written keeps the audience found at that first write.
    const own = earlier.filter((batch) => batch.resource === resource);
    const told = new Set(own.flatMap(({ changes }) => changes.map(({ id }) => id)));
    const ids = rows.map((row) => idOf(resource, row)).filter((id) => !told.has(id));
    if (ids.length === 0) return;
    const moved = new MovedLists(this.pipeline);
    for (const subscriber of this.subscribers) {
      const list = subscriber.lists.find((each) => each.resource === resource);
      if (!list || !writes.some((write) => list.dependsOn(write.resource))) continue;
      const listed = await moved.listedAhead(subscriber, list, writes, ids, transaction);
      if (!listed) continue;
      // The condition of a list that looks rows up may be out of date, so it may add subscribers but not remove any.
      const kept = [...(audience.get(subscriber) ?? [])].filter((id) => list.looksUp || told.has(id));
      audience.set(subscriber, new Set([...kept, ...listed]));
    }
  }

  async #tell({ resource, changes, date }: Batch): Promise<void> {
    const subscribers = this.#subscribersOf(resource);
    const rows = changes.flatMap<Row>(({ type, after }) => (type === 'deleted' ? [] : (after ?? [])));
    const audience = rows.length > 0 ? await audienceOf(this.pipeline, subscribers, resource, rows) : undefined;
    for (const subscriber of subscribers) {
      const typeOf = ({ type, id, former }: Change): LiveMessage['type'] | undefined => {
        if (type !== 'deleted' && audience?.get(subscriber)?.has(id)) return type === 'updated' ? type : 'created';
        return former?.audience.get(subscriber)?.has(id) ? 'deleted' : undefined;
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

  async #tellOfMoves(batch: Batch): Promise<void> {
    const subscribers = [...this.subscribers].filter(({ lists }) => lists.length > 0);
    if (subscribers.length === 0) return;
    const write = this.#writeOf(batch);
    const moved = new MovedLists(this.pipeline);
    for (const subscriber of subscribers)
      for (const { name } of await moved.after(subscriber, write))
        subscriber.send('change', { resource: name, type: 'updated', ids: [], date: batch.date } satisfies LiveMessage);
  }

  #writeOf(batch: Batch): Write {
    const { resource, changes } = batch;
    const formers = new Set(changes.flatMap(({ former }) => former ?? []));
    const asksAll = this.#waiting.size === 1 || ++this.#unasked >= WRITES_PER_LOOKUP;
    if (asksAll) this.#unasked = 0;
    const told = new Map<Resource, Id[]>();
    const toldOf = (listed: Resource): Id[] =>
      [...this.#waiting, ...(batch.together ?? [])]
        .filter((waiting) => waiting.resource === listed)
        .flatMap((waiting) => waiting.changes.filter((change) => waiting === batch || isAdded(change)))
        .map(({ id }) => id);
    return {
      ...writtenOf(resource, changes),
      startedAt: Math.min(batch.startedAt, ...[...formers].map(({ askedAt }) => askedAt)),
      committedAt: batch.committedAt,
      toldOf: (listed) => remember(told, listed, () => toldOf(listed)),
      asksAll,
    };
  }

  #subscribersOf(resource: Resource): Subscriber[] {
    return [...this.subscribers].filter(({ resources }) => resources.has(resource));
  }
}

function isAdded({ type }: Change): boolean {
  return type === 'created' || type === 'restored';
}

function writtenOf(resource: Resource, changes: readonly Change[]): Written {
  const changed = new Set(changes.flatMap(({ former }) => former?.dependence ?? []));
  return { resource, added: changes.filter(isAdded).map(({ id }) => id), changed: [...changed] };
}
