import type { EntityManager } from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import { ConfigurationError } from '../../contract/errors.js';
import type { IdList } from '../../contract/id-list.js';
import type { Match, MatchQuery } from '../../contract/matches.js';
import type { Hop } from '../../contract/query.js';
import type { Field, KeyedMappedResource, MappedResource, Relation } from '../../contract/resource.js';
import {
  type AggregateRow,
  ConstraintViolation,
  type Link,
  type Page,
  type RowChange,
  type RowStore,
} from '../../contract/store.js';
import type { Id, Row } from '../../contract/values.js';
import type { CountingStore } from '../counts.js';
import { guardOneConnection } from '../one-connection/guard-connection.js';
import { asViolation, databaseOf, dialectOf } from '../databases.js';
import { abortOptionsFor } from '../limits/reservations.js';
import { countsSql } from '../sql/counts.js';
import { deleteAllLinksSql } from '../sql/indirect-keys.js';
import { escapeQuestionMarksInNames } from '../sql/question-marks.js';
import { type TextRow, valueIn } from '../sql/results.js';
import { SqlWriter } from '../sql/sql-writer.js';
import { countLinksSql, deleteLinksSql, insertLinksSql, moveLinkSql } from '../sql/statements.js';
import type { Transactions } from '../transactions.js';
import type { MappedAggregateQuery, MappedQuery } from '../mapped-query.js';
import { allIdsOf } from './all-ids.js';
import { leaveToTriggers } from './filled-columns.js';
import { refuseUnfitNumbers } from './unfit-numbers.js';
import { withTakenValues, type Written } from './violated-fields.js';
import { flushLinks, type LinkChanges } from './link-events.js';
import { matchesOf } from './matches.js';
import { OrmReader } from './orm-reader.js';
import { deleteEntities } from './orm-deleter.js';
import { insertEntities, updateEntities } from './orm-writer.js';
import { bindExactDates } from './raw-values.js';
import { rowFilterOf, writerFor } from './scopes.js';
import { confirmDeletion, writeSkipped } from './skipped-writes.js';

/** The reference store: everything that the app has told MikroORM applies. */
export class OrmStore implements RowStore, CountingStore {
  constructor(protected readonly transactions: Transactions) {}

  /** Stops the boot if the database would give a wrong answer for one of these resources. */
  async open(resources: readonly MappedResource[]): Promise<void> {
    const em = this.transactions.orm?.em;
    const dialect = em && dialectOf(em);
    if (!dialect) return;
    const check = (path: string, fields: readonly Field[]): void => {
      for (const field of fields) {
        const obstacle = dialect.obstacle(field);
        if (obstacle) throw new ConfigurationError(`${path}.${field.property}`, ...obstacle);
        if (field.type === 'embedded' && !field.column) check(`${path}.${field.property}`, field.shape!.fields);
      }
    };
    for (const { className, fields } of resources) check(className, fields);
    for (const resource of resources) leaveToTriggers(resource, em.getPlatform());
    escapeQuestionMarksInNames(em);
    // Transactions that take turns on one connection see each other's rows at any level.
    if (dialect.isolation && !dialect.hasOneConnection(em))
      this.transactions.driverOptions = { isolationLevel: dialect.isolation };
    bindExactDates(em);
    await dialect.open(em);
    if (dialect.hasOneConnection(em)) await guardOneConnection(this.transactions);
  }

  find(query: MappedQuery): Promise<Page> {
    return this.#read(query.resource, (reader) => reader.find(query));
  }

  async countRelated(counted: Hop, parentIds: readonly Id[]): Promise<Map<Id, number>> {
    const { em } = this.transactions;
    const fork = em.fork({ keepTransactionContext: true, ...abortOptionsFor(em) }) as SqlEntityManager;
    const sql = await writerFor(fork, counted);
    const connectionType = em.config.get('preferReadReplicas') ? 'read' : 'write';
    const rows = await fork.execute<TextRow[]>(...sql.positional(countsSql(sql, counted, parentIds)), {
      connectionType,
    });
    return new Map(rows.map((row) => [valueIn(row, 'p', counted.relation.owner.id!, sql)!, Number(row.count)]));
  }

  findIds(query: MappedQuery): Promise<IdList | undefined> {
    return allIdsOf(this.transactions.em, query);
  }

  findMatches(resource: MappedResource, queries: readonly MatchQuery[]): Promise<Match[]> {
    return matchesOf(this.transactions, resource, queries);
  }

