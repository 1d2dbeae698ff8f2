import type { KeyedResource } from '../../../contract/resource.js';
import { type Id, remember } from '../../../contract/values.js';
import { idOf } from '../../../resource/ids.js';
import { type Move, withinBounds } from '../bounds.js';
import type { Call } from '../call.js';
import type { Save } from '../drafts/draft.js';
import { withinMemberCounts } from '../member-counts.js';
import type { Subject } from '../subject.js';
import { withChanges } from './changes.js';
import { reportOutcome } from './outcome.js';
import { markPending } from './pending.js';
import { type Affected, cascadesOf, type Groups, type Plan, planOf } from './plan.js';
import { onBehalfOf, refusalOf } from './refusal.js';
import { CascadeRemoval, runDeleteHooks } from './removal.js';
import { findBlocker } from './rules.js';

type Step = () => Promise<void>;

/** Deletes rows for good, and treats each record that this removes or changes as any other write would. */
export class Cascade {
  readonly #named: ReadonlySet<Id>;
  /** The records whose rules and `before` hooks have had their turn. */
  readonly #begun = new Map<KeyedResource, Map<Id, Affected>>();

  /** `subjects` are all that the request names, whose own rules, hooks and events are not this class's to apply. */
  constructor(
    private readonly call: Call,
    private readonly root: KeyedResource,
    subjects: readonly Subject[],
    private readonly save: Save,
  ) {
    this.#named = new Set(subjects.map(({ row }) => idOf(root, row)));
  }

  /** Whether a named row has already gone with another. */
  hasTaken({ row }: Subject): boolean {
    const id = idOf(this.root, row);
    return [...this.#begun].some(([resource, rows]) => this.#isNamed(resource, id) && rows.has(id));
  }

  async delete(subjects: readonly Subject[]): Promise<void> {
    const { call, root } = this;
    const plan = await this.#begin(subjects);
    const ids = subjects.map(({ row }) => idOf(root, row));
    if (!plan) return call.storage.delete(root, ids);
    let step: Step = () => this.#removal(plan).run(subjects);
    for (const [resource, rows] of this.#unnamed(plan.deleted)) step = this.#bounded(resource, rows, step);
    for (const group of plan.changed) {
      const rest = step;
      step = async () => withChanges(call, root, group, this.save, rest);
    }
    await step();
  }

  /**
   * For an `aroundDelete` hook, which may delete its row in some way of its own. Gives what to run if the hook
   * does not call `next`. Should the row be gone then, so is all that cascades, and that is checked and told of.
   */
  async foresee(subject: Subject): Promise<Step | undefined> {
    const { call, root } = this;
    const plan = await planOf(call, root, [subject]);
    if (!plan) return undefined;
    const deleted = this.#unnamed(plan.deleted);
    const blocker = await findBlocker(call, { ...plan, deleted });
    for (const [resource, rows] of [...deleted, ...plan.changed]) await this.#announce(resource, rows);
    return async () => {
      if ((await cascadesOf(call).rows(root, [idOf(root, subject.row)])).size > 0) return;
      if (blocker) throw refusalOf(root, blocker);
      await reportOutcome(call, root, { ...plan, deleted });
    };
  }

  /** Asks the rules and runs the `before` hooks. As those may move or add rows, it looks again after any has run. */
  async #begin(subjects: readonly Subject[]): Promise<Plan | undefined> {
    const { call, root } = this;
    for (;;) {
      const plan = await planOf(call, root, subjects);
      if (!plan) return undefined;
      const fresh = this.#unnamed(this.#note(plan.deleted));
      const blocker = await findBlocker(call, { deleted: fresh, changed: plan.changed });
      if (blocker) throw refusalOf(root, blocker);
      for (const [resource, rows] of fresh) await this.#announce(resource, rows);
      for (const [resource, rows] of fresh) await runDeleteHooks(call, root, resource, 'beforeDelete', rows);
      if (![...fresh.keys()].some(({ hooks }) => hooks.beforeDelete)) return plan;
    }
  }

  /** Gives the records that are new. The others are put back as they first were, which is what listeners have seen. */
  #note(deleted: Groups): Groups {
    const fresh: Groups = new Map();
    for (const [resource, rows] of deleted) {
      const begun = remember(this.#begun, resource, () => new Map<Id, Affected>());
      fresh.set(
        resource,
        rows.filter(({ id }) => !begun.has(id)),
      );
      for (const [index, row] of rows.entries()) rows[index] = remember(begun, row.id, () => row);
      markPending(this.call, resource, begun.keys());
    }
    return fresh;
  }

  #announce(resource: KeyedResource, rows: readonly Affected[]): Promise<void> {
    return this.call.pipeline.changes.announce(
      resource,
      rows.map(({ row }) => row),
    );
  }

  #bounded(resource: KeyedResource, rows: readonly Affected[], rest: Step): Step {
    const { call } = this;
    const moves = (): Move[] => rows.map(({ row }) => ({ path: '', before: row }));
    return () =>
      onBehalfOf(this.root, { resource, effect: 'delete', rows }, (inner) =>
        withinBounds(call, resource, moves, () => withinMemberCounts(call, resource, moves, () => inner(rest))),
      );
  }

  #removal(plan: Plan): CascadeRemoval {
    return new CascadeRemoval(this.call, this.root, plan, (resource, id) => this.#isNamed(resource, id));
  }

  #isNamed({ metadata }: KeyedResource, id: Id): boolean {
    return metadata!.root === this.root.metadata!.root && this.#named.has(id);
  }

  #unnamed(groups: Groups): Groups {
    const own = [...groups].map(
      ([resource, rows]) => [resource, rows.filter(({ id }) => !this.#isNamed(resource, id))] as const,
    );
    return new Map(own.filter(([, rows]) => rows.length > 0));
  }
}
