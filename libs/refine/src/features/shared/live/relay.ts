import { randomUUID } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { ChangeEvent } from '../../../contract/events.js';
import { logFailure } from '../../../contract/log.js';
import type { Resource } from '../../../contract/resource.js';
import { chunksOf } from '../../../contract/sizes.js';
import { remember, type Row } from '../../../contract/values.js';
import type { ChangeListener, Pipeline } from '../../core-api.js';
import type { Redis } from '../../storage-api.js';
import type { Broadcaster } from './broadcaster.js';
import { ChangeLog } from './change-log.js';
import { splitChangedIds } from './changed-ids.js';
import type { BeforeWrite } from './changes.js';
import { Channels } from './channels.js';
import { type Committed, type Message, outlineOf, type RelayedChange } from './messages.js';
import { OpenWrites } from './open-writes.js';

/** For how long writes stop waiting for listeners that did not answer. */
const SKIP_WAITING_MS = 30_000;
/** Of how many rows an instance remembers who could list them, while other instances write them. */
const MOST_ASKED_ROWS = 300_000;

interface Question {
  id: string;
  answeredBy: Set<string>;
  onAnswer?: () => void;
}

/** A change that waits for its commit. */
interface Untold extends RelayedChange {
  /** The instances that answered its question in time. */
  answeredBy?: string[];
}

type Overflow = Map<Resource, ChangeLog<Untold>>;

/**
 * Carries changes between instances, each of which applies the rules for its own subscribers. To tell them that a row
 * has left their view, an instance must check who can see it before the change is committed. So an update or a delete
 * asks the instances that listen, and waits for them.
 */
