import type { KeyedResource } from '../../../contract/resource.js';
import type { Id } from '../../../contract/values.js';
import { recordOf } from '../../records/record.js';
import { idOf } from '../../../resource/ids.js';
import { confirmDeletion } from '../../../storage/orm/skipped-writes.js';
import type { Call } from '../call.js';
import { around, runHooks } from '../hooks.js';
import type { Subject } from '../subject.js';
import { aheadOf, hasDetachedRows, needsOrm } from './order.js';
import { type Affected, cascadesOf, type Plan } from './plan.js';
import { onBehalfOf, refusalOf } from './refusal.js';

type Step = () => Promise<void>;

/** Deletes some rows and the records that go with them, and tells the hooks and the listeners of those. */
export class CascadeRemoval {
  constructor(
    private readonly call: Call,
    private readonly root: KeyedResource,
    private readonly plan: Plan,
    /** Whether the request names a record too, which then has its event and its `after` hooks from there. */
    private readonly isNamed: (resource: KeyedResource, id: Id) => boolean,
  ) {}

  async run(subjects: readonly Subject[]): Promise<void> {
    const { root } = this;
    const groups = this.plan.deleted;
    const ahead = aheadOf(root, subjects, this.plan);
    for (const resource of ahead)
      await this.#stage([resource], () => this.#deleteStored(resource, this.#ids(resource)));

    const rest = [...groups.keys()].filter((resource) => !ahead.includes(resource)).reverse();
    // The ORM would find a tree's rows level by level.
    const tree = (groups.get(root) ?? []).filter((row) => this.plan.tooDeep || needsOrm(row)).map(({ id }) => id);
    const ids = [...subjects.map(({ row }) => idOf(root, row)), ...tree];
    await this.#stage(rest, async () => {
      const mayBeGone = ahead.length > 0 || rest.some(({ hooks }) => hooks.aroundDelete);
      await (mayBeGone ? this.#deleteStored(root, ids) : this.#delete(root, ids));
      for (const resource of hasDetachedRows(groups) ? rest : [])
        await this.#deleteStored(resource, this.#ids(resource));
    });
  }

  /** Publishes the deletes of a resource's records, and runs their `after` hooks. */
  async #report(resource: KeyedResource): Promise<void> {
    const { call } = this;
    const rows = this.plan.deleted.get(resource)!.filter(({ id }) => !this.isNamed(resource, id));
    await call.publish(rows.map(({ id, row }) => ({ type: 'deleted', resource, id, before: row })));
    await runDeleteHooks(call, this.root, resource, 'afterDelete', rows);
  }

  /** Each `aroundDelete` hook has the next one as its `next`, and the last has the one write for them all. */
  async #stage(resources: readonly KeyedResource[], write: Step): Promise<void> {
    const hooked = resources
      .filter(({ hooks }) => hooks.aroundDelete)
      .flatMap((resource) => this.plan.deleted.get(resource)!.map((row) => ({ resource, row })));
    const from = async (index: number): Promise<void> => {
      // Leaves the stack, which many rows would overflow.
      await Promise.resolve();
      const next = hooked[index];
      return next ? this.#around(next.resource, next.row, () => from(index + 1)) : write();
    };
    await from(0);
    // A trigger may keep a row from a cascade too.
    for (const resource of resources)
      await confirmDeletion(this.call.storage, resource, this.#ids(resource), this.root);
    for (const resource of resources) await this.#report(resource);
  }

  async #around(resource: KeyedResource, one: Affected, rest: Step): Promise<void> {
    const { call, root } = this;
    const blocker = { resource, effect: 'delete', rows: [one] } as const;
    const details = (): object => ({ previous: recordOf(resource, one.row) });
    let continued: Promise<void> | undefined;
    await onBehalfOf(root, blocker, (inner) =>
      around(call, resource, 'aroundDelete', '', details, () => (continued ??= inner(rest))),
    );
    if (continued) return continued;
    // The hook has kept the row, which the cascade would take all the same.
    if ((await cascadesOf(call).rows(resource, [one.id])).size > 0)
      throw refusalOf(root, { ...blocker, reason: 'the app keeps one of them' });
    await rest();
  }

  #ids(resource: KeyedResource): Id[] {
    return this.plan.deleted.get(resource)!.map(({ id }) => id);
  }

  /** An earlier step may have taken some of the rows with it. */
  async #deleteStored(resource: KeyedResource, ids: readonly Id[]): Promise<void> {
    await this.#delete(resource, [...(await cascadesOf(this.call).rows(resource, ids)).keys()]);
  }

  #delete(resource: KeyedResource, ids: readonly Id[]): Promise<void> {
    return this.plan.hiddenRows.around(() => this.call.storage.delete(resource, ids));
  }
}

export async function runDeleteHooks(
  call: Call,
  root: KeyedResource,
  resource: KeyedResource,
  name: 'beforeDelete' | 'afterDelete',
  rows: readonly Affected[],
): Promise<void> {
  // A refusal is of the row whose hook is running.
  const blocker = { resource, effect: 'delete' as const, rows };
  const detailsOf = (index: number): object => {
    blocker.rows = [rows[index]!];
    return { previous: recordOf(resource, rows[index]!.row) };
  };
  const items = rows.map((_row, index) => ({ path: '', index }));
  await onBehalfOf(root, blocker, () => runHooks(call, resource, name, items, ({ index }) => detailsOf(index)));
}
