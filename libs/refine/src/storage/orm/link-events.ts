import { type ChangeSet, type Collection, type EntityManager, type EntityProperty } from '@mikro-orm/core';
import type { MappedResource, Relation } from '../../contract/resource.js';
import type { Link } from '../../contract/store.js';
import { groupBy, type Id } from '../../contract/values.js';
import { markFlushed, markPartial } from '../../patches/orm-entity-state.js';
import { dropFromPayload } from './change-sets.js';
import { type Entity, idOfEntity, primaryKeyOf } from './entities.js';
import { loadEntities } from './orm-writer.js';
import { appSubscribersOf, subscribe } from './subscribers.js';

export interface LinkChanges {
  added: readonly Link[];
  removed: readonly Link[];
}

/** One owner's collection, with the members that the request adds to it and removes from it. */
interface Edit {
  ownerId: Id;
  collection: Collection<Entity>;
  added: Entity[];
  removed: Entity[];
}

/**
 * Writes the links of a many-to-many with `write`, inside a flush whose subscribers see them as collection updates. The
 * ORM's own write is not used: it needs the whole collection to keep an order, and fails on a link that is already there.
 */
export async function flushLinks(
  outer: EntityManager,
  relation: Relation,
  changes: LinkChanges,
  write: (changes: LinkChanges) => Promise<void>,
): Promise<void> {
  const isWatched = appSubscribersOf(outer).some(
    (subscriber) => 'beforeFlush' in subscriber || 'onFlush' in subscriber,
  );
  if (!isWatched || changes.added.length + changes.removed.length === 0) return write(changes);

  // Subscribers look for a change on the owning side.
  const { owning, mapping } = relation;
  const [owner, target] = owning ? [relation.owner, relation.target] : [relation.target, relation.owner];
  const property = owning ? mapping : (mapping.targetMeta!.properties[mapping.mappedBy] as EntityProperty);
  const turn = (links: readonly Link[]): readonly Link[] =>
    owning ? links : links.map(({ from, to }) => ({ from: to, to: from }));

  const em = outer.fork({ keepTransactionContext: true, cloneEventManager: true });
  const edits = await editCollections(em, owner, target, property.name, {
    added: turn(changes.added),
    removed: turn(changes.removed),
  });
  const writeEdits = (some: readonly Edit[]): Promise<void> => {
    const links = (side: 'added' | 'removed'): readonly Link[] =>
      turn(
        some.flatMap((edit) => edit[side].map((member) => ({ from: edit.ownerId, to: idOfEntity(target, member) }))),
      );
    return write({ added: links('added'), removed: links('removed') });
  };

  let amendments: Edit[] = [];
  // It is registered last, so the app's subscribers have run before it.
  subscribe(em, {
    async onFlush({ uow }) {
      amendments = edits.map(amendmentOf).filter(({ added, removed }) => added.length + removed.length > 0);
      for (const collection of uow.getCollectionUpdates())
        if (collection.property.name === property.inversedBy && collection.property.mappedBy === property.name)
          markFlushed(collection);
      const collections = new Set<unknown>(edits.map(({ collection }) => collection));
      for (const { collection } of edits) markFlushed(collection);
      // Where the owner's row holds the links, the ORM would write the whole list, as another update of the owner.
      for (const changeSet of uow.getChangeSets() as ChangeSet<Entity>[])
        if (collections.has(changeSet.entity[property.name])) dropFromPayload(changeSet, property.name);
      await writeEdits(edits);
    },
  });
  await em.flush();
  // A member that a subscriber has created gets its key in the flush.
  if (amendments.length > 0) await writeEdits(amendments);
}

async function editCollections(
  em: EntityManager,
  owner: MappedResource,
  target: MappedResource,
  property: string,
  changes: LinkChanges,
): Promise<Edit[]> {
  const added = groupBy(changes.added, ({ from }) => from);
  const removed = groupBy(changes.removed, ({ from }) => from);
  const membersIn = (links: readonly Link[] = []): Entity[] =>
    links.map(({ to }) => em.getReference<Entity>(target.metadata.class, primaryKeyOf(target, to) as never));
  const owners = await loadEntities(em, owner, [...new Set([...added.keys(), ...removed.keys()])]);
  // What an `onLoad` hook has done to an entity is no change to store.
  for (const entity of owners.values()) em.getUnitOfWork().merge(entity);
  return [...owners].map(([ownerId, entity]) => {
    const collection = entity[property] as Collection<Entity>;
    const edit = {
      ownerId,
      collection,
      added: membersIn(added.get(ownerId)),
      removed: membersIn(removed.get(ownerId)),
    };
    // The links that stay are never loaded.
    if (!collection.isInitialized()) markPartial(collection, edit.removed);
    collection.remove(edit.removed);
    collection.add(edit.added);
    return edit;
  });
}

/** What the subscribers have changed in a collection, beyond the request's own edit. */
function amendmentOf(edit: Edit): Edit {
  const { collection } = edit;
  const removed = new Set(edit.removed);
  const expected = new Set([
    ...(collection.getSnapshot() ?? []).filter((member) => !removed.has(member)),
    ...edit.added,
  ]);
  // A subscriber that loads the collection finds the removed members again, and does not mean to keep them.
  const reloaded = new Set(collection.isPartial() ? [] : collection.getSnapshot());
  return {
    ...edit,
    added: collection.getItems(false).filter((member) => !expected.has(member) && !reloaded.has(member)),
    removed: [...expected].filter((member) => !collection.contains(member, false)),
  };
}
