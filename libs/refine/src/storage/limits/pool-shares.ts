import { retryLater, unavailable } from '../../contract/errors.js';
import type { Requester } from '../../contract/requester.js';
import { remember } from '../../contract/values.js';
import { failureOf } from '../databases.js';
import { Watched } from './ticker.js';

/** A smaller pool has no connection to spare. */
const SMALLEST_SHARED_POOL = 3;

/**
 * Keeps one caller from taking every connection. Its requests of one kind get four fifths of the pool, and all its
 * requests nine tenths, so that even people who share an address get past a flood of searches. The rest wait their turn.
 */
export class PoolShares {
  #forKind = Infinity;
  #forCaller = Infinity;
  /** The requests that have a connection, or are in the pool's own queue. */
  readonly #active: Requester[] = [];
  readonly #waiting = new Map<string, Waiter[]>();

  resize(poolSize: number): void {
    if (poolSize < SMALLEST_SHARED_POOL) return;
    this.#forKind = Math.floor(poolSize * 0.8);
    this.#forCaller = Math.floor(poolSize * 0.9);
  }

  /** Runs work that takes a connection. A request counts once, so what it starts meanwhile never waits for itself. */
  use<T>(requester: Requester | undefined, work: () => Promise<T>): Promise<T> {
    if (!requester || this.#active.includes(requester)) return work();
    if (!this.#hasRoomFor(requester)) return this.#queue(requester).then(() => this.#run(requester, work));
    this.#active.push(requester);
    return this.#run(requester, work);
  }

  #run<T>(requester: Requester, work: () => Promise<T>): Promise<T> {
    const leave = (outcome: unknown): void => this.#leave(requester, outcome);
    try {
      const result = work();
      result.then(() => leave(undefined), leave);
      return result;
    } catch (error) {
      leave(error);
      throw error;
    }
  }

  #hasRoomFor(requester: Requester): boolean {
    if (this.#active.length < this.#forKind) return true;
    const { caller, kind } = requester;
    let [ofCaller, ofKind] = [0, 0];
    for (const other of this.#active) {
      if (other.caller !== caller) continue;
      ofCaller++;
      if (other.kind === kind) ofKind++;
    }
    return ofCaller < this.#forCaller && ofKind < this.#forKind;
  }

  #queue(requester: Requester): Promise<void> {
    return new Promise((admit, refuse) => {
      const queue = remember(this.#waiting, requester.caller, () => []);
      const dequeue = (): void => {
        queue.splice(queue.indexOf(waiter), 1);
        if (queue.length === 0) this.#waiting.delete(requester.caller);
      };
      const waiter: Waiter = new Waiter(requester, dequeue, admit, refuse);
      queue.push(waiter);
    });
  }

  #leave(requester: Requester, error: unknown): void {
    this.#active.splice(this.#active.indexOf(requester), 1);
    const queue = this.#waiting.size > 0 ? this.#waiting.get(requester.caller) : undefined;
    if (!queue) return;
    // They would each wait for the same failure in turn.
    if (error instanceof Error && failureOf(error) === 'outage') {
      for (const waiter of queue.slice()) waiter.end(unavailable('The database is not available. Try again', error));
      return;
    }
    const next = queue.find((waiter) => this.#hasRoomFor(waiter.requester));
    if (!next) return;
    this.#active.push(next.requester);
    next.end();
  }
}

/** A request that waits for another of its caller to end. */
class Waiter extends Watched {
  readonly #deadline: number;

  constructor(
    readonly requester: Requester,
    private readonly dequeue: () => void,
    private readonly admit: () => void,
    private readonly refuse: (error: Error) => void,
  ) {
    super();
    this.#deadline = performance.now() + requester.limits.statementMs;
    this.watch();
  }

  check(now: number): void {
    if (now < this.#deadline) return;
    const waited = `${this.requester.limits.statementMs} ms (limits.statementMs)`;
    this.end(retryLater('too_many_requests', `This request waited ${waited} for your others to end. Try again`, 1));
  }

  end(error?: Error): void {
    this.unwatch();
    this.dequeue();
    if (error) this.refuse(error);
    else this.admit();
  }
}
