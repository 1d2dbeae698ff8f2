import { createHash } from 'node:crypto';
import { numbered } from '../../sql/sql-writer.js';
import type { PlanReuse } from './plan-reuse.js';

/** Tells these statements from the ORM's, in a query log and in `pg_stat_activity`. */
export const TAG = '/* compiled */';

/** SQL that is written once for a shape, and run with the values of each request. */
export class Statement {
  /** With a `SqlWriter`'s marks where the values go. */
  readonly marked: string;
  /** With `$1`, `$2` and so on. */
  readonly text: string;
  /** For each `$n`, the index of its value among the writer's. */
  readonly order: readonly number[];
  runs = 0;
  #name?: string;
  #renames = 0;

  constructor(
    marked: string,
    readonly reuse: PlanReuse | undefined,
    /** The columns of its result that are read as JSON. */
    readonly jsonColumns: readonly number[] = [],
  ) {
    this.marked = `${marked} ${TAG}`;
    [this.text, this.order] = numbered(this.marked);
  }

  /** It follows from the text, so whatever a server knows by this name is this statement. */
  get name(): string {
    return (this.#name ??= `refine_${createHash('sha256').update(this.text).digest('hex').slice(0, 32)}_${this.#renames}`);
  }

  /** Makes every connection prepare it afresh. */
  rename(): void {
    this.#renames++;
    this.#name = undefined;
  }
}
