import { setTimeout } from 'node:timers/promises';
import type { ClientSession, TransactionOptions } from 'mongodb';
import { RefineException } from '../../contract/errors.js';
import type { Limits } from '../../contract/limits.js';
import { remember } from '../../contract/values.js';
import { observedSession } from '../../patches/mongodb-connection.js';
import { tookTooLong } from '../timeout.js';
import { changedMeanwhile, isTransient } from './failures.js';

type Command<T> = (session: ClientSession) => Promise<T>;

const LONGEST_PAUSE_MS = 100;

/** How a transaction is started again, and for how long that is tried. */
export interface Restart {
  options: TransactionOptions;
  limits: Limits;
}

const journals = new WeakMap<object, Journal>();

/** The journal of the ORM's transaction context. One that the app has opened gets a journal that cannot restart it. */
export function journalOf(context: unknown): Journal | undefined {
  if (!context) return undefined;
  return remember(journals, context, () => new Journal(context as ClientSession));
}

/** The same, only if the module has a part in the transaction. */
export function keptJournalOf(context: unknown): Journal | undefined {
  return journals.get(context as object);
}

/**
 * MongoDB has no savepoints, waits for no lock, and ends a transaction at its first error. So the writes of a
 * transaction are noted, and it goes back to an earlier point by starting again and repeating them. A write is
 * repeated only on the very documents that it met the first time.
 */
export class Journal {
  /** Why the transaction cannot go on, once that is certain. */
  failure: Error | undefined;
  readonly #writes: Command<unknown>[] = [];
  #queue: Promise<unknown> = Promise.resolve();
  /** Set while the server's transaction is not what the journal says. */
  #stale: { cause?: unknown } | undefined;
  /** The commands that went past the ORM, which nothing can repeat. */
  #unseen = 0;
  #repeatingMs = 0;

  constructor(
    readonly session: ClientSession,
    private readonly restart?: Restart,
  ) {}

  /** A transaction context of its own for each level, as on SQL. To the app it is the session. */
  context(nested: boolean): ClientSession {
    const context = observedSession(this.session, nested, () => this.markUnrepeatable());
    journals.set(context, this);
    return context;
  }

  markUnrepeatable(): void {
    this.#unseen++;
    // The command would not see the transaction that the journal describes.
    if (this.#stale) this.failure ??= cannotUndo(this.#stale.cause);
  }

  /** A session takes one command at a time. */
  read<T>(command: Command<T>): Promise<T> {
    const result = this.#queue.then(() => this.#persist(command));
    this.#queue = result.catch(() => undefined);
    return result;
  }

  /** `repeat` is given the first result, and throws if it cannot do the same. */
  write<T>(command: Command<T>, repeat: (session: ClientSession, first: T) => Promise<unknown> = command): Promise<T> {
    return this.read(async (session) => {
      const result = await command(session);
      this.#writes.push((again) => repeat(again, result));
      return result;
    });
  }

  /** Returns what goes back to this point. That costs nothing unless the transaction then goes on. */
  async savepoint(): Promise<() => Promise<void>> {
    await this.catchUp();
    const [writes, unseen] = [this.#writes.length, this.#unseen];
    return async () => {
      await this.#queue;
      if (this.#writes.splice(writes).length > 0 || this.#unseen > unseen) this.#stale ??= {};
    };
  }

  /** Makes the server's transaction what the journal says. */
  catchUp(): Promise<void> {
    return this.read(() => Promise.resolve());
  }

  async #persist<T>(command: Command<T>): Promise<T> {
    const start = performance.now();
    for (let pause = 2; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
      if (this.failure) throw this.failure;
      try {
        if (this.#stale) await this.#repeat(this.#stale.cause);
        return await command(this.session);
      } catch (cause) {
        this.#stale = { cause };
        if (!isTransient(cause) || !this.#canRestart()) throw cause;
        const { limits } = this.restart!;
        // The ORM rethrows it as an error of its own, so it is kept for the rollback to throw.
        if (performance.now() - start > limits.statementMs) throw (this.failure = tookTooLong(limits, true));
        await setTimeout(pause * Math.random());
      }
    }
  }

  #canRestart(): boolean {
    return this.restart !== undefined && this.#unseen === 0 && this.#repeatingMs < this.restart.limits.statementMs;
  }

  async #repeat(cause: unknown): Promise<void> {
    if (!this.#canRestart()) throw (this.failure = isTransient(cause) ? changedMeanwhile() : cannotUndo(cause));
    const { session } = this;
    const start = performance.now();
    try {
      await session.abortTransaction();
      session.startTransaction(this.restart!.options);
      for (const write of this.#writes) await write(session);
      this.#stale = undefined;
    } catch (error) {
      throw isTransient(error) ? error : (this.failure = changedMeanwhile(error));
    } finally {
      this.#repeatingMs += performance.now() - start;
    }
  }
}

function cannotUndo(cause: unknown): RefineException {
  const message = 'MongoDB cannot undo just the part of this transaction that failed, so nothing was stored';
  return new RefineException('unsupported', message, { cause });
}
