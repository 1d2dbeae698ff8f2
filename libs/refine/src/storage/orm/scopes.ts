import { ALIAS_REPLACEMENT, type EntityManager, type EntityMetadata, QueryHelper, raw } from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import type { Condition, ReachedOperand } from '../../contract/query.js';
import { isMapped, type MappedResource, type Relation, type Resource } from '../../contract/resource.js';
import { relationsIn } from '../../query/conditions.js';
import { countedIn } from '../../query/counts.js';
import { dialectOf } from '../databases.js';
import { learnLinkIndexes } from '../sql/link-indexes.js';
import { SqlWriter } from '../sql/sql-writer.js';
import type { Transactions } from '../transactions.js';
import { type FilteredRelation, filteredRelationsOf, type RowFilter } from './filtered-relations.js';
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
  if (relations.size > 0) await learnLinkIndexes(em, countedIn(where, operands));
  const scopes = new Map<MappedResource | Relation, unknown>();
  for (const resource of new Set([...(root ? [root] : []), ...[...relations].map(({ target }) => target)])) {
    const filter = await rowFilterOf(em, resource);
    if (filter && !resource.metadata.virtual) scopes.set(resource, selectWhere(em, resource.metadata, filter));
  }
  for (const scoped of relations) {
    const { mapping, target } = scoped;
    const filtered = mapping.filters && (await activeFilterOf(em, target.metadata, mapping.filters));
    const conditions = [mapping.where, filtered].filter(Boolean);
    if (conditions.length > 0)
      scopes.set(scoped, selectWhere(em, target.metadata, { condition: { $and: conditions }, relations: [] }));
  }
  return new SqlWriter(em, scopes);
}

/** What the ORM demands of a resource's rows, or nothing if it shows every row of the table. */
export async function rowFilterOf(em: EntityManager, { metadata }: MappedResource): Promise<RowFilter | undefined> {
  const filter = await activeRowFilterOf(em, metadata);
  // The discriminator narrows a subclass even without a filter.
  return filter ?? (metadata.root === metadata || metadata.tptParent ? undefined : { relations: [] });
}

/** Whether the ORM hides some rows of a resource's table from the running request. */
export async function isFiltered(transactions: Transactions, resource: Resource): Promise<boolean> {
  return isMapped(resource) && (await rowFilterOf(transactions.em, resource)) !== undefined;
}

/** The same for filters alone, with no regard to a discriminator. */
export async function activeRowFilterOf(em: EntityManager, metadata: EntityMetadata): Promise<RowFilter | undefined> {
  const condition = await activeFilterOf(em, metadata);
  const relations = joinsFilters(em, metadata) ? await filteredRelationsOf(em, metadata) : [];
  return condition || relations.length > 0 ? { condition, relations } : undefined;
}

/** Adds what the filters of an entity's targets demand. The ORM itself joins only the relations that a read selects. */
export async function withTargetFilters(em: EntityManager, metadata: EntityMetadata, where: object): Promise<object> {
  if (!joinsFilters(em, metadata)) return where;
  return { ...where, ...relationsWhere(em, metadata, await filteredRelationsOf(em, metadata)) };
}

/** On MongoDB the ORM joins nothing, and so hides no row for its target's sake. */
function joinsFilters(em: EntityManager, { relations, virtual }: EntityMetadata): boolean {
  return relations.length > 0 && !virtual && em.config.get('filtersOnRelations') && dialectOf(em) !== undefined;
}

function relationsWhere(em: EntityManager, metadata: EntityMetadata, relations: readonly FilteredRelation[]): object {
  if (relations.length === 0) return {};
  const sql = new SqlWriter(em);
  const tests = relations.map((relation) => `(${shownTargetSql(em, sql, metadata, relation)})`);
  return { [raw(...sql.positional(tests.join(' and ')))]: [] };
}

/** Holds for a row whose target passes the filter, and for one that has no such target. */
function shownTargetSql(em: EntityManager, sql: SqlWriter, owner: EntityMetadata, relation: FilteredRelation): string {
  const { property, target } = relation;
  const among = (columns: readonly string[], filter: RowFilter, selected: readonly string[]): string =>
    `(${columns.join(', ')}) in (${sql.bind(selectWhere(em, target, filter, selected))})`;

  if (property.mappedBy) {
    const { name, referencedColumnNames } = target.properties[property.mappedBy]!;
    const key = sql.columns(ALIAS_REPLACEMENT, referencedColumnNames);
    const isLinked = among(key, { condition: { [name]: { $ne: null } }, relations: [] }, [name]);
    return `not (${isLinked}) or ${among(key, relation, [name])}`;
  }
  const columns = property.formula
    ? [sql.formula(ALIAS_REPLACEMENT, { mapping: property }, owner)]
    : sql.columns(ALIAS_REPLACEMENT, property.fieldNames);
  const tests = property.nullable ? columns.map((column) => `${column} is null`) : [];
  if (property.polymorphic) {
    const type = QueryHelper.findDiscriminatorValue(property.discriminatorMap!, target.class);
    tests.push(`${columns.shift()} <> ${sql.bind(type)}`);
  }
  const referenced = property.polymorphic ? target.primaryKeys : property.referencedColumnNames;
  return [...tests, among(columns, relation, property.targetKey ? [property.targetKey] : referenced)].join(' or ');
}

/** A subquery of the rows that pass a filter. */
function selectWhere(
  em: EntityManager,
  metadata: EntityMetadata,
  { condition, relations }: RowFilter,
  selected: readonly string[] = metadata.primaryKeys,
): unknown {
  const builder = (em as SqlEntityManager)
    .createQueryBuilder(metadata.class)
    .select(selected as never)
    .where({ ...condition, ...relationsWhere(em, metadata, relations) } as never);
  const select = builder.getFormattedQuery();
  return raw(dialectOf(em)!.subquery?.(select) ?? select);
}
