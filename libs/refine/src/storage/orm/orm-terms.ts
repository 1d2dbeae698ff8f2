import type { EntityManager, FilterQuery, OrderDefinition } from '@mikro-orm/core';
import { isMongo } from '../mongodb/driver.js';
import { mongoOrderOf, mongoWhereOf } from '../mongodb/orm-queries.js';
import type { MappedQuery } from '../mapped-query.js';
import { builderWhereOf, ormOrderOf, ormWhereOf } from './orm-reader.js';
import { cacheKeyEntry } from './result-cache.js';

/** Writes a query in MikroORM's own terms, on any database, for code that loads the rows itself. */
export class OrmTerms {
  constructor(private readonly em: EntityManager) {}

  async where<T extends object>({ resource, where }: MappedQuery): Promise<FilterQuery<T>> {
    return (await (isMongo(this.em) ? mongoWhereOf : ormWhereOf)(this.em, resource, where)) as FilterQuery<T>;
  }

  /** For `em.find`. */
  async sorted<T extends object>(query: MappedQuery): Promise<{ where: FilterQuery<T>; orderBy: OrderDefinition<T> }> {
    const { em } = this;
    const orderBy = (isMongo(em) ? mongoOrderOf(em, query) : await ormOrderOf(em, query)) as OrderDefinition<T>;
    // The ORM's cache key would lose the sort of an entity that has an order of its own.
    const sortEntry = isMongo(em) ? {} : cacheKeyEntry(JSON.stringify(orderBy));
    return { where: { ...((await this.where<T>(query)) as object), ...sortEntry } as FilterQuery<T>, orderBy };
  }

  /** For a `QueryBuilder`, which MongoDB does not have. */
  async builderWhere(query: MappedQuery, alias?: string): Promise<object> {
    return isMongo(this.em) ? {} : builderWhereOf(this.em, query, alias);
  }
}
