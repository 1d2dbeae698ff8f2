import type { FilterQuery, OrderDefinition } from '@mikro-orm/core';
import { badQuery, quoted } from '../../contract/errors.js';
import type { Viewer } from '../../contract/query.js';
import { showsCounts } from '../../query/counts.js';
import { storedField } from '../../resource/keys.js';
import type { MappedQuery } from '../../storage/mapped-query.js';
import type { OrmTerms } from '../../storage/orm/orm-terms.js';

/** The part of MikroORM's `QueryBuilder` that a query is applied to. */
export interface Builder {
  readonly alias: string;
  andWhere(where: never): unknown;
  andOrderBy(orderBy: never): unknown;
  limit(limit?: number, offset?: number): unknown;
  select(fields: never): unknown;
  leftJoinAndSelect(field: never, alias: never, where: never, fields: never): unknown;
}

/** A part of a query that a hand-written route may accept. */
export type QueryPart = 'filter' | 'sort' | 'page' | 'fields';

/** A caller's query in MikroORM's terms, checked against a resource and narrowed to what that caller may read. */
export interface CheckedQuery<T extends object> {
  /** The caller's filters, and the access rules. */
  readonly where: FilterQuery<T>;
  /** The sort, with the key to break ties. */
  readonly orderBy: OrderDefinition<T>;
  /** The rows to skip. */
  readonly offset: number;
  /** Absent when every row was asked for. */
  readonly limit: number | undefined;
  /** The properties that were asked for, or else all that the caller may read. */
  readonly fields: readonly string[];
  /** The sort, the page and the fields, for `em.find`. Refuses a query with includes, which need `applyTo`. */
  findOptions(): { orderBy: OrderDefinition<T>; offset: number; limit?: number; fields: never[] };
  /** Adds all parts, or those named, to a `QueryBuilder`. `fields` replaces its selection and joins the includes. */
  applyTo<B extends Builder>(builder: B, parts?: readonly QueryPart[]): B;
}

interface Join {
  /** The alias of an earlier join, or nothing for the builder's own. */
  parent?: string;
  property: string;
  alias: string;
  where: object;
  fields: string[];
}

export async function checkedQueryOf<T extends object>(
  terms: OrmTerms,
  query: MappedQuery,
  viewer: Viewer,
): Promise<CheckedQuery<T>> {
  const { offset = 0, limit } = query;
  if (showsCounts(query))
    throw badQuery('fields', 'this route cannot show a count, though it can sort and filter by one');
  const builderWhere = await terms.builderWhere(query);
  const { where, orderBy } = await terms.sorted<T>(query);
  const fields = propertiesOf(query, viewer);
  const joins = await joinsOf(terms, query, viewer);
  return {
    where,
    orderBy,
    offset,
    limit,
    fields,
    findOptions() {
      if (joins.length > 0)
        throw badQuery('include', 'this route includes no relations, whether named here, in fields or by a scope');
      return { orderBy, offset, limit, fields: fields as never[] };
    },
    applyTo(builder, parts = ['filter', 'sort', 'page', 'fields']) {
      if (parts.includes('fields')) {
        builder.select(fields.map((property) => `${builder.alias}.${property}`) as never);
        for (const join of joins) {
          const path = `${join.parent ?? builder.alias}.${join.property}`;
          builder.leftJoinAndSelect(path as never, join.alias as never, join.where as never, join.fields as never);
        }
      }
      if (parts.includes('filter')) builder.andWhere(builderWhere as never);
      if (parts.includes('sort')) builder.andOrderBy(orderBy as never);
      if (parts.includes('page') && limit !== undefined) builder.limit(limit, offset);
      return builder;
    },
  };
}

/** A field whose `read` rule depends on the row is left out, because no rule sees the rows that the app loads. */
function propertiesOf({ resource, view }: MappedQuery, viewer: Viewer): string[] {
  const { primaryKeys, properties } = resource.metadata;
  const shown = view!.dto?.fields;
  const stored = view!.members.filter(
    (member) => viewer.sees(member) === true && storedField(member)?.source === 'stored',
  );
  const names = stored
    .map(({ property }) => property)
    .filter((name) => name in properties && (shown?.some(({ property }) => property === name) ?? true));
  return [...new Set<string>([...primaryKeys, ...names])];
}

async function joinsOf(terms: OrmTerms, root: MappedQuery, viewer: Viewer): Promise<Join[]> {
  const joins: Join[] = [];
  const visit = async ({ includes }: MappedQuery, parent?: string): Promise<void> => {
    for (const { relation, query, recursive } of includes.filter(({ asked }) => asked)) {
      // A join can neither page each parent's children nor stop on a cycle.
      if (relation.toMany || recursive || viewer.sees(relation) !== true) {
        throw badQuery(
          'include',
          `this route joins only to-one relations, and cannot include ${quoted(relation.name)}`,
        );
      }
      const alias = `included${joins.length}`;
      const where = await terms.builderWhere(query, alias);
      joins.push({ parent, property: relation.property, alias, where, fields: propertiesOf(query, viewer) });
      await visit(query, alias);
    }
  };
  await visit(root);
  return joins;
}
