import { ConfigurationError, RefineException } from '../contract/errors.js';
import type { IdList } from '../contract/id-list.js';
import type { Match, MatchQuery } from '../contract/matches.js';
import type { PostgresOptions } from '../contract/options.js';
import { isOverdue, nextTurn } from '../contract/pacing.js';
import type { AggregateQuery, Query } from '../contract/query.js';
import { isMapped, type Relation, type Resource } from '../contract/resource.js';
import { CHUNK_ROWS, chunksOf } from '../contract/sizes.js';
import type { AggregateRow, DirectWriter, Link, Page, RowChange, RowStore } from '../contract/store.js';
import type { Class, Id, Row } from '../contract/values.js';
import { keepDecimalChanges } from '../patches/orm-lossy-values.js';
import { NEVER } from '../query/conditions.js';
import { showsCounts } from '../query/counts.js';
import { findWithCounts } from './counts.js';
import { databaseOf, DATABASES } from './databases.js';
import { DryRuns } from './dry-runs.js';
import { DocumentStore } from './documents/document-store.js';
import { isMappedQuery } from './mapped-query.js';
import { mongodb } from './mongodb/database.js';
import { MongoStore } from './mongodb/mongo-store.js';
import type { LinkChanges } from './orm/link-events.js';
import { OrmStore } from './orm/orm-store.js';
import { activeRowFilterOf } from './orm/scopes.js';
import { supportTargetKeys } from './orm/target-keys.js';
import { writeDigits } from './orm/write-digits.js';
import { OwnStore } from './own/own-store.js';
import { CompiledStore } from './postgres/compiled/compiled-store.js';
import { postgres } from './postgres/database.js';
import { PostgresStore } from './postgres/postgres-store.js';
import { Snapshots } from './snapshots.js';
import { demandFiniteSums } from './sums.js';
import type { Transactions } from './transactions.js';

/** Stands between a read and its store. */
export interface ReadCache {
  through<T>(query: Query | AggregateQuery, read: () => Promise<T>): Promise<T>;
}

/** Hands each request to the store that keeps the resource. */
export class Storage {
  cache?: ReadCache;
  readonly snapshots: Snapshots;
  readonly #orm: OrmStore | MongoStore;
  readonly #own = new Map<Resource, RowStore>();
  readonly #dryRuns = new DryRuns();

  constructor(
    readonly transactions: Transactions,
    postgresOptions: PostgresOptions = {},
  ) {
    const { orm } = transactions;
    if (orm) keepDecimalChanges(orm);
    if (orm) writeDigits(orm);
    if (orm) supportTargetKeys(orm.em);
    this.snapshots = new Snapshots(transactions);
    this.#orm = entityStoreOf(transactions, postgresOptions);
  }

  /** Finds the stores that resources name. It waits for the end of the boot, as they may be providers. */
  async open(resources: readonly Resource[], instantiate: (type: Class) => Promise<object>): Promise<void> {
    const drivers = DATABASES.flatMap((database) => database.drivers);
    for (const resource of resources) {
      const { store } = resource.options;
      if (store === 'documents') this.#own.set(resource, new DocumentStore(resource, this, this.transactions.orm));
      else if (store)
        this.#own.set(resource, new OwnStore(resource, typeof store === 'function' ? await instantiate(store) : store));
      else if (!databaseOf(this.transactions.em))
        throw new ConfigurationError(
          resource.className,
          'its MikroORM driver is not supported',
          `Use @mikro-orm/${drivers.slice(0, -1).join(', ')} or ${drivers.at(-1)}`,
        );
    }
    await this.#orm.open(resources.filter(isMapped));
  }

