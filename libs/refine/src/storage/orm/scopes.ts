import { type EntityManager, raw } from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import type { Condition, ReachedOperand } from '../../contract/query.js';
import { isMapped, type MappedResource, type Relation, type Resource } from '../../contract/resource.js';
import { relationsIn } from '../../query/conditions.js';
import { dialectOf } from '../databases.js';
import { SqlWriter } from '../sql/sql-writer.js';
import type { Transactions } from '../transactions.js';
import { activeFilterOf } from './filters.js';

export interface StatementParts {
  /** The resource that the statement itself selects from, when the ORM does not write that part. */
  root?: MappedResource;
  relation?: Relation;
  where: Condition;
  operands?: readonly ReachedOperand[];
}

/** A writer that applies the ORM's filters and discriminators to each table that we reach without it. */
export async function writerFor(
  em: EntityManager,
  { root, relation, where, operands = [] }: StatementParts,
): Promise<SqlWriter> {
  const hops = operands.flatMap(({ via }) => via);
  const relations = new Set([
    ...relationsIn(where),
    ...hops.flatMap((hop) => [hop.relation, ...relationsIn(hop.where)]),
    ...(relation ? [relation] : []),
  ]);
  const scopes = new Map<MappedResource | Relation, unknown>();
  for (const resource of new Set([...(root ? [root] : []), ...[...relations].map(({ target }) => target)])) {
    const condition = await ormConditionOf(em, resource);
    if (condition && !resource.metadata.virtual) scopes.set(resource, keysWhere(em, resource, condition));
  }
  for (const scoped of relations)
    if (scoped.mapping.where) scopes.set(scoped, keysWhere(em, scoped.target, scoped.mapping.where));
  return new SqlWriter(em, scopes);
}

/** The active filters of an entity, or nothing if the ORM shows every row of its table. */
export async function ormConditionOf(em: EntityManager, resource: MappedResource): Promise<object | undefined> {
  const metadata = resource.metadata;
  // The discriminator narrows a subclass even without a filter.
  return (await activeFilterOf(em, metadata)) ?? (metadata.root === metadata || metadata.tptParent ? undefined : {});
}

/** Whether the ORM's own filters hide some of a resource's rows from the running request. */
export async function isFiltered(transactions: Transactions, resource: Resource): Promise<boolean> {
  return isMapped(resource) && (await ormConditionOf(transactions.em, resource)) !== undefined;
}

function keysWhere(em: EntityManager, { metadata }: MappedResource, where: unknown): unknown {
  const builder = (em as SqlEntityManager)
    .createQueryBuilder(metadata.class)
    .select(metadata.primaryKeys as never)
    .where(where as never);
  const select = builder.getFormattedQuery();
  return raw(dialectOf(em)!.subquery?.(select) ?? select);
}
