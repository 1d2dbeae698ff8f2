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
import { collectionOf, type Document, driverOf, fieldNameOf, holding } from './driver.js';
import { MissingTarget } from './failures.js';
import { keptJournalOf } from './journal.js';
import type { Renaming } from './pipelines.js';
import { keysBelow } from './trees.js';

interface Referrer {
  metadata: EntityMetadata;
  mapping: EntityProperty;
}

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
    }
    const gone = [...deleted!]
      .filter(([{ collection }]) => this.#referrers.has(collection))
      .map(([metadata, changes]) => [metadata, this.#stored(changes, metadata.getPrimaryProps()[0]!)] as const);
    if (gone.length > 0) await journal.write((session) => this.#release(gone, session));
  }

  /** Locks the targets of new links, as a transaction that deletes one of them would not see the link. */
  async hold({ metadata, mapping }: Referrer, keys: readonly unknown[], session: ClientSession): Promise<void> {
    if (!isKept(this.em, mapping)) return;
    const missing = new Map(keys.map((key) => [String(key), key]));
    const targets = collectionOf(this.em, mapping.targetMeta!);
    if ((await lockDocuments(targets, [...missing.values()], session)) === missing.size) return;
    for (const key of await targets.distinct('_id', holding('_id', keys), { session })) missing.delete(String(key));
    throw new MissingTarget(metadata.collection, fieldNameOf(mapping), [...missing.keys()][0]!);
  }

  /** Applies each `deleteRule`. Refusals come last, as a cascade may remove what was in the way. */
  async #release(deleted: readonly (readonly [EntityMetadata, unknown[]])[], session: ClientSession): Promise<void> {
    const gone = [...deleted];
    const restricting: [EntityMetadata, Document][] = [];
    // The list grows while it is walked.
    for (const [{ collection }, keys] of gone) {
      for (const { metadata, mapping } of this.#referrers.get(collection) ?? []) {
        const documents = collectionOf(this.em, metadata);
        const name = fieldNameOf(mapping);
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
            metadata.collection === collection
              ? await keysBelow(documents, name, keys, session)
              : keysIn(await documents.find(referring, { session, projection: { _id: 1 } }).toArray());
          if (found.length === 0) continue;
          await documents.deleteMany(holding('_id', found), { session });
          gone.push([metadata, found]);
        } else restricting.push([metadata, referring]);
      }
    }
    for (const [metadata, referring] of restricting) {
      if (await collectionOf(this.em, metadata).findOne(referring, { session, projection: { _id: 1 } }))
        throw new ConstraintViolation('reference');
    }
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
    !mapping.targetKey &&
    mapping.createForeignKeyConstraint !== false &&
    em.config.get('schemaGenerator').createForeignKeyConstraints !== false
  );
}

function isList({ kind }: EntityProperty): boolean {
  return kind === ReferenceKind.MANY_TO_MANY;
}
