import { isObject } from '../../contract/values.js';
import { type Attempt, idOf, repeatOnRace } from '../core-api.js';
import { Comparison, type Expectation } from './comparison.js';
import { withCopiedChildren, withoutId } from './copies.js';
import { CreatedIds } from './created-ids.js';
import type { Unwritten } from './entries.js';
import { FileKeys } from './file-keys.js';
import type { FileLinks } from './file-links.js';
import {
  batchSizeOf,
  type ImportContext,
  type Item,
  matchesRecords,
  updatesRecords,
  type Written,
} from './import-context.js';
import { type RowSubmission, submissionsOf } from './lookups.js';
import { stalenessOf, withStoredVersion } from './staleness.js';
import { countsOnCreate, isDetail, unwrittenIn } from './unwritten.js';

/** What is to be done with one row. It is skipped if it has an `id` and the import does not update. */
interface Plan extends Expectation {
  readonly submission: RowSubmission;
}

/** Writes some rows, all or none, and tells what became of each. */
export class RowWriter {
  readonly #created: CreatedIds;
  readonly #keys: FileKeys;

  /** `wantsOld` tells whether the preview still has room for updates. */
  constructor(
    private readonly context: ImportContext,
    private readonly links: FileLinks | undefined,
    private readonly wantsOld: () => boolean,
  ) {
    this.#created = new CreatedIds(context.resource.id);
    this.#keys = new FileKeys(context, this.#created);
  }

  async write(items: readonly Item[]): Promise<Written[]> {
    const { unit, resource, options } = this.context;
    const results = await (matchesRecords(options)
      ? repeatOnRace(unit.call, resource, (attempt) => this.#write(items, attempt))
      : this.#write(items));
    this.#noteCreated(items, results);
    return results;
  }

  /** New rows that refer to each other are created without those links, and then updated. */
  async writeCycle(items: readonly Item[]): Promise<Written[]> {
    const { unit, resource } = this.context;
    const parts = items.map((item) => this.links!.split(item));
    const size = batchSizeOf(resource);
    const batches = Array.from({ length: Math.ceil(parts.length / size) }, (_, at) =>
      parts.slice(at * size, (at + 1) * size),
    );
    return unit.call.storage.transaction(resource, async () => {
      const results: Written[] = [];
      for (const batch of batches) results.push(...(await this.write(batch.map(([rest]) => rest))));
      const ids = new Map(items.map(({ index }, at) => [index, results[at]!.id]));
      for (const batch of batches) {
        const linked = this.links!.resolve(
          batch.map(([, links]) => links),
          this.#created,
          ids,
        );
        const submissions = await submissionsOf(unit.call, linked);
        const updates = submissions.map((submission, at) => ({ ...submission, id: ids.get(linked[at]!.index) }));
        await unit.execute({ resource, operation: 'import', input: { creates: [], updates } });
      }
      return results;
    });
  }

  #write(items: readonly Item[], attempt?: Attempt): Promise<Written[]> {
    const { unit, resource, options } = this.context;
    const unwritten = items.map((item) => this.#unwrittenIn(item));
    const work = async (): Promise<Written[]> => {
      const plans = await this.#plan(items, unwritten);
      if (attempt) attempt.missing = plans.filter(({ id }) => id === undefined).length;
      return this.#carryOut(plans);
    };
    const spansSteps = updatesRecords(options) || unwritten.some((cells) => cells.length > 0);
    return spansSteps ? unit.call.storage.transaction(resource, work) : work();
  }

  #unwrittenIn(item: Item): Unwritten[] {
    return unwrittenIn(this.context, item).filter(({ destination: { member } }) => {
      return member.kind !== 'relation' || !this.links?.hasChanged(item, member);
    });
  }

  async #plan(items: readonly Item[], unwritten: readonly Unwritten[][]): Promise<Plan[]> {
    const { unit, resource, options } = this.context;
    const copies = options.onConflict === 'copy';
    const own = copies ? withCopiedChildren(this.context, items, this.links) : items;
    const submissions = await submissionsOf(unit.call, this.links?.resolve(own, this.#created) ?? own);
    const rows = await this.#keys.match(items, submissions);
    return items.map((item, at): Plan => {
      const [submission, cells, row] = [submissions[at]!, unwritten[at]!, rows[at]];
      if (!row) {
        const counted = cells.filter((cell) => countsOnCreate(resource, item, cell));
        const body = copies ? withoutId(resource, submission.body) : submission.body;
        return { item, submission: { ...submission, body }, unwritten: counted };
      }
      const id = idOf(resource, row);
      if (!updatesRecords(options)) return { item, submission, id, unwritten: [] };
      const staleness = stalenessOf(this.context, item, cells, row);
      return {
        item,
        id,
        submission: { ...submission, body: withStoredVersion(resource, submission.body, row) },
        // A record that has changed since the export has other read-only values too.
        unwritten: staleness ? cells.filter(isDetail) : cells,
        staleness: options.onConflict === 'overwrite' ? undefined : staleness,
      };
    });
  }

  async #carryOut(plans: readonly Plan[]): Promise<Written[]> {
    const { unit, resource, options } = this.context;
    const creates = plans.filter(({ id }) => id === undefined);
    const updates = updatesRecords(options) ? plans.filter(({ id }) => id !== undefined) : [];
    const comparison = await Comparison.begin(this.context, plans, updates.length > 0 && this.wantsOld());
    const canUndo = unit.call.storage.canUndo(resource);
    if (!canUndo) comparison.refuseBeforehand();

    const input = {
      creates: creates.map(({ submission }) => submission),
      updates: updates.length > 0 ? updates.map(({ submission, id }) => ({ ...submission, id })) : undefined,
    };
    const { created, changed } = await unit.execute({ resource, operation: 'import', input });
    const written = new Map<Plan, Written>([
      ...creates.map((plan, at) => [plan, { outcome: 'created', id: created[at]! }] as const),
      ...updates.map((plan, at) => [plan, { outcome: changed[at] ? 'updated' : 'unchanged', id: plan.id! }] as const),
    ]);
    const results = plans.map((plan): Written => written.get(plan) ?? { outcome: 'skipped', id: plan.id! });
    return canUndo ? comparison.end(results) : results;
  }

  /** An id that the row gave itself is still the file's own. */
  #noteCreated(items: readonly Item[], results: readonly Written[]): void {
    results.forEach(({ outcome, id }, at) => {
      const { body } = items[at]!;
      if (outcome === 'created' && !(isObject(body) && String(body.id) === String(id))) this.#created.add(id);
    });
  }
}
