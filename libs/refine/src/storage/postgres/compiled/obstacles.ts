import {
  Collection,
  type EntityManager,
  type EntityMetadata,
  EntityRepository,
  EventType,
  ObjectHydrator,
  Utils,
} from '@mikro-orm/core';
import type { Field, MappedResource, Relation } from '../../../contract/resource.js';
import { wholeRowOf } from '../../../query/selection.js';
import { sampleOf } from '../../../resource/class-metadata.js';
import { cascadesRemoval } from '../../../resource/dependents.js';
import { partsOf } from '../../../resource/ids.js';
import { hasFoldedPart } from '../../../resource/key-spellings.js';
import { filteredWith } from '../../orm/filtered-relations.js';
import { activeFilterOf } from '../../orm/filters.js';
import { appSubscribersOf } from '../../orm/subscribers.js';
import type { WriteKind } from '../triggers.js';
import { fieldObstacle, propertyObstacle } from './columns.js';
import { settingsObstacle } from './settings.js';

// Each function here says why only the ORM can give the right answer, or gives nothing when compiled SQL can too.

const LOAD_EVENTS = [EventType.onInit, EventType.onLoad];
const WRITE_EVENTS = {
  insert: [EventType.beforeCreate, EventType.afterCreate],
  update: [EventType.beforeUpdate, EventType.afterUpdate],
  delete: [EventType.beforeDelete, EventType.afterDelete],
};
const FLUSH_EVENTS = [EventType.beforeFlush, EventType.onFlush, EventType.afterFlush];

/** For any statement that names the resource's table. */
export function tableObstacle(em: EntityManager, { metadata }: MappedResource): string | undefined {
  if (!metadata) return 'it has a store of its own';
  if (em.config.get('hydrator') !== ObjectHydrator) return 'the ORM has a custom hydrator';
  const replaced = replacedMethod(em, metadata, ['find', 'count', 'create']);
  return replaced ? `its repository replaces ${replaced}()` : settingsObstacle(metadata);
}

/** The first of some methods that an entity's own repository replaces. */
export function replacedMethod(
  em: EntityManager,
  metadata: EntityMetadata,
  methods: readonly ('find' | 'count' | 'create')[],
): string | undefined {
  const repository = em.config.getRepositoryClass(metadata.repository as never)?.prototype as
    Record<string, unknown> | undefined;
  return methods.find((method) => repository && repository[method] !== EntityRepository.prototype[method]);
}

export function relationObstacle({ mapping, property, owner, target }: Relation): string | undefined {
  if ([owner.id, target.id].some((key) => key && hasFoldedPart(key)))
    return `${property} links by a key that has several spellings`;
  return mapping.where ? `${property} has a \`where\`` : undefined;
}

export function fieldsObstacle({ byProperty }: MappedResource, fields: readonly Field[]): string | undefined {
  for (const field of fields) {
    const mapping = byProperty.get(field.property)?.mapping;
    const obstacle = (mapping && propertyObstacle(mapping)) ?? fieldObstacle(field);
    if (obstacle) return `${field.property} is ${obstacle}`;
  }
  return undefined;
}

/** Subscribers may come at any time, so this is asked for each statement. */
export function loadListenerObstacle(em: EntityManager, metadata: EntityMetadata): string | undefined {
  const event = LOAD_EVENTS.find((candidate) => em.getEventManager().hasListeners(candidate, metadata));
  return event && `it has a hook or subscriber for ${event}`;
}

/** Flush subscribers are looked for on the `root` manager, as a transaction's has one of the ORM's own. */
export function writeListenerObstacle(
  em: EntityManager,
  metadata: EntityMetadata,
  kind: WriteKind,
  root = em,
): string | undefined {
  const subscribers = appSubscribersOf(root);
  const flush = FLUSH_EVENTS.find((candidate) => subscribers.some((subscriber) => candidate in subscriber));
  if (flush) return `a subscriber listens to ${flush}`;
  const event = WRITE_EVENTS[kind].find((candidate) => hasAppListener(em, metadata, candidate));
  return loadListenerObstacle(em, metadata) ?? (event && `it has a hook or subscriber for ${event}`);
}

