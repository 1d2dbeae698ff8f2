import { inspect } from 'node:util';
import type { EntityManager, EntityMetadata } from '@mikro-orm/core';
import { isPlainObject } from '../../contract/values.js';
import { activeFilterOf, DocumentTable, filteredWith, loadListenerObstacle, replacedMethod } from '../storage-api.js';
import { isPlainData } from '../../contract/plain-data.js';
import type { QueryKey } from './query-key.js';
import { ANY_WRITE, type Tag, tagOfEntity } from './tags.js';

/** What the ORM adds to a query for the running request. */
export interface OrmState {
  parts: unknown[];
  tags: Tag[];
}

/** Unlike JSON, this tells `undefined` from nothing and a date from text, and takes a `bigint`. */
const IN_FULL = { depth: null, maxArrayLength: null, maxStringLength: null, breakLength: Infinity };

/** Nothing if the app's code has a say in the rows that cannot be known beforehand. */
export async function ormStateOf(em: EntityManager, query: QueryKey): Promise<OrmState | undefined> {
  const entities = new Set(
    [...query.resources].flatMap<EntityMetadata>(({ metadata, options }) =>
      options.store === 'documents' ? em.getMetadata().get(DocumentTable) : (metadata ?? []),
    ),
  );
  if ([...entities].some((entity) => runsAppCode(em, entity))) return undefined;
  const session = em.getSessionContext();
  const settings: unknown[] = [em.schema, session];
  const tags: Tag[] = [];
  // A policy of row-level security is SQL of the app's own too.
  if (session || [...entities].some(readsUnseen) || [...query.relations].some(({ mapping }) => mapping.where))
    tags.push(ANY_WRITE);

  for (const entity of entities) {
    for (const joined of filteredWith(entity)) entities.add(joined);
    if (entity.relations.some(({ filters }) => filters)) return undefined;
    const condition = await activeFilterOf(em, entity);
    if (!condition) continue;
    settings.push(entity.className, condition);
    tags.push(staysWithin(entity, condition) ? tagOfEntity(entity) : ANY_WRITE);
  }
  if (settings.every((setting) => setting === undefined)) return { parts: [], tags };
  return isPlainData(settings) ? { parts: [inspect(settings, IN_FULL)], tags } : undefined;
}

function runsAppCode(em: EntityManager, entity: EntityMetadata): boolean {
  return (
    (entity.virtual && typeof entity.expression !== 'string') ||
    loadListenerObstacle(em, entity) !== undefined ||
    replacedMethod(em, entity, ['find', 'count']) !== undefined
  );
}

/** A view or a formula may read any table, and a getter any relation that is loaded with the entity. */
function readsUnseen({ view, virtual, props }: EntityMetadata): boolean {
  return Boolean(view) || Boolean(virtual) || props.some(({ formula, eager }) => formula ?? eager);
}

/** Whether a filter's condition looks only at the entity's own columns. */
function staysWithin(entity: EntityMetadata, condition: object): boolean {
  return Object.entries(condition).every(([key, value]: [string, unknown]) => {
    if (key.startsWith('$')) return [value].flat().every((inner) => isPlainObject(inner) && staysWithin(entity, inner));
    const kind = entity.properties[key]?.kind;
    return kind === 'scalar' || (kind === 'm:1' && (typeof value !== 'object' || value === null));
  });
}
