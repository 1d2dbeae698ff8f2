import type { LiveMessage } from '#wire';
import type { ChangeEvent } from '../../../contract/events.js';
import { mapPaced } from '../../../contract/pacing.js';
import type { Resource } from '../../../contract/resource.js';
import { chunksOf } from '../../../contract/sizes.js';
import { groupBy, type Id, remember, type Row } from '../../../contract/values.js';
import { type ChangeListener, idOf, type Pipeline } from '../../core-api.js';
import { type Audience, audienceOf } from './audience.js';
import { splitChangedIds } from './changed-ids.js';
import { type BeforeWrite, type Change, isAdded, writtenOf } from './changes.js';
import { outlineOf } from './messages.js';
import { MovedLists, type Write } from './moved-lists.js';
import { MOST_ROWS, OpenWrites } from './open-writes.js';
import { Overflow } from './overflow.js';
import type { Subscriber } from './subscriber.js';

/** How much may wait to be told id by id. */
const MOST_WAITING = { batches: 1000, rows: 3 * MOST_ROWS };
/** While writes wait, the app's code that looks rows up is asked only once for this many of them. */
const WRITES_PER_LOOKUP = 100;
const CLOSING_MS = 100;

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
  readonly #writes: OpenWrites<Overflow>;
  #waitingRows = 0;
  /** Takes the committed changes that find no room, until its turn in the queue comes. */
  #overflow?: Overflow;
  #queue = Promise.resolve();
  #unasked = 0;

  constructor(private readonly pipeline: Pipeline) {
    const { transactions } = pipeline.storage;
    this.#writes = new OpenWrites(transactions, {
      newOverflow: () => new Overflow(transactions),
      committed: (overflow) => this.#enqueueOverflow(overflow, performance.now()),
      inDoubt: (resource) => this.endStreams(resource),
    });
  }

  watches(resource: Resource): boolean {
    for (const subscriber of this.subscribers) if (subscriber.isConcernedWith(resource)) return true;
    return false;
  }

  async changing(resource: Resource, rows: readonly Row[]): Promise<void> {
    const { transactions } = this.pipeline.storage;
    const transaction: unknown = transactions.orm && transactions.em.getTransactionContext();
    for (const some of chunksOf(rows, () => 0)) {
      const former = await this.formerOf(resource, some, transaction);
      await this.#rewind(former, resource, transaction);
      for (const row of some) this.#formers.set(row, former);
    }
  }

  changed(events: readonly ChangeEvent[]): void {
    const { resource, request, caller } = events[0]!;
    const writer = this.pipeline.storage.transactions.outermost ?? request ?? caller;
    const changes = splitChangedIds(events).map(({ type, id, before, after }) => {
      return { type, id, after: after && outlineOf(resource, after), former: before && this.#formers.get(before) };
    });
    const overflow = this.#writes.count(resource, changes.length);
    if (overflow) return overflow.add(resource, changes);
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
    if (this.#waiting.size >= MOST_WAITING.batches || this.#waitingRows >= MOST_WAITING.rows)
      return this.enqueueBriefly(given.resource, given.changes, performance.now());
    const batch = { ...given, committedAt: performance.now() };
    this.#waiting.add(batch);
    this.#waitingRows += batch.changes.length;
    // One at a time keeps the order, and the write's answer does not wait for it.
    this.#queue = this.#queue
      .then(() => this.#tell(batch))
      .then(() => this.#tellOfMoves(batch))
      .finally(() => {
        this.#waiting.delete(batch);
        this.#waitingRows -= batch.changes.length;
      });
  }

  /** Takes committed changes whose ids are not to be told. */
  enqueueBriefly(resource: Resource, changes: readonly Change[], committedAt: number): void {
    if (!this.#overflow) this.#enqueueOverflow((this.#overflow = new Overflow()), committedAt);
    this.#overflow.committedAt = Math.max(this.#overflow.committedAt, committedAt);
    this.#overflow.add(resource, changes);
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

  #enqueueOverflow(overflow: Overflow, committedAt: number): void {
    overflow.committedAt = committedAt;
    this.#queue = this.#queue.then(() => {
      if (this.#overflow === overflow) this.#overflow = undefined;
      return overflow.tell(this.pipeline, this.subscribers);
    });
  }

  async #rewind(
    { audience, dependence: { ids } }: BeforeWrite,
    resource: Resource,
    transaction: unknown,
  ): Promise<void> {
    const { outermost } = this.pipeline.storage.transactions;
    const earlier = outermost && this.#uncommitted.get(outermost);
    if (!earlier || !this.#subscribersOf(resource).some(({ lists }) => lists.length > 0)) return;
    const writes = [...groupBy(earlier, (batch) => batch.resource)].map(([written, batches]) =>
      writtenOf(
        written,
        batches.flatMap(({ changes }) => changes),
      ),
    );
    writes.push(...(this.#writes.overflow?.written ?? []));
    // A row that this transaction has already written keeps the audience found at that first write.
    const own = earlier.filter((batch) => batch.resource === resource);
    const told = new Set(own.flatMap(({ changes }) => changes.map(({ id }) => id)));
    await new MovedLists(this.pipeline).rewind(
      this.subscribers,
      audience,
      { resource, ids, told },
      writes,
      transaction,
    );
  }

  async #tell(batch: Batch): Promise<void> {
    const { resource, changes } = batch;
    const subscribers = this.#subscribersOf(resource);
    const rows = changes.flatMap<Row>(({ type, after }) => (type === 'deleted' ? [] : (after ?? [])));
    const audience = await audienceOf(this.pipeline, subscribers, resource, rows);
    await mapPaced(subscribers, (subscriber) => tellOne(subscriber, batch, audience));
  }

  async #tellOfMoves(batch: Batch): Promise<void> {
    if (![...this.subscribers].some(({ lists }) => lists.length > 0)) return;
    await new MovedLists(this.pipeline).tell(this.subscribers, this.#writeOf(batch), batch.date);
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

function tellOne(subscriber: Subscriber, { resource, changes, date }: Batch, audience: Audience): void {
  const typeOf = ({ type, id, former }: Change): LiveMessage['type'] | undefined => {
    if (type !== 'deleted' && audience.get(subscriber)?.has(id)) return type === 'updated' ? type : 'created';
    return former?.audience.get(subscriber)?.has(id) ? 'deleted' : undefined;
  };
  for (const [type, group] of groupBy(changes, typeOf)) {
    const ids = group.map(({ id }) => id);
    if (type) subscriber.tell({ resource: resource.name, type, ids, date });
  }
}
