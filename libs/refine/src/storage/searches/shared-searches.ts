import { AsyncLocalStorage } from 'node:async_hooks';
import { EntityRepository } from '@mikro-orm/core';
import { isOverdue, nextTurn } from '../../contract/pacing.js';
import { isMapped, type Resource } from '../../contract/resource.js';
import { groupBy, type Id, remember } from '../../contract/values.js';
import { keyOfCondition } from '../../query/condition-key.js';
import { and, NEVER } from '../../query/conditions.js';
import { idQueryOf } from '../../query/selection.js';
import { idOf } from '../../resource/ids.js';
import type { Storage } from '../storage.js';
import { findByPages, needsPages } from './find-by-pages.js';
import { findEach, type PlacedSearch, type Search } from './find-each.js';
import { filtersKeyOf, sessionKeyOf } from './orm-keys.js';

interface Pending extends PlacedSearch {
  /** The same for searches that one statement can answer. */
  readonly statementKey: string;
  outcome?: Promise<readonly Id[]>;
}

/**
 * Runs a task for each of many callers, with the statements of one. Tasks take turns. Each runs until it ends or waits
 * for a search, and when all of them wait, their searches are made together.
 */
export class SharedSearches {
  readonly #known = new Map<string, Pending>();
  readonly #amongKeys = new WeakMap<object, number>();
  readonly #amongs = new Map<string, number>();
  #turns: (() => void)[] = [];
  #unasked: Pending[] = [];
  #endTurn = (): void => undefined;

  constructor(private readonly storage: Storage) {}

  /** A task must not reject, and must wait for each `find` before the next. */
  async forEach<T>(items: Iterable<T>, task: (item: T) => Promise<unknown>): Promise<void> {
    this.#turns = [...items].map((item) => () => void task(item).finally(() => this.#endTurn()));
    while (this.#turns.length > 0) {
      for (const turn of this.#turns.splice(0)) {
        if (isOverdue()) await nextTurn();
        await new Promise<void>((resolve) => {
          this.#endTurn = resolve;
          turn();
        });
      }
      for (const searches of groupBy(this.#unasked.splice(0), ({ statementKey }) => statementKey).values())
        await this.#ask(searches);
    }
  }

  /** The ids of the rows that match, as the running request sees them. Equal searches get the same array. */
  async find(search: Search): Promise<readonly Id[]> {
    const { resource, among, where, limit } = search;
    if (among === NEVER || where === NEVER) return [];
    const { transactions } = this.storage;
    const em = transactions.orm && transactions.em;
    const statementKey = `${resource.className} ${em ? sessionKeyOf(em) : ''}`;
    const rowsKey = `${this.#keyOfAmong(search)} ${limit} ${em ? await filtersKeyOf(em, search) : ''}`;
    const pending = remember(this.#known, `${statementKey} ${rowsKey} ${keyOfCondition(where)}`, () => {
      const added: Pending = { ...search, statementKey, rowsKey, inRequest: AsyncLocalStorage.snapshot() };
      this.#unasked.push(added);
      return added;
    });
    if (!pending.outcome)
      await new Promise<void>((resume) => {
        this.#turns.push(resume);
        this.#endTurn();
      });
    // A search that was not answered with others is made alone.
    return (pending.outcome ??= this.#findAlone(search));
  }

  async #ask(searches: readonly Pending[]): Promise<void> {
    if (searches.length === 1 || !this.#hasPlainRows(searches[0]!.resource)) return;
    const paged = [...groupBy(searches, ({ rowsKey }) => rowsKey).values()].filter(needsPages);
    for (const some of paged) await this.#answer(some, findByPages);
    const taken = new Set(paged.flat());
    await this.#answer(
      searches.filter((search) => !taken.has(search)),
      findEach,
    );
  }

  /** One condition that the database refuses must fail only its own task, so after a failure each is tried alone. */
  async #answer(searches: readonly Pending[], find: typeof findEach): Promise<void> {
    const found = await searches[0]?.inRequest(() => find(this.storage, searches)).catch(() => undefined);
    for (const [at, ids] of found?.entries() ?? []) searches[at]!.outcome = Promise.resolve(ids);
  }

  async #findAlone({ resource, among, where, limit }: Search): Promise<Id[]> {
    const { rows } = await this.storage.find({ ...idQueryOf(resource), where: and(among, where), limit });
    return rows.map((row) => idOf(resource, row));
  }

  /** Only the ORM can read rows that the app's own repository or function decides on. */
  #hasPlainRows(resource: Resource): boolean {
    if (!isMapped(resource)) return true;
    const { virtual, class: entity } = resource.metadata;
    return !virtual && this.storage.transactions.em.getRepository(entity).find === EntityRepository.prototype.find;
  }

  /** A number stands for the text, which may hold thousands of ids. */
  #keyOfAmong({ among }: Search): number {
    return remember(this.#amongKeys, among, () =>
      remember(this.#amongs, keyOfCondition(among), () => this.#amongs.size),
    );
  }
}
