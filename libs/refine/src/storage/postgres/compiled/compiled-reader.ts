import type { EntityManager } from '@mikro-orm/core';
import { pastLimit } from '../../../contract/errors.js';
import type { Limits } from '../../../contract/limits.js';
import type { Include, Query } from '../../../contract/query.js';
import type { Page } from '../../../contract/store.js';
import type { Id, Row } from '../../../contract/values.js';
import { and, idIn } from '../../../query/conditions.js';
import { idOf } from '../../../resource/ids.js';
import { descend, type Descent, hasCycled } from '../../descent.js';
import { SqlWriter } from '../../sql/sql-writer.js';
import { childClauses, type Level, pageClauses } from './clauses.js';
import type { Database } from './database.js';
import { childPlan, countStatement, pagePlan } from './read-plan.js';
import type { ShapeCache } from './shape-cache.js';

/** Answers one query: a statement for the page, its total and its to-one includes, and one for each other include. */
export class CompiledReader {
  #children = 0;

  constructor(
    private readonly em: EntityManager,
    private readonly database: Database,
    private readonly shapes: ShapeCache,
    private readonly limits: Limits,
  ) {}

  /** `total` is there only when the same statement could give it. */
  async page(query: Query, descent?: Descent): Promise<Page> {
    const sql = new SqlWriter(this.em);
    const clauses = pageClauses(sql, query);
    const plan = this.shapes.get(this.em, clauses.shape, () => pagePlan(sql, clauses));
    const result = await this.database.run(this.em, plan.statement, sql, this.limits);
    const page: Page = { rows: result.map(plan.row) };
    if (plan.position) page.positions = result.map(plan.position);
    const { total } = plan;
    const counted = total !== undefined && result.findLast((texts) => texts[total] !== null);
    if (counted) page.total = Number(counted[total]);
    if (query.includes.length > 0) await this.#include(clauses, page.rows, descent);
    return page;
  }

  async count({ resource, where }: Query): Promise<number> {
    const sql = new SqlWriter(this.em);
    const clauses = pageClauses(sql, { resource, where, sort: [], fields: [], includes: [] });
    const { statement } = this.shapes.get(this.em, `count ${clauses.shape}`, () => ({
      statement: countStatement(sql, clauses),
    }));
    const [row] = await this.database.run(this.em, statement, sql, this.limits);
    return Number(row![0]);
  }

  async #include({ query, joins }: Level, parents: readonly Row[], above: Descent | undefined): Promise<void> {
    if (parents.length === 0) return;
    for (const include of query.includes) {
      const { relation } = include;
      const descent = descend(include, parents, above);
      if (hasCycled(descent)) continue;
      const join = joins.find((candidate) => candidate.relation === relation);
      if (!relation.foreignKey) await this.#includeChildren(include, parents, descent);
      else if (!join) await this.#includeTargets(include, parents, descent);
      else if (join.query.includes.length > 0) {
        const targets = parents.flatMap<Row>((parent) => (parent[relation.slot] as Row | null) ?? []);
        await this.#include(join, targets, descent);
      }
    }
  }

  async #includeTargets({ relation, query }: Include, parents: readonly Row[], descent?: Descent): Promise<void> {
    const ids = new Set(parents.map((parent) => parent[relation.property] as Id | null).filter((id) => id !== null));
    const where = and(idIn(relation.target.id!, ids), query.where);
    const { rows } =
      ids.size > 0 ? await this.page({ ...query, where, sort: [], limit: undefined }, descent) : { rows: [] };
    const targets = new Map(rows.map((row) => [idOf(relation.target, row), row]));
    for (const parent of parents) parent[relation.slot] = targets.get(parent[relation.property] as Id) ?? null;
  }

  async #includeChildren(include: Include, parents: readonly Row[], descent?: Descent): Promise<void> {
    const { relation } = include;
    const { limits } = this;
    const ids = parents.map((parent) => idOf(relation.owner, parent));
    const sql = new SqlWriter(this.em);
    const clauses = childClauses(sql, include, [...new Set(ids)]);
    const plan = this.shapes.get(this.em, `${limits.answerRows} ${clauses.shape}`, () =>
      childPlan(sql, clauses, limits.answerRows + 1),
    );
    const result = await this.database.run(this.em, plan.statement, sql, limits);
    if ((this.#children += result.length) > limits.answerRows)
      throw pastLimit('The answer has too many rows. Limit the includes', 'answerRows', limits);

    const byParent = new Map<Id, Row[]>(ids.map((id) => [id, []]));
    const children = result.map((texts) => {
      const child = plan.row(texts);
      byParent.get(plan.parent!(texts))?.push(child);
      return child;
    });
    parents.forEach((parent, index) => {
      const own = byParent.get(ids[index]!)!;
      parent[relation.slot] = relation.toMany ? own : (own[0] ?? null);
    });
    if (include.query.includes.length > 0) await this.#include(clauses, children, descent);
  }
}
