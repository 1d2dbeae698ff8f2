import type { ImportOutcome, ImportQuestion } from '#wire';
import { RefineException } from '../../contract/errors.js';
import { isOverdue, nextTurn } from '../../contract/pacing.js';
import type { KeyedResource } from '../../contract/resource.js';
import { CHUNK_BYTES, sizeOf } from '../../contract/sizes.js';
import type { Id, Row } from '../../contract/values.js';
import type { Unit } from '../core-api.js';
import type { Destinations } from './destinations.js';
import type { Contents, Entry, RowError } from './entries.js';
import type { FileSettings } from './read-parameters.js';

/** What a row does whose key finds a record. `overwrite` also updates one that has changed since the export. */
export const CONFLICT_CHOICES = ['update', 'overwrite', 'ignore', 'copy'] as const;

export interface ImportOptions {
  atomic: boolean;
  dryRun: boolean;
  /** Without it, a row whose id exists is refused. */
  onConflict?: (typeof CONFLICT_CHOICES)[number];
  /** The names of a unique key's fields. The primary key by default. */
  key?: readonly string[];
  /** Whether the answer holds the refused rows as a file. */
  refusedRows: boolean;
}

/** What the steps of one import share. */
export interface ImportContext {
  readonly unit: Unit;
  readonly resource: KeyedResource;
  readonly options: ImportOptions;
  readonly settings: FileSettings;
  readonly destinations: Destinations;
  readonly contents: Contents;
}

/** An entry, and how many come before it in the file. */
export interface Item extends Entry {
  readonly index: number;
}

export interface Written {
  outcome: Exclude<ImportOutcome, 'refused'>;
  id: Id;
  /** The values that an update has replaced, where the preview wants them. */
  old?: Row;
}

/** What became of a row. */
export type RowResult = Written | { outcome: 'refused'; errors: RowError[] };

export function updatesRecords({ onConflict }: ImportOptions): boolean {
  return onConflict === 'update' || onConflict === 'overwrite';
}

/** Whether a row stands for the record that its key finds. */
export function matchesRecords(options: ImportOptions): boolean {
  return updatesRecords(options) || options.onConflict === 'ignore';
}

export type Fault = readonly [Item, Omit<RowError, 'row'>];

export function skipQuestion(column: string): ImportQuestion {
  return { parameter: 'columns', choices: [{ value: `${column}:` }] };
}

/** What the import itself finds wrong with rows. Throwing it undoes the write that they are part of. */
export class RefusedRows extends RefineException {
  readonly byIndex = new Map<number, RowError[]>();

  constructor() {
    super('validation_failed', 'Some rows were refused');
  }

  static throwIfAny(faults: readonly Fault[]): void {
    if (faults.length === 0) return;
    const refusal = new RefusedRows();
    for (const [{ index, row }, fault] of faults)
      refusal.byIndex.set(index, [...(refusal.byIndex.get(index) ?? []), { row, ...fault }]);
    throw refusal;
  }
}

/** The file's entries from the top, a batch at a time. */
export async function* batchesOf(
  { contents, resource }: ImportContext,
  wanted: (index: number) => boolean = () => true,
): AsyncGenerator<Item[], void> {
  const size = batchSizeOf(resource);
  const batch: Item[] = [];
  let [count, bytes] = [0, 0];
  for await (const entry of contents.entries()) {
    if (isOverdue()) await nextTurn();
    const index = count++;
    if (!wanted(index)) continue;
    bytes += bytesOf(entry);
    if (batch.push({ ...entry, index }) < size && bytes < CHUNK_BYTES) continue;
    yield batch.splice(0);
    bytes = 0;
  }
  if (batch.length > 0) yield batch;
}

export function bytesOf({ body, lookups }: Entry): number {
  return lookups.reduce((sum, { values }) => sum + sizeOf(values), sizeOf(body, CHUNK_BYTES));
}

/** Few enough that checking and writing them does not hold up other requests. */
export function batchSizeOf({ limits }: KeyedResource): number {
  return Math.min(250, limits.batchItems);
}
