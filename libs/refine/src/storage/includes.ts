import { pastLimit } from '../contract/errors.js';
import type { Limits } from '../contract/limits.js';
import { isOverdue, nextTurn } from '../contract/pacing.js';
import type { Condition } from '../contract/query.js';
import { chunksOf } from '../contract/sizes.js';
import type { Id, Row } from '../contract/values.js';
import { and, idIn } from '../query/conditions.js';
import { idOf } from '../resource/ids.js';
import { mayBeRespelled } from '../resource/key-spellings.js';
import type { MappedInclude, MappedQuery } from './mapped-query.js';

/** How a store reads the rows of includes. Each call takes a fixed number of statements. */
export interface IncludeSource {
  /** The rows of a query. A store may fill the slots of to-one includes by a join, and leaves the others to the loader. */
  rows(query: MappedQuery): Promise<Row[]>;
  /** The children of some parents, each parent's in order, and no more than `limit` in all. */
  children(include: MappedInclude, parentIds: readonly Id[], limit: number): Promise<Children>;
  /** Whether `children` can also follow a to-one relation, and matches its keys as the database does. */
  readonly joinsTargets?: boolean;
}

/** For each link, the id of the parent, and at the same index the child: its row, or its id if the row is still to be read. */
export type Children = { parentIds: Id[] } & ({ rows: Row[] } | { ids: Id[] });

/** The levels of a tree that a recursive include has gone down, and the rows that it has met. */
interface TreeWalk {
  levels: number;
  ids: Set<Id>;
}

/** Fills the includes of one answer, level by level. The number of statements depends only on the includes. */
export class IncludeLoader {
  #childCount = 0;

  constructor(
    private readonly source: IncludeSource,
    private readonly limits: Limits,
  ) {}

  async load(includes: readonly MappedInclude[], parents: readonly Row[], above?: TreeWalk): Promise<void> {
    if (parents.length === 0) return;
    for (const include of includes) {
      const descent = include.recursive ? descend(include, parents, above) : undefined;
      // With more levels than rows, every path has met itself, and the answer stops there.
      if (descent && descent.levels > descent.ids.size) continue;
      const { relation, query } = include;
      let rows: Row[];
      // Only a read through the relation applies the relation's own `filters`.
      const isFiltered = relation.mapping.filters && this.source.joinsTargets && relation.owner.id;
      if (!relation.foreignKey || isFiltered) rows = await this.#loadChildren(include, parents);
      else if (!(relation.slot in parents[0]!)) rows = await this.#loadTargets(include, parents);
      else if (query.includes.length === 0) continue;
      else rows = parents.flatMap<Row>((parent) => (parent[relation.slot] as Row | null) ?? []);
      if (query.includes.length > 0) await this.load(query.includes, rows, descent);
    }
  }

  async #loadTargets(include: MappedInclude, parents: readonly Row[]): Promise<Row[]> {
    const { relation, query } = include;
    const ids = parents.map((parent) => parent[relation.property] as Id | null).filter((id) => id !== null);
    const targets = await rowsById(this.source, query, ids);
    for (const parent of parents) parent[relation.slot] = targets.get(parent[relation.property] as Id) ?? null;
    if (!this.source.joinsTargets || !relation.owner.id || !mayBeRespelled(relation.target.id!))
      return [...targets.values()];
    const unmatched = parents.filter((parent) => parent[relation.property] !== null && !parent[relation.slot]);
    return [...targets.values(), ...(unmatched.length > 0 ? await this.#loadChildren(include, unmatched) : [])];
  }

  async #loadChildren(include: MappedInclude, parents: readonly Row[]): Promise<Row[]> {
    const { relation, query } = include;
    const { source, limits } = this;
    const parentIds = parents.map((parent) => idOf(relation.owner, parent));
    const byParent = new Map<Id, Row[]>(parentIds.map((id) => [id, []]));
    const children = await source.children(include, [...byParent.keys()], limits.answerRows + 1);
    if ((this.#childCount += children.parentIds.length) > limits.answerRows)
      throw pastLimit('The answer has too many rows. Limit the includes', 'answerRows', limits);

    const attach = (child: Row | undefined, index: number): void => {
      if (child) byParent.get(children.parentIds[index]!)?.push(child);
    };
    let rows: Row[];
    if ('rows' in children) {
      rows = children.rows;
      rows.forEach(attach);
    } else {
      const byId = await rowsById(source, query, children.ids);
      rows = [...byId.values()];
      children.ids.forEach((id, index) => attach(byId.get(id), index));
    }
    parents.forEach((parent, index) => {
      const own = byParent.get(parentIds[index]!)!;
      parent[relation.slot] = relation.toMany ? own : (own[0] ?? null);
    });
    return rows;
  }
}

/** Those of some rows that meet a query's condition, with its fields. */
export async function rowsById(source: IncludeSource, query: MappedQuery, ids: readonly Id[]): Promise<Map<Id, Row>> {
  const { resource, fields, includes } = query;
  const found = new Map<Id, Row>();
  for (const some of chunksOf([...new Set(ids)])) {
    const where = and(idIn(resource.id!, some), query.where);
    for (const row of await source.rows({ resource, fields, includes, where, sort: [] }))
      found.set(idOf(resource, row), row);
    if (isOverdue()) await nextTurn();
  }
  return found;
}

/** A query for the rows whose ids it has already found. It drops its list of ids, which each chunk would repeat. */
export function withoutIdList(query: MappedQuery): MappedQuery {
  const { resource, where } = query;
  const isIdList = (member: Condition): boolean =>
    member.kind === 'comparison' && member.field === resource.id && member.test === 'in';
  const members = where.kind === 'and' ? where.conditions : [where];
  return { ...query, where: and(...members.filter((member) => !isIdList(member))) };
}

function descend({ relation }: MappedInclude, parents: readonly Row[], above: TreeWalk | undefined): TreeWalk {
  const ids = above?.ids ?? new Set<Id>();
  for (const parent of parents) ids.add(idOf(relation.owner, parent));
  return { levels: (above?.levels ?? 0) + 1, ids };
}
