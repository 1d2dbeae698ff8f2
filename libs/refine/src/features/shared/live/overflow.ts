import { isOverdue, nextTurn } from '../../../contract/pacing.js';
import type { Resource } from '../../../contract/resource.js';
import { CHUNK_ROWS } from '../../../contract/sizes.js';
import { groupBy, type Id, remember, type Row } from '../../../contract/values.js';
import type { Pipeline } from '../../core-api.js';
import type { Transactions } from '../../storage-api.js';
import { audienceOf } from './audience.js';
import { ChangeLog } from './change-log.js';
import { type Change, isAdded } from './changes.js';
import { type Dependence, MovedLists, type Written } from './moved-lists.js';
import type { Subscriber } from './subscriber.js';

interface Entry extends Omit<Change, 'former'> {
  /** The subscribers who could list this row before, or one that was added with it. */
  seenBy?: number[];
}

/** Changes that are too many to tell id by id. Those who could see one of them are told to read again, and nobody else. */
export class Overflow {
  /** A time after the last commit. */
  committedAt = 0;
  #startedAt = performance.now();
  readonly #logs = new Map<Resource, ChangeLog<Entry>>();
  readonly #dependences = new Map<Resource, Set<Dependence>>();

  /** With `transactions`, it takes the changes of the running transaction. */
  constructor(private readonly transactions?: Transactions) {}

  /** The changes to existing rows on which some list depends. */
  get written(): Written[] {
    return [...this.#dependences].map(([resource, changed]) => ({ resource, added: [], changed: [...changed] }));
  }

  add(resource: Resource, changes: readonly Change[]): void {
    const seenBy = new Set<number>();
    for (const [former, some] of groupBy(changes, (change) => change.former)) {
      if (!former) continue;
      this.#startedAt = Math.min(this.#startedAt, former.askedAt);
      if (former.dependence.lists.size > 0)
        remember(this.#dependences, resource, () => new Set()).add(former.dependence);
      for (const [{ number }, listed] of former.audience) if (some.some(({ id }) => listed.has(id))) seenBy.add(number);
    }
    remember(this.#logs, resource, () => new ChangeLog<Entry>(this.transactions)).add(
      changes.map(({ type, id, after }, at) => ({ type, id, after, seenBy: at === 0 ? [...seenBy] : undefined })),
    );
  }

  /** Runs after the commit, as only then is it known who may list the rows. */
  async tell(pipeline: Pipeline, subscribers: ReadonlySet<Subscriber>): Promise<void> {
    const date = new Date().toISOString();
    const { committedAt } = this;
    const tellOfMoves = (written: Written, ids: readonly Id[]): Promise<void> => {
      const toldOf = (listed: Resource): readonly Id[] => (listed === written.resource ? ids : []);
      const write = { ...written, startedAt: this.#startedAt, committedAt, toldOf, asksAll: false };
      return new MovedLists(pipeline).tell(subscribers, write, date);
    };
    for (const [resource, log] of this.#logs) {
      for (const entries of log.pages()) {
        if (isOverdue()) await nextTurn();
        const untold = [...subscribers].filter(
          (each) => each.resources.has(resource) && !each.readsAgainSince(resource, committedAt),
        );
        const rows = entries.flatMap<Row>(({ type, after }) => (type === 'deleted' ? [] : (after ?? [])));
        const audience = await audienceOf(pipeline, untold, resource, rows);
        const seenBy = new Set(entries.flatMap((entry) => entry.seenBy ?? []));
        for (const each of untold) if (audience.has(each) || seenBy.has(each.number)) each.readAgain(resource, date);
        const added = entries.filter(isAdded).map(({ id }) => id);
        if (added.length > 0) await tellOfMoves({ resource, added, changed: [] }, added);
      }
      for (const changed of inChunks(this.#dependences.get(resource) ?? []))
        await tellOfMoves(
          { resource, added: [], changed },
          changed.flatMap(({ ids }) => ids),
        );
    }
    // The app's code that looks rows up is asked once for all.
    const [resource] = this.#logs.keys();
    const rest = { added: [], changed: [], startedAt: this.#startedAt, committedAt, toldOf: (): Id[] => [] };
    await new MovedLists(pipeline).tell(subscribers, { ...rest, resource: resource!, asksAll: true }, date);
  }
}

function* inChunks(dependences: Iterable<Dependence>): Generator<Dependence[], void> {
  const chunk: Dependence[] = [];
  let rows = 0;
  for (const dependence of dependences) {
    chunk.push(dependence);
    rows += dependence.ids.length;
    if (rows < CHUNK_ROWS) continue;
    yield chunk.splice(0);
    rows = 0;
  }
  if (chunk.length > 0) yield chunk;
}
