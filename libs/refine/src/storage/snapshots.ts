import { AsyncLocalStorage } from 'node:async_hooks';
import { IsolationLevel } from '@mikro-orm/core';
import type { Limits } from '../contract/limits.js';
import type { Transactions } from './transactions.js';

/** Each holds a connection for seconds, and the process has one thread to read them with. */
const MOST_AT_ONCE = 2;

/** Runs long reads that must see the database as it was at one moment. */
export class Snapshots {
  #running = 0;
  readonly #waiting: (() => void)[] = [];

  constructor(private readonly transactions: Transactions) {}

  /** Takes each step of `steps` in one transaction, which stays open until they end or the caller stops asking. */
  async *through<T>(limits: Limits, steps: AsyncGenerator<T, void>): AsyncGenerator<T, void> {
    if (this.#running < MOST_AT_ONCE) this.#running++;
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      const { inside, close } = await this.#open(limits);
      try {
        for (let step; !(step = await inside(() => steps.next())).done;) yield step.value;
      } finally {
        await close();
      }
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#running--;
    }
  }

  /** It is committed however it ends, as a read hook may have noted who saw the rows that were sent. */
  #open(limits: Limits): Promise<{ inside: <R>(work: () => R) => R; close: () => Promise<void> }> {
    return new Promise((resolve, reject) => {
      const hold = (): Promise<void> =>
        new Promise((release) => {
          const close = (): Promise<void> => {
            release();
            // The commit of a transaction in which a statement failed would hide that statement's error.
            return ended.catch(() => undefined);
          };
          resolve({ inside: AsyncLocalStorage.snapshot(), close });
        });
      const ended = this.transactions.runWithin(limits, hold, IsolationLevel.REPEATABLE_READ);
      ended.catch(reject);
    });
  }
}
