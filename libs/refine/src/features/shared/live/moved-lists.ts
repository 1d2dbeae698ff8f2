import type { Condition } from '../../../contract/query.js';
import type { Resource } from '../../../contract/resource.js';
import { type Id, remember } from '../../../contract/values.js';
import { ALWAYS, and, idIn, keyOfCondition, not, type Pipeline, relationsIn } from '../../core-api.js';
import { SharedSearches } from '../../storage-api.js';
import { asSubscriber, type Audience } from './audience.js';
import type { FollowedList } from './followed-list.js';
import { affectedRows, changeOfStep, formerly, keysThrough, movedRows, type StepChange } from './step-changes.js';
import { keyOfStep, stepsInto } from './steps.js';
import type { Subscriber } from './subscriber.js';

const FIRST_CANDIDATES = 100;

/** How lists depended on some rows just before those changed. */
export interface Dependence {
  ids: readonly Id[];
  lists: Map<FollowedList, { condition: Condition; keys: Map<string, readonly Id[]> }>;
}

/** What was written of one resource. */
export interface Written {
  resource: Resource;
  /** The rows that were not there for any rule: new ones, and those out of the trash. */
  added: readonly Id[];
  changed: readonly Dependence[];
}

/** A committed write of one resource. */
export interface Write extends Written {
  /** A time before its commit. */
  startedAt: number;
  /** A time after its commit. */
  committedAt: number;
  /** The rows of a resource that have events of their own, in this write or in one that waits behind it. */
  toldOf: (resource: Resource) => readonly Id[];
  /** Whether to ask the lists that look rows up, even if none of their steps has changed. */
  asksAll: boolean;
}

/** Finds the lists that one write moves rows into or out of. All the subscribers share its statements. */
export class MovedLists {
  readonly #searches: SharedSearches;

  constructor(private readonly pipeline: Pipeline) {
    this.#searches = new SharedSearches(pipeline.storage);
  }

  /** Runs before the commit. With a `transaction`, it looks from inside that. */
  async before(
    subscribers: Iterable<Subscriber>,
    resource: Resource,
    ids: readonly Id[],
    transaction?: unknown,
  ): Promise<Dependence> {
    const lists: Dependence['lists'] = new Map();
    await this.#searches.forEach(withLists(subscribers), async (subscriber) => {
      for (const list of subscriber.lists) {
        if (stepsInto(list.condition, resource).length === 0) continue;
        await asSubscriber(this.pipeline, subscriber, list.resource, transaction, async () => {
          const condition = list.looksUp ? list.condition : await this.#conditionOf(subscriber, list);
          const keys = new Map<string, readonly Id[]>();
          for (const step of stepsInto(condition, resource))
            keys.set(keyOfStep(step), await keysThrough(this.#searches, step, resource, ids));
          lists.set(list, { condition, keys });
        });
      }
    });
    return { ids, lists };
  }

