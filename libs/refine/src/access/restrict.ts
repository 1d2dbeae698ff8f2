import type { Condition, Query, ReachedOperand } from '../contract/query.js';
import type { Member, Relation, Resource } from '../contract/resource.js';
import { type Id, remember, type Row } from '../contract/values.js';
import { and, narrowRelations, relationsIn } from '../query/conditions.js';
import { idOf } from '../resource/ids.js';
import type { Access } from './access.js';

/** The rows that a relation shows the caller. */
export function readableThrough(access: Access, relation: Relation): Promise<Condition> {
  return access.readable(relation.target, relation.toMany ? 'list' : 'read');
}

/** Makes the rows that a caller may not read vanish from every relation that a query goes through. */
export class Restriction {
  readonly #targets = new Map<Relation, Condition>();

  constructor(private readonly access: Access) {}

  /** The query's own rows are left to whoever asks, who knows which rule applies. */
  async query(query: Query): Promise<Query> {
    const includes = [];
    for (const include of query.includes) {
      const inner = await this.query(include.query);
      includes.push({ ...include, query: { ...inner, where: and(await this.#target(include.relation), inner.where) } });
    }
    return { ...query, includes, where: await this.condition(query.where), sort: await this.operands(query.sort) };
  }

  async condition(condition: Condition): Promise<Condition> {
    const relations = new Set(relationsIn(condition));
    for (const relation of relations) await this.#target(relation);
    return relations.size > 0 ? narrowRelations(condition, (relation) => this.#targets.get(relation)!) : condition;
  }

  async operands<T extends ReachedOperand>(operands: readonly T[]): Promise<readonly T[]> {
    const hops = operands.flatMap(({ via }) => via);
    if (hops.length === 0) return operands;
    for (const { relation } of hops) await this.#target(relation);
    return operands.map((operand) => ({
      ...operand,
      via: operand.via.map(({ relation }) => ({ relation, where: this.#targets.get(relation)! })),
    }));
  }

  async #target(relation: Relation): Promise<Condition> {
    if (!this.#targets.has(relation)) this.#targets.set(relation, await readableThrough(this.access, relation));
    return this.#targets.get(relation)!;
  }
}

/** For each member of an answer whose `read` rule depends on the row, the rows that show it. */
export async function rowsShowing(access: Access, query: Query, rows: readonly Row[]): Promise<Map<Member, Set<Id>>> {
  const candidates = new Map<Member, { resource: Resource; rows: Map<Id, Row> }>();
  const visit = ({ resource, view, includes }: Query, level: readonly Row[]): void => {
    if (level.length === 0) return;
    for (const member of view!.members) {
      if (!member.read || !resource.id) continue;
      const known = remember(candidates, member, () => ({ resource, rows: new Map<Id, Row>() })).rows;
      for (const row of level) known.set(idOf(resource, row), row);
    }
    for (const include of includes)
      visit(include.query, [
        ...new Set(level.flatMap<Row>((row) => (row[include.relation.slot] as Row | Row[] | null) ?? [])),
      ]);
  };
  visit(query, rows);
  const showing = new Map<Member, Set<Id>>();
  for (const [member, found] of candidates)
    showing.set(member, await access.judge.permitted(found.resource, member.read!, [...found.rows.values()]));
  return showing;
}
