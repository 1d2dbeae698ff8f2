import type { Hop, ReachedOperand } from '../../contract/query.js';
import { remember } from '../../contract/values.js';
import { pathOfHops, repeatingHops } from '../../query/metrics.js';
import type { MappedAggregateQuery } from '../mapped-query.js';
import { conditionSql } from './conditions.js';
import { joinOf, linkSql } from './joins.js';
import type { Table } from './operands.js';
import { reachedValueSql } from './ordering.js';
import type { SqlWriter } from './sql-writer.js';

/** The rows that an aggregate goes through. A path through a to-many relation repeats a row for each related one. */
export class AggregateInputs {
  readonly #root: Table;
  readonly #joined = new Map<string, Table>();
  readonly #joins: string[] = [];

  constructor(
    private readonly sql: SqlWriter,
    private readonly query: MappedAggregateQuery,
  ) {
    this.#root = { alias: sql.alias(), resource: query.resource };
  }

  /** An operand's value in each of these rows. It is null where a hop finds nothing. */
  value(operand: ReachedOperand): string {
    const hops = repeatingHops(operand);
    const table = this.#tableAt(hops);
    const value = reachedValueSql(this.sql, table, { ...operand, via: operand.via.slice(hops.length) });
    if (hops.length === 0 || operand.field.column) return value;
    // A formula may make a value even of a row that is not there.
    return `case when ${this.sql.key(table.alias, table.resource.id!)[0]} is not null then ${value} end`;
  }

  /** Their `from` and `where`, once all values are asked for. Where rows repeat, `key` tells which are the same. */
  rows(): { rows: string; key: string[] } {
    const { sql } = this;
    const { alias, resource } = this.#root;
    const table = `${sql.rows(resource.metadata)} ${alias}`;
    const where = [...sql.scope(alias, resource), conditionSql(sql, this.#root, this.query.where)].join(' and ');
    if (this.#joins.length === 0) return { rows: `from ${table} where ${where}`, key: [] };
    const joins = this.#joins.join(' ');
    if (resource.id) return { rows: `from ${table} ${joins} where ${where}`, key: sql.key(alias, resource.id) };
    const numbered = `select ${alias}.*, row_number() over () as refine_row from ${table} where ${where}`;
    return { rows: `from (${numbered}) ${alias} ${joins}`, key: [`${alias}.refine_row`] };
  }

  #tableAt(hops: readonly Hop[]): Table {
    if (hops.length === 0) return this.#root;
    const parent = this.#tableAt(hops.slice(0, -1));
    return remember(this.#joined, pathOfHops(hops), () => {
      const { sql } = this;
      const { relation, where } = hops.at(-1)!;
      const { through, ...joined } = joinOf(sql, relation);
      // Any link will do, as a row counts once however often it is found.
      const target = { ...joined, through: through && { ...through, pivot: { ...through.pivot, repeats: false } } };
      const on = [
        linkSql(sql, parent, relation, target),
        ...sql.scope(target.alias, relation.target, relation),
        conditionSql(sql, target, where),
      ];
      // Only a join may stand in brackets.
      const isOneTable = target.from.endsWith(` ${target.alias}`);
      this.#joins.push(`left join ${isOneTable ? target.from : `(${target.from})`} on ${on.join(' and ')}`);
      return target;
    });
  }
}
