import type { EntityManager } from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import { ConfigurationError } from '../../contract/errors.js';
import type { AggregateQuery, Query } from '../../contract/query.js';
import type { Field, Relation, Resource } from '../../contract/resource.js';
import {
  type AggregateRow,
  ConstraintViolation,
  type Link,
  type Page,
  type RowChange,
  type RowStore,
} from '../../contract/store.js';
import type { Id, Row } from '../../contract/values.js';
import { dialectOf } from '../sql/dialects/index.js';
import { SqlWriter } from '../sql/sql-writer.js';
import { deleteLinksSql, insertLinksSql, moveLinkSql } from '../sql/statements.js';
import { withinTimeLimit } from '../sql/time-limit.js';
import { asViolation, failureOf } from '../sql/violations.js';
import type { Transactions } from '../transactions.js';
import { UndoneTransactions } from '../undone.js';
import { withTakenValues, type Written } from './culprits.js';
import { OrmReader } from './orm-reader.js';
import { deleteEntities } from './orm-deleter.js';
import { insertEntities, updateEntities } from './orm-writer.js';
import { ormConditionOf } from './scopes.js';

/** The reference store: everything that the app has told MikroORM applies. */
export class OrmStore implements RowStore {
  constructor(protected readonly transactions: Transactions) {}

  /** Stops the boot if the database would give a wrong answer for one of these resources. */
  async open(resources: readonly Resource[]): Promise<void> {
    const em = this.transactions.orm?.em;
    const dialect = em && dialectOf(em);
    if (!dialect) return;
    const check = (place: string, fields: readonly Field[]): void => {
      for (const field of fields) {
        const obstacle = dialect.obstacle(field);
        if (obstacle) throw new ConfigurationError(`${place}.${field.property}`, ...obstacle);
        if (field.type === 'embedded' && !field.column) check(`${place}.${field.property}`, field.shape!.fields);
      }
    };
    for (const { className, fields } of resources) check(className, fields);
    if (dialect.isolation) this.transactions.driverOptions = { isolationLevel: dialect.isolation };
    if (dialect.conflictUndoesAll)
      this.transactions.undone = new UndoneTransactions((error) => failureOf(error) === 'conflict');
    await dialect.open(em);
  }

  find(query: Query): Promise<Page> {
    return this.#read(query.resource, (reader) => reader.find(query));
  }

  aggregate(query: AggregateQuery): Promise<AggregateRow[]> {
    return this.#read(query.resource, (reader) => reader.aggregate(query));
  }

  insert(resource: Resource, rows: readonly Row[]): Promise<Row[]> {
    const insert = (): Promise<Row[]> =>
      this.#writeRows(
        resource,
        rows.map((values) => ({ values })),
        (em) => insertEntities(em, resource, rows),
      );
    // It takes several statements, and the entity's hooks may add their own.
    return this.transactions.active ? insert() : this.transactions.run(insert);
  }

  update(resource: Resource, changes: readonly RowChange[]): Promise<void> {
    return this.#writeRows(resource, changes, (em) => updateEntities(em, resource, changes));
  }

  delete(resource: Resource, ids: readonly Id[]): Promise<void> {
    return this.#write(resource, (em) => deleteEntities(em, resource, ids));
  }

  relink(
    relation: Relation,
    added: readonly Link[],
    removed: readonly Link[],
    moved: readonly Id[] = [],
  ): Promise<void> {
    return this.#write(relation.owner, async (em) => {
      const sql = new SqlWriter(em);
      if (removed.length > 0)
        await (em as SqlEntityManager).execute(...sql.positional(deleteLinksSql(sql, relation, removed)));
      if (added.length > 0)
        await (em as SqlEntityManager).execute(...sql.positional(insertLinksSql(sql, relation, added)));
      for (const id of moved) await (em as SqlEntityManager).execute(...sql.positional(moveLinkSql(sql, relation, id)));
    });
  }

  async guardsLink({ mapping, target }: Relation): Promise<boolean> {
    const { em } = this.transactions;
    const constrained =
      mapping.createForeignKeyConstraint && em.config.get('schemaGenerator').createForeignKeyConstraints !== false;
    return (
      constrained &&
      dialectOf(em)?.exactForeignKeys === true &&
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

  async #writeRows<T>(
    resource: Resource,
    rows: readonly Written[],
    write: (em: EntityManager) => Promise<T>,
  ): Promise<T> {
    if (rows.length === 1 || dialectOf(this.transactions.em)?.tellsTakenValues !== false)
      return this.#write(resource, write);
    try {
      return await this.transactions.run(() => this.#write(resource, write));
    } catch (error) {
      if (!(error instanceof ConstraintViolation) || error.kind !== 'unique') throw error;
      throw await withTakenValues(error, resource, rows, (query) => this.find(query));
    }
  }

  async #write<T>(resource: Resource, write: (em: EntityManager) => Promise<T>): Promise<T> {
    try {
      return await this.transactions.withEntityManager(() => write(this.transactions.em));
    } catch (error) {
      throw asViolation(error, resource);
    }
  }
}
