import type { EntityManager } from '@mikro-orm/core';
import type { Limits } from '../../../contract/limits.js';
import { mapPaced } from '../../../contract/pacing.js';
import type { Hop } from '../../../contract/query.js';
import { AnswerSize } from '../../../contract/sizes.js';
import type { Page } from '../../../contract/store.js';
import type { Awaitable, Id, Row } from '../../../contract/values.js';
import type { Children, IncludeSource } from '../../includes.js';
import { countedRowsSql } from '../../sql/counts.js';
import { SqlWriter } from '../../sql/sql-writer.js';
import type { MappedInclude, MappedQuery } from '../../mapped-query.js';
import { mostRowsOf } from '../../read-bounds.js';
import { childClauses, numberOf, pageClauses } from './clauses.js';
import type { StatementRunner } from './statement-runner.js';
import { childPlan, countsPlan, countStatement, pagePlan, type ReadPlan } from './read-plan.js';
import { selectsLargeValues } from './result-size.js';
import type { Texts } from './rows.js';
import type { ShownLinks } from './scoped-read.js';
import type { ShapeCache } from './shape-cache.js';

/** Answers one query: a statement for the page, its total and its to-one includes, and one for each other include. */
export class CompiledReader implements IncludeSource {
  readonly #size: AnswerSize;

  constructor(
    private readonly em: EntityManager,
    private readonly runner: StatementRunner,
    private readonly shapes: ShapeCache,
    private readonly limits: Limits,
    private readonly links?: ShownLinks,
  ) {
    this.#size = new AnswerSize(limits);
  }

  /** With the to-one includes that it could join. `total` is there only when the same statement could give it. */
  async page(query: MappedQuery): Promise<Page> {
    const sql = new SqlWriter(this.em);
    const clauses = pageClauses(sql, query, this.links);
    const plan = this.shapes.get(this.em, clauses.shape, () => pagePlan(sql, clauses));
    const size = mostRowsOf(query) > 1 && selectsLargeValues(clauses) ? this.#size : undefined;
    const result = await this.runner.run(this.em, plan.statement, sql, this.limits, size);
    const page: Page = { rows: await this.#rowsOf(result, plan) };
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
    const clauses = childClauses(sql, include, parentIds, this.links);
    const plan = this.shapes.get(this.em, `${limit} ${clauses.shape}`, () => childPlan(sql, clauses, limit));
    const size = selectsLargeValues(clauses) ? this.#size : undefined;
    const result = await this.runner.run(this.em, plan.statement, sql, this.limits, size);
    return { parentIds: result.map(plan.parent!), rows: await this.#rowsOf(result, plan) };
  }

  async countRelated(counted: Hop, parentIds: readonly Id[]): Promise<Map<Id, number>> {
    const sql = new SqlWriter(this.em);
    const { rows, parentLink } = countedRowsSql(sql, counted, parentIds);
    const plan = this.shapes.get(this.em, `counts ${numberOf(counted.relation)} ${rows}`, () =>
      countsPlan(sql, counted.relation, rows, parentLink),
    );
    const result = await this.runner.run(this.em, plan.statement, sql, this.limits);
    return new Map(result.map((texts) => [plan.parent(texts), Number(texts[0])]));
  }

  #rowsOf(result: readonly Texts[], { row }: ReadPlan): Awaitable<Row[]> {
    return mapPaced(result, (texts) => this.#size.counted(row(texts)));
  }
}
