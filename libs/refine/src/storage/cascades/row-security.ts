import type { EntityManager } from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import { ConstraintViolation } from '../../contract/store.js';
import { SqlWriter } from '../sql/sql-writer.js';
import { nameOf } from './sql-referrers.js';
import { deletes, isLeftToDatabase, type Table } from './types.js';
import type { CascadedRows } from './walk.js';

interface Allowance {
  table: Table;
  counter: 'deleted' | 'updated';
  rows: number;
}

/**
 * Row-level security hides rows from the walk, but not from a foreign key. So on such tables this
 * compares the server's own count of the rows that a delete has written with what the walk found.
 */
export class HiddenRowCheck {
  readonly #allowances: Allowance[] = [];

  constructor(
    private readonly em: EntityManager,
    { deleted, changed }: CascadedRows,
  ) {
    const edges = [...deleted].flatMap(([table, rows]) => (rows.size > 0 ? table.edges : []));
    for (const table of new Set(edges.map(({ child }) => child).filter(({ secured }) => secured))) {
      const own = edges.filter((edge) => edge.kind === 'key' && edge.child === table);
      const gone = deleted.get(table);
      // The module has set the other keys to null by then.
      const updates = [...(changed.get(table)?.values() ?? [])].flatMap(({ key, ways }) =>
        ways.filter(({ edge }) => gone?.has(key) || isLeftToDatabase(edge)),
      );
      if (own.some(deletes)) this.#allowances.push({ table, counter: 'deleted', rows: gone?.size ?? 0 });
      if (!own.every(deletes)) this.#allowances.push({ table, counter: 'updated', rows: updates.length });
    }
  }

  get isNeeded(): boolean {
    return this.#allowances.length > 0;
  }

  /** Does one of the plan's deletes, and throws if it has reached rows that are not in the plan. */
  async around(write: () => Promise<void>): Promise<void> {
    if (!this.isNeeded) return write();
    const before = await this.#counts();
    await write();
    const after = await this.#counts();
    for (const [index, allowance] of this.#allowances.entries()) {
      allowance.rows -= after[index]! - before[index]!;
      if (allowance.rows < 0) throw new ConstraintViolation('reference');
    }
  }

  async #counts(): Promise<number[]> {
    const sql = new SqlWriter(this.em);
    const outputs = this.#allowances.map(
      ({ table, counter }, index) =>
        `${sql.dialect.foreignKeys.countWrites!(sql.bind(nameOf(sql, table)), counter)} as n${index}`,
    );
    const statement = sql.positional(`select ${outputs.join(', ')}`);
    const [row] = await (this.em as SqlEntityManager).execute<Record<string, unknown>[]>(...statement);
    return outputs.map((_output, index) => Number(row![`n${index}`]));
  }
}
