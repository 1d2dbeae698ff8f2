import type { EntityManager, EntityProperty } from '@mikro-orm/core';
import { FieldError, quoted, RefineException } from '../../contract/errors.js';
import type { IdList } from '../../contract/id-list.js';
import { DEFAULT_LIMITS } from '../../contract/limits.js';
import type { Match, MatchQuery } from '../../contract/matches.js';
import type { Hop } from '../../contract/query.js';
import type { KeyedMappedResource, MappedResource, Relation } from '../../contract/resource.js';
import type { AggregateRow, Link, Page, RowChange, RowStore } from '../../contract/store.js';
import { groupBy, type Id, type Row } from '../../contract/values.js';
import type { CountingStore } from '../counts.js';
import { asViolation } from '../databases.js';
import { flushLinks, type LinkChanges } from '../orm/link-events.js';
import { deleteEntities } from '../orm/orm-deleter.js';
import { insertEntities, updateEntities } from '../orm/orm-writer.js';
import { subscribe } from '../orm/subscribers.js';
import { refuseUnfitNumbers } from '../orm/unfit-numbers.js';
import type { Transactions } from '../transactions.js';
import type { MappedAggregateQuery, MappedQuery } from '../mapped-query.js';
import { allIdsOf } from './all-ids.js';
import { checkMapping, requireTransactions } from './boot-checks.js';
import { Columns } from './columns.js';
import { collectionOf, driverOf, fieldNameOf } from './driver.js';
import { isOversized } from './failures.js';
import { journalOf, type Restart } from './journal.js';
import { keepJournals } from './journaled-connection.js';
import { matchesOf } from './matches.js';
import { MongoReader } from './mongo-reader.js';
import { fitsBson, rowWithJsonNumbers, rowWithLongs } from './numbers.js';
import { References } from './references.js';
import { DECIMAL_DIGITS, reservedKeyIn, toStored } from './values.js';

/** Reads with pipelines and writes through the unit of work, so everything that the app has told MikroORM applies. */
export class MongoStore implements RowStore, CountingStore {
  readonly #references: References;