export class Relay implements ChangeListener {
  readonly #channels: Channels;
  readonly #open = new Map<string, Question>();
  readonly #questionOf = new WeakMap<Row, Question>();
  /** What this instance found when other instances asked. A rollback is not announced, so these expire. */
  readonly #formers = new LRUCache<string, { former: BeforeWrite; rowsLeft: number }>({
    max: 10_000,
    maxSize: MOST_ASKED_ROWS,
    sizeCalculation: ({ rowsLeft }): number => rowsLeft,
    ttl: 600_000,
  });
  /** How many listeners a resource had, and how many of them answered, when some did not. */
  readonly #shortfalls = new LRUCache<Resource, { listeners: number; answers: number }>({
    max: 1000,
    ttl: SKIP_WAITING_MS,
  });
  readonly #writes: OpenWrites<Overflow>;
  #hasUntold = false;

  constructor(
    private readonly pipeline: Pipeline,
    private readonly redis: Redis,
    private readonly broadcaster: Broadcaster,
  ) {
    this.#channels = new Channels(redis, {
      isWanted: (resource): boolean => broadcaster.watches(resource),
      receive: (message, from): void =>
        void this.#receive(message, from).catch((error: unknown) => {
          logFailure('A message of another instance could not be read', error);
          broadcaster.endStreams();
        }),
    });
    this.#writes = new OpenWrites<Overflow>(pipeline.storage.transactions, {
      newOverflow: () => new Map(),
      committed: (overflow) => this.#tellOverflow(overflow),
      inDoubt: (resource) => this.#send({ kind: 'missed', resource: resource.name }, resource),
    });
    redis.everySecond(() => void this.#confess());
    // A rule may come to read another resource while its subscriber is connected.
    redis.everySecond(() => void this.follow(pipeline.registry.compiled().filter((each) => broadcaster.watches(each))));
  }

  async follow(resources: Iterable<Resource>): Promise<void> {
    await Promise.all([...resources].map((resource) => this.#channels.follow(resource)));
  }

  watches(resource: Resource): boolean {
    return this.#named(resource.name) === resource;
  }

  /** A rule may also read an entity that has no routes. */
  #named(name: string): Resource | undefined {
    const { registry } = this.pipeline;
    return registry.find(name) ?? registry.compiled().find((resource) => resource.name === name);
  }

  async changing(resource: Resource, rows: readonly Row[]): Promise<void> {
    for (const some of chunksOf(rows, () => 0)) await this.#ask(resource, some);
  }

  async #ask(resource: Resource, rows: readonly Row[]): Promise<void> {
    const question: Question = { id: randomUUID(), answeredBy: new Set() };
    for (const row of rows) this.#questionOf.set(row, question);
    this.#open.set(question.id, question);
    const outlines = rows.map((row) => outlineOf(resource, row));
    const message = { kind: 'question', resource: resource.name, question: question.id, rows: outlines } as const;
    const listeners = (await this.#channels.send(message, resource)) ?? 0;
    const expected = this.#answersToExpect(resource, listeners);
    if (question.answeredBy.size < expected) {
      let timer: NodeJS.Timeout | undefined;
      await new Promise<void>((resolve) => {
        timer = setTimeout(resolve, this.redis.timeoutMs);
        question.onAnswer = (): void => {
          if (question.answeredBy.size >= expected) resolve();
        };
      });
      clearTimeout(timer);
    }
    if (question.answeredBy.size < expected)
      this.#shortfalls.set(resource, { listeners, answers: question.answeredBy.size });
    this.#open.delete(question.id);
  }

  #answersToExpect(resource: Resource, listeners: number): number {
    if (!this.#channels.isListening) return 0;
    const shortfall = this.#shortfalls.get(resource);
    return shortfall?.listeners === listeners ? shortfall.answers : listeners;
  }

  changed(events: readonly ChangeEvent[]): void {
    const { resource } = events[0]!;
    const { transactions } = this.pipeline.storage;
    const changes = splitChangedIds(events).map(({ type, id, before, after }): Untold => {
      const question = before && this.#questionOf.get(before);
      const answeredBy = question && [...question.answeredBy];
      return { type, id, after: after && outlineOf(resource, after), question: question?.id, answeredBy };
    });
    const overflow = this.#writes.count(resource, changes.length);
    if (overflow) remember(overflow, resource, () => new ChangeLog<Untold>(transactions)).add(changes);
    else transactions.afterCommit(() => this.#tell(resource, changes));
  }

  async #tellOverflow(overflow: Overflow): Promise<void> {
    const committedAt = performance.now();
    for (const [resource, log] of overflow)
      for (const changes of log.pages()) {
        await this.#tell(resource, changes, { ageMs: performance.now() - committedAt });
        // Every stream will be ended, and each further page would wait for Redis in vain.
        if (this.#hasUntold) return;
      }
  }

  #tell(resource: Resource, untold: readonly Untold[], overflow?: Committed['overflow']): Promise<void> {
    const answered: Committed['answered'] = {};
    const changes = untold.map(({ answeredBy, ...change }) => {
      if (change.question !== undefined) answered[change.question] ??= answeredBy!;
      return change;
    });
    const date = new Date().toISOString();
    return this.#send({ kind: 'changes', resource: resource.name, date, changes, answered, overflow }, resource);
  }

  async #send(message: Message, resource?: Resource): Promise<void> {
    if ((await this.#channels.send(message, resource)) === undefined) this.#hasUntold = true;
  }

  async #confess(): Promise<void> {
    if (!this.#hasUntold) return;
    this.#hasUntold = false;
    await this.#send({ kind: 'missed' });
  }

  async #receive(message: Message, from: string): Promise<void> {
    const { broadcaster } = this;
    const { instance } = this.#channels;
    // Redis has counted this instance among the listeners to its own question.
    if (message.kind === 'answer' || (message.kind === 'question' && from === instance)) {
      const question = this.#open.get(message.question);
      // One that comes late shows that a silent instance is back.
      if (!question) return from === instance ? undefined : this.#shortfalls.clear();
      question.answeredBy.add(from);
      return question.onAnswer?.();
    }
    if (from === instance) return;
    if (message.kind === 'missed')
      return broadcaster.endStreams(message.resource === undefined ? undefined : this.#named(message.resource));

    const resource = this.#named(message.resource)!;
    if (message.kind === 'question') {
      const former = await broadcaster.formerOf(resource, message.rows);
      this.#formers.set(message.question, { former, rowsLeft: message.rows.length });
      await this.#channels.send({ kind: 'answer', question: message.question }, from);
      return;
    }
    const questions = Object.entries(message.answered);
    if (questions.some(([question, by]) => !by.includes(instance) || !this.#formers.has(question)))
      return broadcaster.endStreams(resource);
    const changes = message.changes.map(({ question, ...change }) => {
      const asked = question === undefined ? undefined : this.#formers.get(question)!;
      if (asked) asked.rowsLeft--;
      return { ...change, former: asked?.former };
    });
    // The changes of one question may come in several messages.
    for (const [question] of questions) if (this.#formers.get(question)!.rowsLeft <= 0) this.#formers.delete(question);
    const now = performance.now();
    if (message.overflow) broadcaster.enqueueBriefly(resource, changes, now - message.overflow.ageMs);
    else broadcaster.enqueue({ resource, changes, date: message.date, startedAt: now });
  }
}
