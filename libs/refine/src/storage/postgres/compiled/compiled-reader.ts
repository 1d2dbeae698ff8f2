import type { EntityManager } from '@mikro-orm/core';
import type { Limits } from '../../../contract/limits.js';
import type { Page } from '../../../contract/store.js';
import type { Id, Row } from '../../../contract/values.js';
import type { Children, IncludeSource } from '../../includes.js';
import { SqlWriter } from '../../sql/sql-writer.js';
import type { MappedInclude, MappedQuery } from '../../mapped-query.js';
import { childClauses, pageClauses } from './clauses.js';
import type { StatementRunner } from './statement-runner.js';
import { childPlan, countStatement, pagePlan } from './read-plan.js';
import type { ShapeCache } from './shape-cache.js';

/** Answers one query: a statement for the page, its total and its to-one includes, and one for each other include. */
export class CompiledReader implements IncludeSource {
  constructor(
    private readonly em: EntityManager,
    private readonly runner: StatementRunner,
    private readonly shapes: ShapeCache,
    private readonly limits: Limits,
  ) {}

  /** With the to-one includes that it could join. `total` is there only when the same statement could give it. */
  async page(query: MappedQuery): Promise<Page> {
    const sql = new SqlWriter(this.em);
    const clauses = pageClauses(sql, query);
    const plan = this.shapes.get(this.em, clauses.shape, () => pagePlan(sql, clauses));
    const result = await this.runner.run(this.em, plan.statement, sql, this.limits);
    const page: Page = { rows: result.map(plan.row) };
    if (plan.position) page.positions = result.map(plan.position);
    const { total } = plan;
    const counted = total !== undefined && result.findLast((texts) => texts[total] !== null);
    if (counted) page.total = Number(counted[total]);
    return page;
  }

  async count({ resource, where }: MappedQuery): Promise<number> {
    const sql = new SqlWriter(this.em);
    const clauses = pageClauses(sql, { resource, where, sort: [], fields: [], includes: [] });
    const { statement } = this.shapes.get(this.em, `count ${clauses.shape}`, () => ({
      statement: countStatement(sql, clauses),
    }));
    const [row] = await this.runner.run(this.em, statement, sql, this.limits);
    return Number(row![0]);
  }

  async rows(query: MappedQuery): Promise<Row[]> {
    return (await this.page(query)).rows;
  }

  async children(include: MappedInclude, parentIds: readonly Id[], limit: number): Promise<Children> {
    const sql = new SqlWriter(this.em);
    const clauses = childClauses(sql, include, parentIds);
    const plan = this.shapes.get(this.em, `${limit} ${clauses.shape}`, () => childPlan(sql, clauses, limit));
    const result = await this.runner.run(this.em, plan.statement, sql, this.limits);
    return { parentIds: result.map(plan.parent!), rows: result.map(plan.row) };
  }
}