/** The ORM's `hasListeners` would count the module's own subscribers, which compiled SQL does not need. */
function hasAppListener(em: EntityManager, { hooks, className }: EntityMetadata, event: EventType): boolean {
  if (hooks[event]?.length) return true;
  for (const subscriber of appSubscribersOf(em)) {
    if (!(event in subscriber)) continue;
    const names = subscriber.getSubscribedEntities?.().map((entity) => Utils.className(entity)) ?? [];
    if (names.length === 0 || names.includes(className)) return true;
  }
  return false;
}

/** A request may add a filter or give its parameters, so this too is asked for each statement. */
export async function hasActiveFilter(em: EntityManager, entities: readonly EntityMetadata[]): Promise<boolean> {
  for (const metadata of entities) if (await activeFilterOf(em, metadata)) return true;
  return false;
}

/** What the boot can know of filters. */
export function declaredFilterObstacle(em: EntityManager, metadata: EntityMetadata): string | undefined {
  for (const entity of filteredWith(metadata)) {
    const filters = Object.entries({ ...em.config.get('filters'), ...entity.filters });
    const [name] =
      filters.find(
        ([, filter]) =>
          filter.default &&
          (!filter.entity || Utils.asArray(filter.entity).some((named) => Utils.matchesEntity(named, entity))),
      ) ?? [];
    if (name) return `${entity.className} has the filter "${name}"`;
  }
  return undefined;
}

export function insertObstacle(em: EntityManager, resource: MappedResource): string | undefined {
  const obstacle = writeObstacle(em, resource);
  if (obstacle) return obstacle;
  const metadata = resource.metadata;
  if (metadata.class.length > 0 || metadata.constructorParams?.length) return 'its constructor takes arguments';

  const sample = sampleOf(metadata.class);
  for (const { name, onCreate, kind, persist, default: initial } of metadata.props) {
    const property = name as string;
    const value = sample[property];
    if (onCreate?.length) return `the onCreate of ${property} takes the entity`;
    if (kind === 'scalar') continue;
    const filled = value instanceof Collection ? value.length > 0 : value !== undefined && value !== null;
    if (filled || onCreate || initial !== undefined) return `${property} has an initial value`;
    const owned = resource.relations.find((relation) => relation.property === property)?.foreignKey;
    if (owned && persist === false) return `${property} is not persisted`;
  }
  return undefined;
}

export function updateObstacle(em: EntityManager, resource: MappedResource): string | undefined {
  const obstacle = writeObstacle(em, resource);
  if (obstacle) return obstacle;
  for (const { name, onUpdate, kind, primary, version } of resource.metadata.props) {
    if (onUpdate?.length) return `the onUpdate of ${name} takes the entity`;
    if (onUpdate && (kind !== 'scalar' || primary || version)) return `${name} has an onUpdate`;
  }
  return undefined;
}

export function deleteObstacle(em: EntityManager, resource: MappedResource): string | undefined {
  const cascade = resource.metadata.relations.find(cascadesRemoval);
  return writeObstacle(em, resource) ?? (cascade && `the ORM cascades to ${cascade.name}`);
}

/** For any write. */
function writeObstacle(em: EntityManager, resource: MappedResource): string | undefined {
  const obstacle = tableObstacle(em, resource) ?? fieldsObstacle(resource, wholeRowOf(resource));
  if (obstacle) return obstacle;
  const { metadata } = resource;
  if (metadata.readonly || metadata.view || !resource.id) return 'it is read-only';
  const columns = metadata.props
    .filter(({ persist, formula }) => persist !== false && !formula)
    .flatMap(({ fieldNames, kind, owner }) =>
      kind === 'scalar' || kind === 'm:1' || (kind === '1:1' && owner) ? fieldNames : [],
    );
  if (new Set(columns).size < columns.length) return 'two of its properties share a column';
  const known = new Set(
    wholeRowOf(resource)
      .flatMap(partsOf)
      .map(({ column }) => column?.name),
  );
  const unknown = columns.find((column) => !known.has(column));
  return unknown && `the module does not map the column ${unknown}`;
}
