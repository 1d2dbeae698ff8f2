import {
  type ChangeSet,
  ChangeSetType,
  type EntityManager,
  type EntityMetadata,
  type EntityProperty,
  type EventSubscriber,
  type FlushEventArgs,
  ReferenceKind,
} from '@mikro-orm/core';
import type { ClientSession } from 'mongodb';
import { ConstraintViolation } from '../../contract/store.js';
import { groupBy, remember } from '../../contract/values.js';
import { keysIn, lockDocuments } from './commands.js';
import { collectionOf, type Document, driverOf, fieldNameOf, holding, referredNameOf } from './driver.js';
import { MissingTarget } from './failures.js';
import { keptJournalOf } from './journal.js';
import type { Renaming } from './pipelines.js';
import { keysBelow } from './trees.js';

interface Referrer {
  metadata: EntityMetadata;
  mapping: EntityProperty;
}

/** Some deleted documents of a collection, as the values that they had in the field which a link refers to. */
type Deleted = readonly [metadata: EntityMetadata, valuesFor: (link: EntityProperty) => unknown[]];

const DELETIONS = [ChangeSetType.DELETE, ChangeSetType.DELETE_EARLY];

/** Does what foreign keys do on SQL, for each flush in a transaction of the module's. */
export class References implements EventSubscriber {
  readonly #referrers = new Map<string, Referrer[]>();

