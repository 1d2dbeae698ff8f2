import { type EntityManager, type EntityMetadata, helper } from '@mikro-orm/core';
import { mapPaced } from '../../contract/pacing.js';
import type { KeyedMappedResource } from '../../contract/resource.js';
import { AnswerSize } from '../../contract/sizes.js';
import type { Id, Row } from '../../contract/values.js';
import { wholeRowOf } from '../../query/selection.js';
import { idOf } from '../../resource/ids.js';
import { dialectOf } from '../databases.js';
import { type Entity, idOfEntity, rowOf } from '../orm/entities.js';
import { measuredChunks } from '../orm/measured-chunks.js';
import { entitiesIn, EVERY_ROW, populateAll } from '../orm/orm-deleter.js';
import { whereIdIn } from '../orm/orm-reader.js';
import { resolveTargetKeys } from '../orm/target-keys.js';
import { largeColumnsOf } from '../sql/size-statements.js';
import type { OrmEdge, Pair, Referrers, RowKey } from './types.js';

async function load(
  em: EntityManager,
  resource: KeyedMappedResource,
  ids: readonly Id[],
  populate: readonly string[],
  metadata: EntityMetadata = resource.metadata,
): Promise<Entity[]> {
  const where = await whereIdIn(em, resource, ids);
  return em.find<Entity>(metadata.class, where, { ...EVERY_ROW, populate } as never);
}

/** Those of some rows that are stored, whole. */
export async function storedRows(
  em: EntityManager,
  resource: KeyedMappedResource,
  ids: readonly Id[],
): Promise<Map<Id, Row>> {
  if (ids.length === 0) return new Map();
  const lazy = resource.fields.filter((field) => field.lazy).map((field) => field.property);
  const fields = wholeRowOf(resource);
  const size = new AnswerSize(resource.limits);
  const columns = dialectOf(em) ? largeColumnsOf(fields) : [];
  const rows = new Map<Id, Row>();
  for (const some of await measuredChunks(em, ids, { resource, columns, size, connectionType: 'write' })) {
    const entities = await load(em.fork({ keepTransactionContext: true }), resource, some, lazy);
    const found = await mapPaced(entities, (entity) => size.counted(rowOf(resource, entity, fields)));
    for (const row of await resolveTargetKeys(em, fields, found)) rows.set(idOf(resource, row), row);
  }
  return rows;
}

/** The rows that the ORM would remove with some others, locked. */
export async function ormPairs(
  em: EntityManager,
  referrers: Referrers,
  { parent, child, owner, mapping }: OrmEdge,
  parents: readonly RowKey[],
): Promise<Pair[]> {
  const [from, to] = [parent.resources[0]!, child.resources[0]!];
  const locked = new Set<RowKey>();
  // A row may have moved before its lock was had, so they are read until all that are found were locked already.
  for (;;) {
    const fresh = em.fork({ keepTransactionContext: true });
    const entities = await load(fresh, from, parents, [], owner);
    await populateAll(fresh, entities, [mapping.name]);
    const pairs = entities.flatMap((entity) =>
      entitiesIn(entity[mapping.name])
        .filter((target) => helper(target).__meta.root.class === child.metadata!.root.class)
        .map((target) => ({ parent: idOfEntity(from, entity), child: idOfEntity(to, target) })),
    );
    const unlocked = pairs.map((pair) => pair.child).filter((key) => !locked.has(key));
    if (unlocked.length === 0) return pairs;
    await referrers.lock(child, unlocked);
    for (const key of unlocked) locked.add(key);
  }
}
