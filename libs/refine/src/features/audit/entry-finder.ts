import type { Condition, Query } from '../../contract/query.js';
import type { Resource } from '../../contract/resource.js';
import { CHUNK_ROWS } from '../../contract/sizes.js';
import { groupBy, type Id, type Row } from '../../contract/values.js';
import { ALWAYS, and, type Call, compare, idIn, idQueryOf, not, oneOf, or } from '../core-api.js';
import { FORMAT_VERSION } from '../storage-api.js';
import { entriesOf, type EntryScope } from './scope.js';
import { ascending, inSteps } from './steps.js';
import { columnOf } from './table.js';

/** Which entries are asked for, and in what order. */
export type EntryQuery = Pick<Query, 'where' | 'sort' | 'keyset'>;

/** Yields the number of rows that each of its steps has read, and returns the ids of the entries. */
type Search = AsyncGenerator<number, Id[]>;

/** The rows that are read by records before the log is tried, so that a caller who has few never waits for a scan of it. */
const HEAD_START = CHUNK_ROWS;
/** The search by records sorts what it has found in one statement. Past this many, it leaves the page to the other. */
const MOST_IDS = 50_000;

/**
 * Finds the entries in a caller's scope. Rules are about records, which may be in any store, so no join can apply them
 * to the log. Going through the log is quick where the caller's entries are common, and going through their records
 * where those are few. The two searches take turns, and the first to finish has the answer.
 */
export class EntryFinder {
  constructor(
    private readonly call: Call,
    private readonly log: Resource,
    private readonly scope: EntryScope,
  ) {}

  async find(query: EntryQuery, offset: number, limit: number): Promise<Id[]> {
    const { conditions, records, isOneRequest } = this.scope;
    if (records.length === 0) return this.#ids(query, or(...conditions), { offset, limit });
    const wanted = offset + limit;
    const searches = [{ search: this.#byLog(query, wanted), read: HEAD_START }];
    if (!isOneRequest) searches.push({ search: this.#byRecords(query, wanted), read: 0 });
    for (;;) {
      const next = searches.reduce((least, other) => (other.read < least.read ? other : least));
      const step = await next.search.next();
      if (step.done) return step.value.slice(offset, wanted);
      next.read += step.value;
    }
  }

  /** A page, and the total unless more than `ahead` entries follow it. */
  async findCounting(
    query: EntryQuery,
    offset: number,
    limit: number,
    ahead: number,
  ): Promise<{ ids: Id[]; total?: number }> {
    // A search would have to start again for the entries ahead, while the database alone can skip to the last of them.
    const searches = this.scope.records.length > 0;
    const wanted = searches ? limit + ahead + 1 : limit;
    const found = await this.find(query, offset, wanted);
    const ids = found.slice(0, limit);
    if (found.length === wanted) {
      if (searches || (await this.find(query, offset + limit + ahead, 1)).length > 0) return { ids };
    } else if (found.length > 0 || offset === 0) return { ids, total: offset + found.length };
    return { ids, total: await this.count(query.where) };
  }

  /** Its cost grows with the caller's records and entries. */
  async count(where: Condition): Promise<number> {
    const query = { ...idQueryOf(this.log), limit: 0, total: 'exact' } as const;
    const countOf = async (condition: Condition): Promise<number> =>
      (await this.call.storage.find({ ...query, where: this.#known(where, condition) })).total!;
    const direct = or(...this.scope.conditions);
    let total = await countOf(direct);
    for (const records of this.scope.records)
      for await (const { recordIds } of records.all())
        total += await countOf(and(entriesOf(this.log, records, recordIds), not(direct)));
    return total;
  }

  /** Reads the log in order, and asks about the records that it meets. */
  async *#byLog({ where, sort, keyset }: EntryQuery, wanted: number): Search {
    const query = idQueryOf(this.log);
    const columns = (['resource', 'recordId', 'superseded'] as const).map((name) => columnOf(this.log, name).field);
    const steps = inSteps(this.call, {
      ...query,
      fields: [...query.fields, ...columns],
      where: this.#known(where, oneOf(columnOf(this.log, 'resource'), this.scope.names)),
      sort,
      keyset: keyset ?? {},
    });
    const found: Id[] = [];
    for await (const entries of steps) {
      found.push(...(await this.#inScope(entries)));
      if (found.length >= wanted) break;
      yield entries.length;
    }
    return found;
  }

  async #inScope(entries: readonly Row[]): Promise<Id[]> {
    const { conditions, records } = this.scope;
    const passed = new Set<Id>();
    const current = groupBy(
      entries.filter(({ superseded }) => !superseded),
      ({ resource }) => resource,
    );
    for (const ofResource of records) {
      const own = current.get(ofResource.resource.name) ?? [];
      const audited = new Set(await ofResource.among(own.map(({ recordId }) => recordId as string)));
      for (const { id, recordId } of own) if (audited.has(recordId as string)) passed.add(id as Id);
    }
    const ids = entries.map(({ id }) => id as Id);
    const rest = idIn(
      this.log.id!,
      ids.filter((id) => !passed.has(id)),
    );
    for (const id of await this.#ids({ where: rest, sort: [] }, or(...conditions))) passed.add(id);
    return ids.filter((id) => passed.has(id));
  }

  /** Reads every entry of the caller's records, and keeps those that come first. */
  async *#byRecords(query: EntryQuery, wanted: number): Search {
    const { log } = this;
    const first = (ids: Iterable<Id>): Promise<Id[]> => this.#ids(query, idIn(log.id!, ids), { limit: wanted });
    let found = new Set<Id>();
    const keep = async (ids: readonly Id[]): Promise<void> => {
      for (const id of ids) found.add(id);
      if (found.size > 2 * wanted + CHUNK_ROWS) found = new Set(await first(found));
    };
    for (const records of this.scope.records)
      for await (const { recordIds, read } of records.all()) {
        yield read;
        for await (const ids of this.#inAnyOrder(and(query.where, entriesOf(log, records, recordIds)))) {
          await keep(ids);
          yield found.size > MOST_IDS ? Infinity : ids.length;
        }
      }
    // One by one, as each has its own index.
    for (const condition of this.scope.conditions) await keep(await this.#ids(query, condition, { limit: wanted }));
    return first(found);
  }

  /**
   * The ids of all the entries that match, some perhaps twice. No index has the order that is asked for here: a planner
   * would walk that index, through the whole log, in the hope of meeting these entries early.
   */
  async *#inAnyOrder(where: Condition): AsyncGenerator<Id[]> {
    const { log } = this;
    const some = await this.#ids({ where, sort: [] }, ALWAYS, { limit: CHUNK_ROWS });
    yield some;
    if (some.length < CHUNK_ROWS) return;
    const sort = ascending([columnOf(log, 'formatVersion').field, log.id!]);
    for await (const entries of inSteps(this.call, { ...idQueryOf(log), where: this.#known(where), sort, keyset: {} }))
      yield entries.map(({ id }) => id as Id);
  }

  async #ids(query: EntryQuery, among: Condition, window: Pick<Query, 'offset' | 'limit'> = {}): Promise<Id[]> {
    const { sort, keyset } = query;
    const where = this.#known(query.where, among);
    const { rows } = await this.call.storage.find({ ...idQueryOf(this.log), where, sort, keyset, ...window });
    return rows.map(({ id }) => id as Id);
  }

  /** Entries that a newer release wrote are left out, as their format is unknown. The rest of the log still works. */
  #known(...conditions: Condition[]): Condition {
    return and(compare(columnOf(this.log, 'formatVersion'), 'lte', FORMAT_VERSION), ...conditions);
  }
}