  constructor(private readonly em: EntityManager) {
    for (const referrer of keptReferencesOf(em))
      remember(this.#referrers, referrer.mapping.targetMeta!.collection, () => []).push(referrer);
  }

  async afterFlush({ em, uow }: FlushEventArgs): Promise<void> {
    const journal = keptJournalOf(em.getTransactionContext());
    if (!journal) return;
    const [deleted, written] = [true, false].map((deleting) =>
      groupBy(
        uow.getChangeSets().filter(({ type }) => DELETIONS.includes(type) === deleting),
        ({ meta }) => meta,
      ),
    );
    for (const [metadata, changes] of written!) {
      for (const mapping of metadata.relations.filter((own) => isKept(this.em, own) && !isList(own))) {
        const linking = changes.filter(({ type, payload }) => type === ChangeSetType.CREATE || mapping.name in payload);
        const keys = this.#stored(linking, mapping).filter((key) => key !== null && key !== undefined);
        if (keys.length > 0) await journal.write((session) => this.hold({ metadata, mapping }, keys, session));
      }
      for (const referrer of this.#referrers.get(metadata.collection) ?? []) {
        const { targetKey } = referrer.mapping;
        const moved = changes.filter(
          ({ type, payload }) => type !== ChangeSetType.CREATE && targetKey && targetKey in payload,
        );
        if (moved.length > 0) await journal.write((session) => this.#follow(referrer, moved, session));
      }
    }
    const gone = [...deleted!]
      .filter(([{ collection }]) => this.#referrers.has(collection))
      .map(([metadata, changes]): Deleted => {
        const referred = ({ targetKey }: EntityProperty): EntityProperty | undefined =>
          metadata.properties[targetKey ?? metadata.primaryKeys[0]!];
        return [metadata, (link) => (referred(link) ? this.#stored(changes, referred(link)!) : [])];
      });
    if (gone.length > 0) await journal.write((session) => this.#release(gone, session));
  }

  /** Locks the targets of new links, as a transaction that deletes one of them would not see the link. */
  async hold({ metadata, mapping }: Referrer, keys: readonly unknown[], session: ClientSession): Promise<void> {
    if (!isKept(this.em, mapping)) return;
    const missing = new Map(keys.map((key) => [String(key), key]));
    const targets = collectionOf(this.em, mapping.targetMeta!);
    const name = referredNameOf(mapping);
    const ids = mapping.targetKey
      ? await targets.distinct('_id', holding(name, keys), { session })
      : [...missing.values()];
    if ((await lockDocuments(targets, ids, session)) === missing.size) return;
    for (const key of await targets.distinct(name, holding(name, keys), { session })) missing.delete(String(key));
    throw new MissingTarget(metadata.collection, fieldNameOf(mapping), [...missing.keys()][0]!);
  }

  /** Applies the `updateRule` of a link whose `targetKey` has changed in some targets. */
  async #follow(
    { metadata, mapping }: Referrer,
    moved: readonly ChangeSet<object>[],
    session: ClientSession,
  ): Promise<void> {
    const documents = collectionOf(this.em, metadata);
    const name = fieldNameOf(mapping);
    const rule = mapping.updateRule ?? this.em.config.get('schemaGenerator').defaultUpdateRule;
    for (const { originalEntity, payload } of moved) {
      const [before, after] = [originalEntity, payload].map((data) => (data as Document)[mapping.targetKey!] ?? null);
      if (before === null || before === after) continue;
      if (rule === 'cascade' || rule === 'set null')
        await documents.updateMany(
          { [name]: before },
          { $set: { [name]: rule === 'cascade' ? after : null } },
          { session },
        );
      else if (await documents.findOne({ [name]: before }, { session })) throw new ConstraintViolation('reference');
    }
  }

  /** Applies each `deleteRule`. Refusals come last, as a cascade may remove what was in the way. */
  async #release(deleted: readonly Deleted[], session: ClientSession): Promise<void> {
    const gone = [...deleted];
    const restricting: [EntityMetadata, Document][] = [];
    // The list grows while it is walked.
    for (const [{ collection }, valuesFor] of gone) {
      for (const { metadata, mapping } of this.#referrers.get(collection) ?? []) {
        const documents = collectionOf(this.em, metadata);
        const name = fieldNameOf(mapping);
        const keys = valuesFor(mapping).filter((key) => key !== null && key !== undefined);
        const referring = holding(name, keys);
        const rule = deleteRuleOf(this.em, mapping);
        if (isList(mapping) && rule !== 'restrict' && rule !== 'no action') {
          await documents.updateMany(referring, { $pull: referring as never }, { session });
        } else if (rule === 'set null') {
          await documents.updateMany(
            referring,
            { [mapping.unique ? '$unset' : '$set']: { [name]: null } },
            { session },
          );
        } else if (rule === 'cascade') {
          const found =
            metadata.collection === collection && !mapping.targetKey
              ? await keysBelow(documents, name, keys, session)
              : keysIn(await documents.find(referring, { session, projection: { _id: 1 } }).toArray());
          if (found.length === 0) continue;
          gone.push(await this.#delete(metadata, found, session));
        } else restricting.push([metadata, referring]);
      }
    }
    for (const [metadata, referring] of restricting) {
      if (await collectionOf(this.em, metadata).findOne(referring, { session, projection: { _id: 1 } }))
        throw new ConstraintViolation('reference');
    }
  }

  async #delete(metadata: EntityMetadata, keys: unknown[], session: ClientSession): Promise<Deleted> {
    const documents = collectionOf(this.em, metadata);
    const values = new Map([['_id', keys]]);
    for (const { mapping } of this.#referrers.get(metadata.collection) ?? []) {
      const name = referredNameOf(mapping);
      if (!values.has(name)) values.set(name, await documents.distinct(name, holding('_id', keys), { session }));
    }
    await documents.deleteMany(holding('_id', keys), { session });
    return [metadata, (link) => values.get(referredNameOf(link))!];
  }

  #stored(changes: readonly ChangeSet<object>[], mapping: EntityProperty): unknown[] {
    const driver = driverOf(this.em) as unknown as Renaming;
    return changes.map(({ meta, entity }) => {
      const value = (this.em.getComparator().prepareEntity(entity) as Document)[mapping.name];
      return driver.renameFields(meta.class, { [mapping.name]: value })[fieldNameOf(mapping)];
    });
  }
}

export function keptReferencesOf(em: EntityManager): Referrer[] {
  return [...em.getMetadata().getAll().values()]
    .filter((metadata) => metadata.root === metadata && metadata.collection)
    .filter(({ embeddable, pivotTable }) => !embeddable && !pivotTable)
    .flatMap((metadata) =>
      metadata.relations.filter((own) => isKept(em, own)).map((mapping) => ({ metadata, mapping })),
    );
}

export function deleteRuleOf(em: EntityManager, mapping: EntityProperty): string | undefined {
  return mapping.deleteRule ?? em.config.get('schemaGenerator').defaultDeleteRule;
}

/** The relations that would have a foreign key on SQL. */
function isKept(em: EntityManager, mapping: EntityProperty): boolean {
  const holdsKey =
    mapping.kind === ReferenceKind.MANY_TO_ONE || (mapping.owner && mapping.kind !== ReferenceKind.EMBEDDED);
  return (
    holdsKey &&
    mapping.persist !== false &&
    !mapping.object &&
    !mapping.polymorphic &&
    mapping.createForeignKeyConstraint !== false &&
    em.config.get('schemaGenerator').createForeignKeyConstraints !== false
  );
}

function isList({ kind }: EntityProperty): boolean {
  return kind === ReferenceKind.MANY_TO_MANY;
}
