import { remember } from '../../../contract/values.js';
import type { Pool } from '../../../patches/pg-pool.js';
import { hasPooler } from '../pool/pool.js';
import { type ColumnFacts, columnFactsSql } from './catalog.js';
import { suitsAllValues } from './plan-reuse.js';
import type { Statement } from './statement.js';

/** A prepared statement takes some 50 kB in the server for as long as its connection lives. */
const MOST_ON_A_CONNECTION = 250;
/** A shape that comes once or twice is not worth that memory. */
const RUNS_BEFORE_PREPARING = 3;
const FACTS_LAST_MS = 60_000;

interface TableFacts {
  readAt: number;
  facts?: Map<string, ColumnFacts>;
}

type RunQuery = (text: string, values: unknown[]) => Promise<unknown[]>;

/**
 * Decides which statements one server gets to prepare. What it must know it learns in the background, and until then
 * the answer is no: a request never waits for it, nor needs a second connection.
 */
export class Preparation {
  readonly #prepared = new WeakMap<object, Set<string>>();
  readonly #tables = new Map<string, TableFacts>();
  #probing = false;

  /** `allowed` is the app's option. Without it, statements are prepared unless a pooler stands in between. */
  constructor(
    private readonly pool: Pool,
    private readonly query: RunQuery,
    private allowed: boolean | undefined,
  ) {}

  /** The name under which a statement runs on a connection, if it is to be prepared there. */
  nameFor(statement: Statement, connection: object, inTransaction: boolean): string | undefined {
    const { reuse } = statement;
    // A transaction would not survive the failure that tells us that a statement has gone stale.
    if (!reuse || (inTransaction && !reuse.stable) || ++statement.runs < RUNS_BEFORE_PREPARING) return undefined;
    if (this.allowed === undefined) void this.#probe();
    if (!this.allowed) return undefined;
    if (reuse.tests.length > 0) {
      const facts = this.#factsOf(reuse.table);
      if (!facts || !suitsAllValues(reuse, facts)) return undefined;
    }
    const names = remember(this.#prepared, connection, () => new Set());
    if (names.size < MOST_ON_A_CONNECTION) names.add(statement.name);
    return names.has(statement.name) ? statement.name : undefined;
  }

  /** Learns from the failure of a prepared statement, and says whether it might succeed unprepared. */
  recover(statement: Statement, error: unknown): boolean {
    const { code = '' } = error as { code?: string };
    if (code === '26000' || code === '42P05') {
      // The session is not ours alone: something discards its statements, or shares it.
      this.allowed = false;
      return true;
    }
    // The types of its parameters were fixed before a column changed.
    const stale = ['0A000', '42883', '42804', '42846'].includes(code);
    if (stale) statement.rename();
    // A value that the old type cannot hold may suit the new one. It may also be plain wrong, which is no cause to rename.
    return stale || code === '22003' || code === '22P02';
  }

  async #probe(): Promise<void> {
    if (this.#probing) return;
    this.#probing = true;
    try {
      const isPooled = await hasPooler(this.pool);
      this.allowed ??= !isPooled;
    } catch {
      // The next statement asks again, and reports an outage better than we could here.
      this.#probing = false;
    }
  }

  #factsOf(table: string): Map<string, ColumnFacts> | undefined {
    const entry = remember(this.#tables, table, (): TableFacts => ({ readAt: 0 }));
    if (Date.now() - entry.readAt > FACTS_LAST_MS) {
      entry.readAt = Date.now();
      this.query(columnFactsSql('$1'), [table]).then(
        (rows) => (entry.facts = new Map((rows as ColumnFacts[]).map((facts) => [facts.name, facts]))),
        () => (entry.facts = undefined),
      );
    }
    return entry.facts;
  }
}
