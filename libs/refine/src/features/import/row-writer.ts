import type { Id, Row } from '../../contract/values.js';
import { type Attempt, idOf, repeatOnRace } from '../core-api.js';
import type { Unwritten } from './entries.js';
import { FileKeys } from './file-keys.js';
import type { FileLinks } from './file-links.js';
import {
  batchSizeOf,
  type Fault,
  type ImportContext,
  type Item,
  matchesRecords,
  RefusedRows,
  type RowResult,
  updatesRecords,
} from './import-context.js';
import { type RowSubmission, submissionsOf } from './lookups.js';
import { namesToCompare, oldValues } from './preview.js';
import { shownRecords } from './shown-values.js';
import { stalenessOf, withStoredVersion } from './staleness.js';
import { countsOnCreate, differenceOf, differs, isDetail, unwrittenIn } from './unwritten.js';

type Written = Exclude<RowResult, { outcome: 'refused' }>;

/** What is to be done with one row. */
interface Plan {
  item: Item;
  submission: RowSubmission;
  /** The record that the row stands for. */
  id?: Id;
  /** Its values that are not written, and must be those of the record before or after the write. */
  unwritten: Unwritten[];
  /** Refuses the row, if it changes anything. */
  staleness?: Fault;
}

/** Writes some rows, all or none, and tells what became of each. */
export class RowWriter {
  readonly #keys: FileKeys;

  /** `wantsOld` tells whether the preview still has room for updates. */
  constructor(
    private readonly context: ImportContext,
    private readonly links: FileLinks | undefined,
    private readonly wantsOld: () => boolean,
  ) {
    this.#keys = new FileKeys(context);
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
    const submissions = await submissionsOf(unit.call, this.links?.resolve(items) ?? items);
    const rows = await this.#keys.match(items, submissions);
    return items.map((item, at): Plan => {
      const [submission, cells, row] = [submissions[at]!, unwritten[at]!, rows[at]];
      if (!row) {
        const counted = cells.filter((cell) => countsOnCreate(resource, item, cell));
        return { item, submission: this.#asNew(submission), unwritten: counted };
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

  /** A copy gets a new id, where the resource can make one. */
  #asNew(submission: RowSubmission): RowSubmission {
    const { resource, options } = this.context;
    const key = resource.byProperty.get(resource.id.property);
    if (options.onConflict !== 'copy' || !key || key.required || (submission.body as Row | null)?.id === undefined)
      return submission;
    const { id: _id, [key.name]: _key, ...body } = submission.body as Row;
    return { ...submission, body };
  }

  async #carryOut(plans: readonly Plan[]): Promise<Written[]> {
    const { context } = this;
    const { unit, resource, options } = context;
    const creates = plans.filter(({ id }) => id === undefined);
    const updates = updatesRecords(options) ? plans.filter(({ id }) => id !== undefined) : [];
    const previewed = new Set(this.wantsOld() ? updates : []);
    const names = new Set([
      ...plans.flatMap(({ unwritten }) => unwritten.map(({ destination }) => destination.name)),
      ...[...previewed].flatMap(({ item }) => namesToCompare(context, item)),
    ]);
    const compared = updates.filter((plan) => plan.unwritten.length > 0 || previewed.has(plan));
    const before = await shownRecords(
      context,
      compared.map(({ id }) => id!),
      names,
    );
    const differing = (plan: Plan): Unwritten[] =>
      plan.unwritten.filter((cell) => plan.id === undefined || differs(resource, cell, before.get(String(plan.id))));
    // What cannot be undone must be refused beforehand.
    const canUndo = unit.call.storage.canUndo(resource);
    if (!canUndo) {
      const faultsOf = (plan: Plan): Fault[] =>
        differing(plan).map((cell) => differenceOf(resource, plan.item, cell, before.get(String(plan.id))));
      RefusedRows.throwIfAny(updates.flatMap((plan) => (plan.staleness ? [plan.staleness] : faultsOf(plan))));
    }

    const input = {
      creates: creates.map(({ submission }) => submission),
      updates: updates.length > 0 ? updates.map(({ submission, id }) => ({ ...submission, id })) : undefined,
    };
    const { created, changed } = await unit.execute({ resource, operation: 'import', input });
    const results = new Map<Plan, Written>([
      ...creates.map((plan, at) => [plan, { outcome: 'created', id: created[at]! }] as const),
      ...updates.map((plan, at) => [plan, { outcome: changed[at] ? 'updated' : 'unchanged', id: plan.id! }] as const),
    ]);

    const doubted = new Map([...results.keys()].map((plan) => [plan, canUndo ? differing(plan) : []]));
    const shown = [...results].filter(
      ([plan, { outcome }]) => doubted.get(plan)!.length > 0 || (outcome === 'updated' && previewed.has(plan)),
    );
    const after = await shownRecords(
      context,
      shown.map(([, { id }]) => id),
      names,
    );
    RefusedRows.throwIfAny(
      [...results].flatMap(([plan, { outcome, id }]) => {
        if (plan.staleness && outcome === 'updated') return [plan.staleness];
        const record = after.get(String(id));
        const cells = doubted.get(plan)!.filter((cell) => differs(resource, cell, record));
        return cells.map((cell) => differenceOf(resource, plan.item, cell, record));
      }),
    );
    return plans.map((plan) => {
      const result = results.get(plan) ?? { outcome: 'skipped', id: plan.id! };
      if (result.outcome !== 'updated' || !previewed.has(plan)) return result;
      return { ...result, old: oldValues(context, plan.item, before.get(String(plan.id)), after.get(String(plan.id))) };
    });
  }

  #noteCreated(items: readonly Item[], results: readonly Written[]): void {
    results.forEach(({ outcome, id }, at) => outcome === 'created' && this.#keys.noteCreated(items[at]!, id));
  }
}