  /**
   * Subscribers know rows as they were before the running transaction began, and its earlier `writes` may have hidden or
   * shown them. This corrects the audience of some rows, apart from those that it has `told` of already.
   */
  async rewind(
    subscribers: Iterable<Subscriber>,
    audience: Audience,
    { resource, ids, told }: { resource: Resource; ids: readonly Id[]; told: ReadonlySet<Id> },
    writes: readonly Written[],
    transaction: unknown,
  ): Promise<void> {
    const untold = ids.filter((id) => !told.has(id));
    if (untold.length === 0) return;
    await this.#searches.forEach(withLists(subscribers), async (subscriber) => {
      const list = subscriber.lists.find((each) => each.resource === resource);
      if (!list || !writes.some((write) => list.dependsOn(write.resource))) return;
      const listed = await this.#listedAhead(subscriber, list, writes, untold, transaction);
      if (!listed) return;
      // The condition of a list that looks rows up may be out of date, so it may add subscribers but not remove any.
      const kept = [...(audience.get(subscriber) ?? [])].filter((id) => list.looksUp || told.has(id));
      audience.set(subscriber, new Set([...kept, ...listed]));
    });
  }

  /** Which of some rows were in a list before the running transaction began. Nothing if its writes did not affect the list. */
  #listedAhead(
    subscriber: Subscriber,
    list: FollowedList,
    writes: readonly Written[],
    ids: readonly Id[],
    transaction: unknown,
  ): Promise<readonly Id[] | undefined> {
    const { resource } = list;
    return asSubscriber(this.pipeline, subscriber, resource, transaction, async () => {
      const now = await this.#conditionOf(subscriber, list);
      const condition = list.looksUp ? list.condition : now;
      const changes = new Map<string, StepChange[]>();
      for (const write of writes)
        for (const [key, found] of await this.#changesOf(list, condition, write))
          remember(changes, key, () => []).push(...found);
      if (changes.size === 0 && keyOfCondition(condition) === keyOfCondition(now)) return undefined;
      return this.#searches.find({ resource, among: idIn(resource.id!, ids), where: formerly(condition, changes) });
    });
  }

  /** Runs after the commit. */
  tell(subscribers: Iterable<Subscriber>, write: Write, date: string): Promise<void> {
    return this.#searches.forEach(withLists(subscribers), async (subscriber) => {
      for (const list of subscriber.lists) {
        if (!(list.looksUp && write.asksAll) && stepsInto(list.condition, write.resource).length === 0) continue;
        if (subscriber.readsAgainSince(list.resource, write.committedAt)) continue;
        const check = (): Promise<boolean> => this.#hasMoved(subscriber, list, write);
        if (await asSubscriber(this.pipeline, subscriber, list.resource, undefined, check))
          subscriber.readAgain(list.resource, date);
      }
    });
  }

  async #hasMoved(subscriber: Subscriber, list: FollowedList, write: Write): Promise<boolean> {
    const { resource, unheard } = list;
    const after = await this.#conditionOf(subscriber, list);
    const asked = write.changed.find(({ lists }) => lists.has(list))?.lists.get(list)!.condition;
    const before = list.looksUp ? list.condition : (asked ?? after);
    list.condition = after;
    const changes = await this.#changesOf(list, before, write);
    const isSame = keyOfCondition(before) === keyOfCondition(after);
    if (changes.size === 0 && isSame) return false;
    // Two writes that each would hide a row, seen one at a time after both, would each seem to change nothing.
    if (unheard && unheard.checkedAt > write.startedAt)
      for (const [key, earlier] of unheard.changes) remember(changes, key, () => []).push(...earlier);
    const untold = not(idIn(resource.id!, write.toldOf(resource)));
    const candidates = and(isSame ? affectedRows(before, changes) : ALWAYS, untold);
    const found = await this.#hasAny(resource, candidates, movedRows(before, after, changes));
    // New rows to which nothing leads cannot matter to a later write, and an import may bring any number of them.
    if (found === undefined && write.changed.length === 0) return false;
    list.unheard = found ? undefined : { changes, checkedAt: performance.now() };
    return found === true;
  }

  /**
   * A planner prices the subqueries of `where` for every row of the table, and PostgreSQL then spends seconds compiling
   * the statement. So the first candidates are asked about by their ids, which settles nearly every write. It gives
   * nothing if there are no candidates.
   */
  async #hasAny(resource: Resource, candidates: Condition, where: Condition): Promise<boolean | undefined> {
    const hasAny = async (among: Condition, limit?: number): Promise<boolean> =>
      (await this.#searches.find({ resource, among, where, limit })).length > 0;
    if (relationsIn(where).length === 0) return hasAny(candidates, 1);
    const first = await this.#searches.find({ resource, among: candidates, where: ALWAYS, limit: FIRST_CANDIDATES });
    if (first.length === 0) return undefined;
    return (await hasAny(idIn(resource.id!, first))) || (first.length === FIRST_CANDIDATES && hasAny(candidates, 1));
  }

  async #changesOf(list: FollowedList, condition: Condition, write: Written): Promise<Map<string, StepChange[]>> {
    const { resource, added, changed } = write;
    const changes = new Map<string, StepChange[]>();
    for (const step of stepsInto(condition, resource)) {
      const key = keyOfStep(step);
      const known = changed.filter(({ lists }) => lists.get(list)?.keys.has(key));
      const ids = [...added, ...known.flatMap((dependence) => dependence.ids)];
      const before = known.flatMap(({ lists }) => lists.get(list)!.keys.get(key)!);
      const change = ids.length > 0 && (await changeOfStep(this.#searches, step, resource, ids, before));
      if (change) changes.set(key, [change]);
    }
    return changes;
  }

  #conditionOf({ actor }: Subscriber, { resource }: FollowedList): Promise<Condition> {
    return this.pipeline.call(actor).access.readable(resource, 'list');
  }
}

function withLists(subscribers: Iterable<Subscriber>): Subscriber[] {
  return [...subscribers].filter(({ lists }) => lists.length > 0);
}