  aggregate(query: MappedAggregateQuery): Promise<AggregateRow[]> {
    return this.#read(query.resource, (reader) => reader.aggregate(query));
  }

  insert(resource: KeyedMappedResource, rows: readonly Row[]): Promise<Row[]> {
    const insert = (): Promise<Row[]> =>
      this.#writeRows(
        resource,
        rows.map((values) => ({ values })),
        (em) => this.insertRows(em, resource, rows),
      );
    // It takes several statements, and the entity's hooks may add their own.
    return this.transactions.active ? insert() : this.transactions.run(insert);
  }

  update(resource: KeyedMappedResource, changes: readonly RowChange[]): Promise<Row[] | void> {
    return this.#writeRows(resource, changes, (em) => updateEntities(em, resource, changes));
  }

  async delete(resource: KeyedMappedResource, ids: readonly Id[]): Promise<void> {
    await this.#write(resource, async (em) => {
      await deleteEntities(em, resource, ids);
      const sql = new SqlWriter(em);
      for (const relation of resource.relations.filter(({ discriminator }) => discriminator?.names === 'owner'))
        await (em as SqlEntityManager).execute(...sql.positional(deleteAllLinksSql(sql, relation, ids)));
    });
    await confirmDeletion(this, resource, ids);
  }

  relink(relation: Relation, changes: LinkChanges, moved: readonly Id[] = []): Promise<void> {
    return this.#write(relation.owner, async (em) => {
      const sql = new SqlWriter(em);
      const execute = <T extends object>(text: string): Promise<T> =>
        (em as SqlEntityManager).execute<T>(...sql.positional(text));
      const stored = async (links: readonly Link[]): Promise<number> =>
        Number((await execute<[{ found: unknown }]>(countLinksSql(sql, relation, links)))[0].found);
      await flushLinks(em, relation, changes, async ({ added, removed }) => {
        if (removed.length > 0) {
          await execute(deleteLinksSql(sql, relation, removed));
          if ((await stored(removed)) > 0) throw writeSkipped(relation.owner, 'unlink');
        }
        if (added.length > 0) {
          await execute(insertLinksSql(sql, relation, added));
          const distinct = new Set(added.map(({ from, to }) => JSON.stringify([from, to])));
          if ((await stored(added)) < distinct.size) throw writeSkipped(relation.owner, 'link');
        }
      });
      for (const id of moved) await execute(moveLinkSql(sql, relation, id));
    });
  }

  async guardsLink({ mapping, target }: Relation): Promise<boolean> {
    const { em } = this.transactions;
    const constrained =
      mapping.createForeignKeyConstraint && em.config.get('schemaGenerator').createForeignKeyConstraints !== false;
    return (
      constrained &&
      !mapping.targetKey &&
      dialectOf(em)?.exactForeignKeys === true &&
      !target.metadata.view &&
      !em.getSessionContext() &&
      (await rowFilterOf(em, target)) === undefined
    );
  }

  protected insertRows(em: EntityManager, resource: KeyedMappedResource, rows: readonly Row[]): Promise<Row[]> {
    return insertEntities(em, resource, rows);
  }

  /** The error to throw for a write that has failed. */
  protected writeError(error: unknown, resource: MappedResource): unknown {
    return asViolation(error, resource);
  }

  #read<T>(resource: MappedResource, read: (reader: OrmReader) => Promise<T>): Promise<T> {
    const { em } = this.transactions;
    return read(new OrmReader(em.fork({ keepTransactionContext: true, ...abortOptionsFor(em) }), resource));
  }

  async #writeRows<T>(
    resource: KeyedMappedResource,
    rows: readonly Written[],
    write: (em: EntityManager) => Promise<T>,
  ): Promise<T> {
    const limit = databaseOf(this.transactions.em)?.jsonNumbers;
    if (limit) for (const { values } of rows) refuseUnfitNumbers(resource, values, limit);
    if (rows.length === 1 || dialectOf(this.transactions.em)?.tellsTakenValues !== false)
      return this.#write(resource, write);
    try {
      return await this.transactions.run(() => this.#write(resource, write));
    } catch (error) {
      if (!(error instanceof ConstraintViolation) || error.kind !== 'unique') throw error;
      throw await withTakenValues(error, resource, rows, (query) => this.find(query));
    }
  }

  async #write<T>(resource: MappedResource, write: (em: EntityManager) => Promise<T>): Promise<T> {
    try {
      return await this.transactions.withEntityManager(() => write(this.transactions.em));
    } catch (error) {
      throw this.writeError(error, resource);
    }
  }
}
