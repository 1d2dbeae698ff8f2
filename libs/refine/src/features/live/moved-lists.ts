import type { Condition } from '../../contract/query.js';
import type { Resource } from '../../contract/resource.js';
import { type Id, remember } from '../../contract/values.js';
import type { Pipeline } from '../../operations/call.js';
import { keyOfCondition } from '../../query/condition-key.js';
import { and, idIn, not } from '../../query/conditions.js';
import { idQueryOf } from '../../query/selection.js';
import { idOf } from '../../resource/ids.js';
import { asSubscriber, isShareable } from './audience.js';
import type { FollowedList } from './followed-list.js';
import { changeOfStep, keysThrough, type Lookup, movedRows, type StepChange } from './step-changes.js';
import { keyOfStep, stepsInto } from './steps.js';
import type { Subscriber } from './subscriber.js';

/** How lists depended on some rows just before those changed. */
export interface Dependence {
  ids: readonly Id[];
  lists: Map<FollowedList, { condition: Condition; keys: Map<string, Id[]> }>;
}

/** A committed write of one resource. */
export interface Write {
  resource: Resource;
  /** The rows that were not there for any rule: new ones, and those out of the trash. */
  added: readonly Id[];
  changed: readonly Dependence[];
  /** A time before its commit. */
  startedAt: number;
  /** A time after its commit. */
  committedAt: number;
  /** The rows of a resource that have events of their own, in this write or in one that waits behind it. */
  toldOf: (resource: Resource) => readonly Id[];
  /** Whether to ask the lists that look rows up, even if none of their steps has changed. */
  asksAll: boolean;
}

/** Finds the lists that one write moves rows into or out of. Subscribers with equal conditions share statements. */
export class MovedLists {
  readonly #shared = new Map<string, Promise<Id[]>>();

  constructor(private readonly pipeline: Pipeline) {}

  /** Runs before the commit. With a `transaction`, it looks from inside that. */
  async before(
    subscribers: Iterable<Subscriber>,
    resource: Resource,
    ids: readonly Id[],
    transaction?: unknown,
  ): Promise<Dependence> {
    const lists: Dependence['lists'] = new Map();
    for (const subscriber of subscribers)
      for (const list of subscriber.lists) {
        if (stepsInto(list.condition, resource).length === 0) continue;
        await asSubscriber(this.pipeline, subscriber, list.resource, transaction, async () => {
          const condition = list.looksUp ? list.condition : await this.#conditionOf(subscriber, list);
          const keys = new Map<string, Id[]>();
          for (const step of stepsInto(condition, resource))
            keys.set(keyOfStep(step), await keysThrough(this.#lookup, step, resource, ids));
          lists.set(list, { condition, keys });
        });
      }
    return { ids, lists };
  }

  /** Runs after the commit. */
  async after(subscriber: Subscriber, write: Write): Promise<Resource[]> {
    const moved: Resource[] = [];
    for (const list of subscriber.lists) {
      if (!(list.looksUp && write.asksAll) && stepsInto(list.condition, write.resource).length === 0) continue;
      // It reads the list again anyway, and will find this write there.
      if (list.toldAt > write.committedAt) continue;
      const check = (): Promise<boolean> => this.#hasMoved(subscriber, list, write);
      if (await asSubscriber(this.pipeline, subscriber, list.resource, undefined, check)) moved.push(list.resource);
    }
    return moved;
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
    const where = and(movedRows(before, after, changes, isSame), not(idIn(resource.id!, write.toldOf(resource))));
    const found = (await this.#find(resource, where, 1)).length > 0;
    list.unheard = found ? undefined : { changes, checkedAt: performance.now() };
    if (found) list.toldAt = performance.now();
    return found;
  }

  async #changesOf(list: FollowedList, condition: Condition, write: Write): Promise<Map<string, StepChange[]>> {
    const { resource, added, changed } = write;
    const changes = new Map<string, StepChange[]>();
    for (const step of stepsInto(condition, resource)) {
      const key = keyOfStep(step);
      const known = changed.filter(({ lists }) => lists.get(list)?.keys.has(key));
      const ids = [...added, ...known.flatMap((dependence) => dependence.ids)];
      const before = known.flatMap(({ lists }) => lists.get(list)!.keys.get(key)!);
      const change = ids.length > 0 && (await changeOfStep(this.#lookup, step, resource, ids, before));
      if (change) changes.set(key, [change]);
    }
    return changes;
  }

  #conditionOf({ actor }: Subscriber, { resource }: FollowedList): Promise<Condition> {
    return this.pipeline.call(actor).access.readable(resource, 'list');
  }

  readonly #lookup: Lookup = (resource, where) => this.#find(resource, where);

  async #find(resource: Resource, where: Condition, limit?: number): Promise<Id[]> {
    const find = async (): Promise<Id[]> => {
      const { rows } = await this.pipeline.storage.find({ ...idQueryOf(resource), where, limit });
      return rows.map((row) => idOf(resource, row));
    };
    if (!(await isShareable(this.pipeline, resource, where))) return find();
    return remember(this.#shared, `${resource.className} ${limit} ${keyOfCondition(where)}`, find);
  }
}
