import type { EntityManager } from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import type { AggregateQuery, Query } from '../../contract/query.js';
import type { Relation, Resource } from '../../contract/resource.js';
import type { AggregateRow, Link, Page, RowChange, Store } from '../../contract/store.js';
import type { Id, Row } from '../../contract/values.js';
import { SqlWriter } from '../sql/sql-writer.js';
import { deleteLinksSql, insertLinksSql } from '../sql/statements.js';
import { withinTimeLimit } from '../sql/time-limit.js';
import { asViolation } from '../sql/violations.js';
import type { Transactions } from '../transactions.js';
import { quoteArrayElements } from './array-quoting.js';
import { OrmReader } from './orm-reader.js';
import { deleteEntities, insertEntities, updateEntities } from './orm-writer.js';
import { ormConditionOf } from './scopes.js';

/** The reference store: everything that the app has told MikroORM applies. */
export class OrmStore implements Store {
  constructor(protected readonly transactions: Transactions) {
    if (transactions.orm) quoteArrayElements(transactions.orm.em.getPlatform());
  }

  find(query: Query): Promise<Page> {
    return this.#read(query.resource, (reader) => reader.find(query));
  }

  aggregate(query: AggregateQuery): Promise<AggregateRow[]> {
    return this.#read(query.resource, (reader) => reader.aggregate(query));
  }

  insert(resource: Resource, rows: readonly Row[]): Promise<Row[]> {
    const insert = (): Promise<Row[]> => this.#write(resource, (em) => insertEntities(em, resource, rows));
    // It takes several statements, and the entity's hooks may add their own.
    return this.transactions.active ? insert() : this.transactions.run(insert);
  }

  update(resource: Resource, changes: readonly RowChange[]): Promise<void> {
    return this.#write(resource, (em) => updateEntities(em, resource, changes));
  }

  delete(resource: Resource, ids: readonly Id[]): Promise<void> {
    return this.#write(resource, (em) => deleteEntities(em, resource, ids));
  }

  relink(relation: Relation, added: readonly Link[], removed: readonly Link[]): Promise<void> {
    return this.#write(relation.owner, async (em) => {
      const sql = new SqlWriter(em);
      if (removed.length > 0)
        await (em as SqlEntityManager).execute(...sql.positional(deleteLinksSql(sql, relation, removed)));
      if (added.length > 0)
        await (em as SqlEntityManager).execute(...sql.positional(insertLinksSql(sql, relation, added)));
    });
  }

  async guardsLink({ mapping, target }: Relation): Promise<boolean> {
    const { em } = this.transactions;
    const constrained =
      mapping.createForeignKeyConstraint && em.config.get('schemaGenerator').createForeignKeyConstraints !== false;
    return (
      constrained &&
      !target.metadata!.view &&
      !em.getSessionContext() &&
      (await ormConditionOf(em, target)) === undefined
    );
  }

  #read<T>(resource: Resource, read: (reader: OrmReader) => Promise<T>): Promise<T> {
    const { em } = this.transactions;
    return withinTimeLimit(em, resource.limits, (abort) =>
      read(new OrmReader(em.fork({ keepTransactionContext: true, ...abort }), resource)),
    );
  }

  async #write<T>(resource: Resource, write: (em: EntityManager) => Promise<T>): Promise<T> {
    try {
      return await this.transactions.withEntityManager(() => write(this.transactions.em));
    } catch (error) {
      throw asViolation(error, resource);
    }
  }
}
