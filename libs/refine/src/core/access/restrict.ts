import type { Condition, Query, ReachedOperand } from '../../contract/query.js';
import type { Member, Relation, Resource } from '../../contract/resource.js';
import { type Awaitable, type Id, remember, type Row } from '../../contract/values.js';
import { ALWAYS, and, narrowRelations, NEVER, related, relationsIn } from '../../query/conditions.js';
import { idOf } from '../../resource/ids.js';
import { pivotOf } from '../../resource/pivots.js';
import type { Access } from './access.js';
import { readableLinks, shownByHolders } from './readable-links.js';

/** The rows that a relation shows the caller. The hook of one kind stands in for a missing one of the other. */
export async function readableThrough(access: Access, relation: Relation): Promise<Condition> {
  const { target, toMany } = relation;
  const readable = await includableThrough(access, relation);
  if (toMany || !target.hooks.beforeRead || readable === NEVER) return readable;
  // With no ids to give the hook, the relation tells no more than the target's list does.
  if ((await access.hooks.narrowing.ofAnyRecord(target)) !== 'id') return readable;
  return and(await access.readable(target, 'list'), await shownByHolders(access, relation));
}

/** The same for an include, whose rows are given to a `beforeRead` that looks at `id` once they are read. */
async function includableThrough(access: Access, relation: Relation): Promise<Condition> {
  const { target, toMany } = relation;
  const rows = await access.readable(target, toMany ? 'list' : 'read');
  const readable = relation.foreignKey ? rows : and(rows, await readableLinks(access, relation));
  if (toMany || target.hooks.beforeRead || !target.hooks.beforeList || readable === NEVER) return readable;
  return and(readable, await access.hooks.narrowing.ofList(target));
}

/** The same for a hook's own condition, which neither other hooks nor the rules of fields narrow. */
async function allowedThrough(access: Access, relation: Relation): Promise<Condition> {
  const pivot = pivotOf(relation);
  const links = pivot ? related(pivot.links, await access.allowed(pivot.resource, 'list')) : ALWAYS;
  return and(await access.allowed(relation.target, relation.toMany ? 'list' : 'read'), links);
}

/** Makes the rows that a caller may not read vanish from every relation that a query goes through. */
export class Restriction {
  readonly #targets = new Map<Relation, Condition>();
  readonly #included = new Map<Relation, Condition>();

  constructor(
    private readonly access: Access,
    private readonly by: 'rules' | 'rules and hooks' = 'rules and hooks',
  ) {}

  /** The query's own rows are left to whoever asks, who knows which rule applies. */
  query(query: Query): Awaitable<Query> {
    const relations = relationsUnder(query, new Set());
    return relations.size === 0 && query.includes.length === 0 ? query : this.#restrict(query, relations);
  }

  async #restrict(query: Query, relations: Iterable<Relation>): Promise<Query> {
    await this.#learn(relations);
    for (const relation of includedUnder(query, new Set()))
      this.#included.set(relation, await includableThrough(this.access, relation));
    return this.#query(query, ALWAYS);
  }

  async condition(condition: Condition): Promise<Condition> {
    await this.#learn(relationsIn(condition));
    return this.#condition(condition);
  }

  async operands<T extends ReachedOperand>(operands: readonly T[]): Promise<readonly T[]> {
    await this.#learn(operands.flatMap(({ via }) => via.map(({ relation }) => relation)));
    return this.#operands(operands);
  }

  /** The rules are asked first and all together, so that the rest need not wait. */
  async #learn(relations: Iterable<Relation>): Promise<void> {
    const through = this.by === 'rules' ? allowedThrough : readableThrough;
    for (const relation of relations)
      if (!this.#targets.has(relation)) this.#targets.set(relation, await through(this.access, relation));
  }

  #query(query: Query, readable: Condition): Query {
    const includes = query.includes.map((include) => ({
      ...include,
      query: this.#query(include.query, this.#included.get(include.relation)!),
    }));
    const where = and(readable, this.#condition(query.where));
    const counts = query.counts?.map(({ relation }) => ({ relation, where: this.#targets.get(relation)! }));
    return { ...query, includes, where, sort: this.#operands(query.sort), ...(counts && { counts }) };
  }

  #condition(condition: Condition): Condition {
    return relationsIn(condition).length > 0
      ? narrowRelations(condition, (relation) => this.#targets.get(relation)!)
      : condition;
  }

  #operands<T extends ReachedOperand>(operands: readonly T[]): readonly T[] {
    return operands.map((operand) =>
      operand.via.length === 0
        ? operand
        : { ...operand, via: operand.via.map(({ relation }) => ({ relation, where: this.#targets.get(relation)! })) },
    );
  }
}

function includedUnder({ includes }: Query, found: Set<Relation>): Set<Relation> {
  for (const { relation, query } of includes) includedUnder(query, found).add(relation);
  return found;
}

/** The relations that filters, sorts and counts go through. */
function relationsUnder({ includes, where, sort, counts }: Query, found: Set<Relation>): Set<Relation> {
  for (const { query } of includes) relationsUnder(query, found);
  for (const relation of relationsIn(where)) found.add(relation);
  if (counts) for (const { relation } of counts) found.add(relation);
  for (const { via } of sort) for (const { relation } of via) found.add(relation);
  return found;
}

/** For each member of an answer whose `read` rule depends on the row, the rows that show it. */
export async function rowsShowing(access: Access, query: Query, rows: readonly Row[]): Promise<Map<Member, Set<Id>>> {
  const candidates = new Map<Member, { resource: Resource; rows: Map<Id, Row> }>();
  const visit = ({ resource, view, includes, counts = [] }: Query, level: readonly Row[]): void => {
    if (level.length === 0) return;
    for (const member of [...view!.members, ...counts.map(({ relation }) => relation)]) {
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
    showing.set(member, await access.evaluator.permitted(found.resource, member.read!, [...found.rows.values()]));
  return showing;
}