  /** Must follow the boot's check of the database. */
  async start(resources: readonly Resource[]): Promise<void> {
    if (this.#orm instanceof CompiledStore) await this.#orm.start(resources.filter(isMapped));
  }

  find(query: Query): Promise<Page> {
    if (query.where === NEVER) return Promise.resolve({ rows: [], positions: [], total: query.total && 0 });
    const read = (): Promise<Page> =>
      this.#use(query.resource, (store) => this.#findIn(store, query), query.lock ? 'lock' : 'read');
    return this.cache ? this.cache.through(query, read) : read();
  }

  /** It needs a transaction. */
  findIds(query: Query): Promise<IdList | undefined> {
    return this.#use(query.resource, async (store) => store.findIds?.(query), 'read');
  }

  findMatches(resource: Resource, queries: readonly MatchQuery[]): Promise<Match[]> {
    return this.#use(resource, (store) => store.findMatches(resource, queries), 'read');
  }

  aggregate(query: AggregateQuery): Promise<AggregateRow[]> {
    if (!this.#storeOf(query.resource).aggregate)
      throw new RefineException('unsupported', `The store of ${query.resource.name} has no aggregates`);
    const read = async (): Promise<AggregateRow[]> =>
      demandFiniteSums(query, await this.#use(query.resource, (store) => store.aggregate!(query), 'read'));
    return this.cache ? this.cache.through(query, read) : read();
  }

  async insert(resource: Resource, rows: readonly Row[]): Promise<Row[]> {
    if (rows.length === 1) return this.#use(resource, (store) => store.insert(resource, rows));
    const chunks = refersToItself(resource) && rows.some(({ id }) => id !== undefined) ? [rows] : [...chunksOf(rows)];
    return (await this.#inChunks(resource, chunks, (store, some) => store.insert(resource, some))).flat();
  }

  /** Gives the whole rows as they now are, if the store knows them without a read. */
  async update(resource: Resource, changes: readonly RowChange[]): Promise<Row[] | undefined> {
    const rows = await this.#inChunks(resource, [...chunksOf(changes)], (store, some) => store.update(resource, some));
    return rows.every((some) => Array.isArray(some)) ? rows.flat() : undefined;
  }

  async delete(resource: Resource, ids: readonly Id[]): Promise<void> {
    const chunks = refersToItself(resource) && ids.length > 0 ? [ids] : [...chunksOf(ids)];
    await this.#inChunks(resource, chunks, (store, some) => store.delete(resource, some));
  }

  /** Whether an update or a delete could do without a transaction. */
  writesDirectly(resource: Resource): boolean {
    const store = this.#storeOf(resource);
    return store instanceof CompiledStore && store.direct !== undefined;
  }

  /** Only where `writesDirectly` holds. */
  directly<T>(resource: Resource, write: (writer: DirectWriter) => Promise<T>): Promise<T> {
    return this.#use(resource, (store) => write((store as CompiledStore).direct!));
  }

  /** `moved` are records of a `pivotEntity` that go to the end of the order, one after the other. */
  async relink(
    relation: Relation,
    added: readonly Link[],
    removed: readonly Link[],
    moved?: readonly Id[],
  ): Promise<void> {
    const write = (changes: LinkChanges, last?: readonly Id[]): Promise<void> =>
      this.#use(relation.owner, () => this.#orm.relink(relation, changes, last));
    if (added.length + removed.length <= CHUNK_ROWS) return write({ added, removed }, moved);
    for (const some of chunksOf(removed)) await write({ added: [], removed: some });
    for (const some of chunksOf(added)) await write({ added: some, removed: [] });
    if (moved) await write({ added: [], removed: [] }, moved);
  }

  /** Whether the database refuses exactly the links that a look at the target would. */
  guardsLink(relation: Relation): Promise<boolean> {
    return this.#orm.guardsLink(relation);
  }

  /** Whether one of the ORM's filters is active on a resource's rows. Rejects if a filter lacks its parameters. */
  async hasActiveFilter(resource: Resource): Promise<boolean> {
    return isMapped(resource) && (await activeRowFilterOf(this.transactions.em, resource.metadata)) !== undefined;
  }

  /** A transaction that covers a resource's store, and whatever hooks and features write through the ORM. */
  transaction<T>(resource: Resource, work: () => Promise<T>): Promise<T> {
    const own = this.#own.get(resource);
    return this.transactions.runWithin(resource.limits, own?.transaction ? () => own.transaction!(work) : work);
  }

  /** Runs `work` in such a transaction, rolls that back, and gives what `work` gave. */
  async dryRun<T>(resource: Resource, work: () => Promise<T>): Promise<T> {
    if (!this.canUndo(resource))
      throw new RefineException(
        'unsupported',
        `The store of ${resource.name} cannot undo a write, so it has no dry run`,
      );
    const outside = [...this.#own.keys()].filter((other) => other !== resource && !this.isInDatabase(other));
    return this.#dryRuns.run((body) => this.transaction(resource, body), outside, work);
  }

  /** Whether a resource is kept in the ORM's database, and not by a store of the app's. */
  isInDatabase(resource: Resource): boolean {
    return !(this.#own.get(resource) instanceof OwnStore);
  }

  /** Whether a failed transaction undoes the writes to a resource. */
  canUndo(resource: Resource): boolean {
    const own = this.#own.get(resource);
    return !(own instanceof OwnStore) || own.canUndo;
  }

  /** Refuses a write of several records that could be left half done. */
  demandAtomic(resource: Resource, count: number): void {
    if (count <= 1 || this.canUndo(resource)) return;
    throw new RefineException(
      'unsupported',
      `The store of ${resource.name} cannot undo a write, so a batch needs \`options: { atomic: false }\``,
    );
  }

  /** A store handles all that it is given in one go, so a large write is made in chunks, within one transaction. */
  async #inChunks<T, R>(
    resource: Resource,
    chunks: readonly (readonly T[])[],
    write: (store: RowStore, some: readonly T[]) => Promise<R>,
  ): Promise<R[]> {
    const writeAll = async (): Promise<R[]> => {
      const results: R[] = [];
      for (const some of chunks) results.push(await this.#use(resource, (store) => write(store, some)));
      return results;
    };
    return chunks.length > 1 && !this.transactions.active ? this.transaction(resource, writeAll) : writeAll();
  }

  /** A resource with no store of its own is mapped, which is what the methods of the ORM's stores ask for. */
  #use<T>(
    resource: Resource,
    work: (store: RowStore) => Promise<T>,
    purpose: 'read' | 'lock' | 'write' = 'write',
  ): Promise<T> {
    // A database inside the process answers without ever letting another request in.
    if (isOverdue()) return nextTurn().then(() => this.#use(resource, work, purpose));
    const own = this.#own.get(resource);
    if (own && purpose === 'write') this.#dryRuns.demandCovered(resource);
    if (own) return work(own);
    const { transactions } = this;
    return transactions.limiter.call(transactions.em, resource.limits, purpose !== 'write', () =>
      transactions.onCurrentRows(() => work(this.#orm), purpose === 'lock' ? resource : undefined),
    );
  }

  /** Only a mapped resource has relations to count. */
  #findIn(store: RowStore, query: Query): Promise<Page> {
    return showsCounts(query) && isMappedQuery(query) ? findWithCounts(this.#orm, query) : store.find(query);
  }

  #storeOf(resource: Resource): RowStore {
    return this.#own.get(resource) ?? this.#orm;
  }
}

/** Rows that may refer to each other go to the store together, as only it can put them in an order that works. */
function refersToItself(resource: Resource): boolean {
  return resource.relations.some(
    ({ foreignKey, target }) => foreignKey && target.metadata.root === resource.metadata?.root,
  );
}

/** `OrmStore` serves any SQL database. Two databases have a store of their own. */
function entityStoreOf(transactions: Transactions, options: PostgresOptions): OrmStore | MongoStore {
  switch (transactions.orm && databaseOf(transactions.orm.em)) {
    case mongodb:
      return new MongoStore(transactions);
    case postgres:
      return options.compiled === false ? new PostgresStore(transactions) : new CompiledStore(transactions, options);
    default:
      return new OrmStore(transactions);
  }
}