  constructor(private readonly transactions: Transactions) {
    const { em } = transactions.orm!;
    this.#references = new References(em);
    subscribe(em, this.#references);
    subscribe(em, new Columns());
    keepJournals(driverOf(em).getConnection());
    transactions.optionsWithin = (limits = DEFAULT_LIMITS): { restart: Restart } => ({
      restart: { options: { readPreference: 'primary', readConcern: 'snapshot' }, limits },
    });
  }

  /** Stops the boot at what MongoDB cannot do. */
  async open(resources: readonly MappedResource[]): Promise<void> {
    if (resources.length === 0) return;
    resources.forEach(checkMapping);
    await requireTransactions(this.transactions.em);
  }

  find(query: MappedQuery): Promise<Page> {
    return new MongoReader(this.transactions.fork(), query.resource).find(query);
  }

  countRelated(counted: Hop, parentIds: readonly Id[]): Promise<Map<Id, number>> {
    return new MongoReader(this.transactions.fork(), counted.relation.owner).countRelated(counted, parentIds);
  }

  findIds(query: MappedQuery): Promise<IdList> {
    return allIdsOf(this.transactions.fork(), query);
  }

  async findMatches(resource: MappedResource, queries: readonly MatchQuery[]): Promise<Match[]> {
    const matches: Match[][] = [];
    for (const query of queries)
      matches.push(await query.inRequest(() => matchesOf(this.transactions.fork(), resource, query)));
    return matches.flat();
  }

  aggregate(query: MappedAggregateQuery): Promise<AggregateRow[]> {
    return new MongoReader(this.transactions.fork(), query.resource).aggregate(query);
  }

  async insert(resource: KeyedMappedResource, rows: readonly Row[]): Promise<Row[]> {
    const stored = await this.#write(resource, rows, (em) => insertEntities(em, resource, rows.map(rowWithLongs)));
    return stored.map((row) => rowWithJsonNumbers(row, resource.fields));
  }

  update(resource: KeyedMappedResource, changes: readonly RowChange[]): Promise<void> {
    const rows = changes.map(({ values }) => values);
    const stored = changes.map((change) => ({ ...change, values: rowWithLongs(change.values) }));
    return this.#write(resource, rows, (em) => updateEntities(em, resource, stored));
  }

  delete(resource: KeyedMappedResource, ids: readonly Id[]): Promise<void> {
    return this.#write(resource, [], (em) => deleteEntities(em, resource, ids));
  }

  relink(relation: Relation, changes: LinkChanges): Promise<void> {
    return this.#write(relation.owner, [], (em) =>
      flushLinks(em, relation, changes, (final) => this.#writeLinks(em, relation, final)),
    );
  }

  /** The owning side keeps the keys of its members in an array. */
  async #writeLinks(em: EntityManager, relation: Relation, { added, removed }: LinkChanges): Promise<void> {
    const { owning } = relation;
    const [owner, target] = owning ? [relation.owner, relation.target] : [relation.target, relation.owner];
    const metadata = owner.metadata;
    const mapping = owning ? relation.mapping : (metadata.properties[relation.mapping.mappedBy] as EntityProperty);
    const name = fieldNameOf(mapping);
    const keyOf = ({ id: key }: MappedResource, id: Id): unknown => toStored(key!, id, em.getPlatform());
    const byOwner = (links: readonly Link[]): { _id: never; keys: unknown[] }[] =>
      [...groupBy(links, ({ from, to }) => (owning ? from : to))].map(([id, own]) => ({
        _id: keyOf(owner, id) as never,
        keys: own.map(({ from, to }) => keyOf(target, owning ? to : from)),
      }));
    const additions = byOwner(added);
    const updates = [
      ...byOwner(removed).map(({ _id, keys }) => ({ filter: { _id }, update: { $pullAll: { [name]: keys } } })),
      ...additions.flatMap(({ _id, keys }) => [
        { filter: { _id, [name]: { $type: 'null' } }, update: { $set: { [name]: [] } } },
        { filter: { _id }, update: { $addToSet: { [name]: { $each: keys } } } },
      ]),
    ].map((updateOne) => ({ updateOne: updateOne as never }));
    if (updates.length === 0) return;
    const members = additions.flatMap(({ keys }) => keys);
    await journalOf(em.getTransactionContext())!.write(async (session) => {
      await this.#references.hold({ metadata, mapping }, members, session);
      await collectionOf(em, metadata).bulkWrite(updates, { session });
    });
  }

  /** A look at the target comes first, as it costs no more than the one that stands in for a foreign key. */
  guardsLink(): Promise<boolean> {
    return Promise.resolve(false);
  }

  async #write<T>(
    resource: MappedResource,
    rows: readonly Row[],
    write: (em: EntityManager) => Promise<T>,
  ): Promise<T> {
    const { transactions } = this;
    for (const row of rows) refuseUnstorable(resource, row);
    const flushed = (): Promise<T> => {
      // A transaction that the app has opened gets its journal here, and with it the care of references.
      journalOf(transactions.em.getTransactionContext());
      return transactions.withEntityManager(() => write(transactions.em));
    };
    try {
      return await (transactions.active ? flushed() : transactions.run(flushed));
    } catch (error) {
      if (isOversized(error))
        throw new RefineException('payload_too_large', 'This is more than MongoDB can store at once', { cause: error });
      throw asViolation(error, resource);
    }
  }
}

function refuseUnstorable(resource: MappedResource, row: Row): void {
  refuseUnfitNumbers(resource, row, {
    fits: fitsBson,
    reason: `has more than the ${DECIMAL_DIGITS} digits that MongoDB keeps`,
  });
  for (const [property, value] of Object.entries(row)) {
    const key = reservedKeyIn(value);
    if (key !== undefined)
      throw new FieldError(
        resource.byProperty.get(property)!.name,
        `must not have the key ${quoted(key)}, which MongoDB reserves`,
      );
  }
}
