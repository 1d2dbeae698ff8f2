import {
  Collection,
  type EntityClass,
  type EntityManager,
  type EntityMetadata,
  type EntityProperty,
  EntityRepository,
  EventType,
  ObjectHydrator,
  Utils,
} from '@mikro-orm/core';
import type { Field, InverseRelation, MappedResource, Relation } from '../../../contract/resource.js';
import { wholeRowOf } from '../../../query/selection.js';
import { sampleOf } from '../../../resource/class-metadata.js';
import { cascadesRemoval } from '../../../resource/dependents.js';
import { partsOf } from '../../../resource/ids.js';
import { hasFoldedPart } from '../../../resource/key-spellings.js';
import { noValue } from '../../orm/filled-columns.js';
import { leavesOf } from '../../orm/raw-values.js';
import { appSubscribersOf } from '../../orm/subscribers.js';
import type { WriteKind } from '../triggers.js';
import { isKnownColumn, isPlainColumn } from './columns.js';
import { classesOf, hasColumn, hasSubclasses, isComputed, needsEntities, needsEntity } from './entity-fields.js';
import { hydrationOf } from './hydration.js';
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
  if (replaced) return `its repository replaces ${replaced}()`;
  if (metadata.root.inheritanceType === 'tpt') return 'it has a table for each type';
  if (metadata.virtual && typeof metadata.expression !== 'string') return 'a function computes it';
  return [metadata.root, ...withSubclasses(em, metadata)].map(settingsObstacle).find(Boolean);
}

function withSubclasses(em: EntityManager, metadata: EntityMetadata): EntityMetadata[] {
  return [metadata, ...classesOf(metadata).map(([, type]) => em.getMetadata().get(type))];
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

export function fieldsObstacle(resource: MappedResource, fields: readonly Field[]): string | undefined {
  if (!fields.some((field) => needsEntity(resource, field))) return undefined;
  const { props } = hasSubclasses(resource.metadata) ? resource.metadata.root : resource.metadata;
  for (const { name, kind, primary, embedded, hasConvertToJSValueSQL } of props) {
    const isLink = kind !== 'scalar' && kind !== 'embedded';
    if (isLink && embedded) return `${name} is a relation inside an embeddable`;
    if ((isLink || primary) && hasConvertToJSValueSQL) return `${name} is a key that SQL converts`;
  }
  return fields.some(isComputed) ? getterObstacle(resource, props) : undefined;
}

/** A getter is given an entity with all that the ORM loads unasked. */
function getterObstacle({ fields }: MappedResource, props: readonly EntityProperty[]): string | undefined {
  const loaded = props.find(({ eager, kind, owner }) => eager || (kind === '1:1' && !owner));
  if (loaded) return `a getter may use ${loaded.name}, which the ORM loads with it`;
  const columns = props.filter(hasColumn).flatMap(({ fieldNames }) => fieldNames);
  const unmapped = fields.find(
    ({ source, mapping }) =>
      source === 'computed' && mapping && !mapping.getter && !columns.includes(mapping.fieldNames?.[0] ?? ''),
  );
  return unmapped && `${unmapped.property} is neither persisted nor a getter`;
}

/** It may change after the boot, so this is asked for each statement. */
export function loadObstacle(em: EntityManager, resource: MappedResource): string | undefined {
  const { metadata } = resource;
  if (needsEntities(resource)) {
    const hydration = hydrationOf(em.getPlatform());
    if (!hydration) return 'the ORM has a Kysely dialect of its own';
    if (hydration.incomplete.has(metadata)) return 'its expression lacks the column of a property';
  }
  return loadListenerObstacle(em, metadata);
}

export function loadListenerObstacle(em: EntityManager, metadata: EntityMetadata): string | undefined {
  const events = em.getEventManager();
  for (const loaded of metadata.root.inheritanceType ? withSubclasses(em, metadata) : [metadata])
    for (const event of LOAD_EVENTS)
      if (events.hasListeners(event, loaded)) return `it has a hook or subscriber for ${event}`;
  return undefined;
}

/** Flush subscribers are looked for on the `root` manager, as a transaction's has one of the ORM's own. */
export function writeListenerObstacle(
  em: EntityManager,
  resource: MappedResource,
  kind: WriteKind,
  root = em,
): string | undefined {
  const subscribers = appSubscribersOf(root);
  const flush = FLUSH_EVENTS.find((candidate) => subscribers.some((subscriber) => candidate in subscriber));
  if (flush) return `a subscriber listens to ${flush}`;
  const event = WRITE_EVENTS[kind].find((candidate) => hasAppListener(em, resource.metadata, candidate));
  return loadObstacle(em, resource) ?? (event && `it has a hook or subscriber for ${event}`);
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

export function insertObstacle(em: EntityManager, resource: MappedResource): string | undefined {
  const obstacle = writeObstacle(em, resource);
  if (obstacle) return obstacle;
  const metadata = resource.metadata;
  if (takesArguments(metadata.class)) return 'its constructor takes arguments';

  const sample = sampleOf(metadata.class);
  for (const { name, onCreate, kind, persist, targetMeta, default: initial } of metadata.props) {
    const property = name as string;
    const value = sample[property];
    if (onCreate?.length) return `the onCreate of ${property} takes the entity`;
    if (kind === 'embedded' && targetMeta!.polymorphs) return `${property} is a polymorphic embeddable`;
    if (kind === 'embedded' && !em.config.get('processOnCreateHooksEarly'))
      return `${property} is completed by a flush`;
    if (kind === 'scalar' || kind === 'embedded') continue;
    const filled = value instanceof Collection ? value.length > 0 : value !== undefined && value !== null;
    if (filled || (onCreate && onCreate !== noValue) || initial !== undefined)
      return `${property} has an initial value`;
    const owned = resource.relations.find((relation) => relation.property === property)?.foreignKey;
    if (owned && persist === false) return `${property} is not persisted`;
  }
  return undefined;
}

/** A compiler gives a subclass with initial values a constructor that only passes its arguments on. */
function takesArguments(type: EntityClass): boolean {
  const passesOn = /constructor\(\.\.\.(\w+)\)\s*{\s*super\(\.\.\.\1\)/.test(String(type));
  if (type.length > 0 || (!passesOn && Utils.getConstructorParams(type as never)?.length)) return true;
  const parent = Object.getPrototypeOf(type) as EntityClass;
  return parent !== Function.prototype && takesArguments(parent);
}

export function updateObstacle(em: EntityManager, resource: MappedResource): string | undefined {
  const obstacle = writeObstacle(em, resource);
  if (obstacle) return obstacle;
  for (const { name, onUpdate, kind, primary, version, embedded, targetMeta } of resource.metadata.props) {
    if (kind === 'embedded' && targetMeta!.polymorphs) return `${name} is a polymorphic embeddable`;
    if (onUpdate?.length) return `the onUpdate of ${name} takes the entity`;
    if (!onUpdate) continue;
    const field = resource.byProperty.get(name) as Field;
    if (kind !== 'scalar' || primary || version || embedded || !isPlainColumn(field)) return `${name} has an onUpdate`;
  }
  return undefined;
}

/** `path` has the resources whose deletes cascade to this one. */
export function deleteObstacle(
  em: EntityManager,
  resource: MappedResource,
  path: readonly MappedResource[] = [],
): string | undefined {
  const follows = ({ name }: EntityProperty): boolean => {
    const relation = dependantsOf(resource).find(({ property }) => property === name);
    if (!relation || relationObstacle(relation) || relation.target.metadata.root.inheritanceType) return false;
    const above = [...path, resource];
    return !above.includes(relation.target) && !deleteObstacle(em, relation.target, above);
  };
  const cascade = resource.metadata.relations.filter(cascadesRemoval).find((property) => !follows(property));
  return writeObstacle(em, resource) ?? (cascade && `the ORM cascades to ${cascade.name}`);
}

/** The relations whose rows hold a link to a record, and are removed with it by the ORM. */
export function dependantsOf({ relations }: MappedResource): InverseRelation[] {
  return relations.filter(
    (relation): relation is InverseRelation =>
      !relation.owning && relation.type !== 'many-to-many' && cascadesRemoval(relation.mapping),
  );
}

/** For any write. */
function writeObstacle(em: EntityManager, resource: MappedResource): string | undefined {
  const obstacle = tableObstacle(em, resource) ?? fieldsObstacle(resource, wholeRowOf(resource));
  if (obstacle) return obstacle;
  const { metadata } = resource;
  if (metadata.readonly || metadata.view || !resource.id) return 'it is read-only';
  if (hasSubclasses(metadata)) return 'it has subclasses';
  const keys = [resource.id, ...resource.relations.flatMap(({ foreignKey }) => foreignKey?.parts ?? [])];
  if (!keys.flatMap(partsOf).every(isKnownColumn)) return 'a key is of a custom type';
  const converted = metadata.props.find(
    ({ getter, setter, accessor, hydrate, persist }) =>
      persist !== false && (getter || setter || accessor || hydrate === false),
  );
  if (converted)
    return `${converted.name} is ${converted.hydrate === false && !converted.getter ? 'not hydrated' : 'a stored getter or setter'}`;
  const columns = metadata.props
    .filter(({ persist, formula }) => persist !== false && !formula)
    .flatMap(({ fieldNames, kind, owner }) =>
      kind === 'scalar' || kind === 'm:1' || (kind === '1:1' && owner) ? fieldNames : [],
    );
  if (new Set(columns).size < columns.length) return 'two of its properties share a column';
  const known = new Set(
    wholeRowOf(resource)
      .flatMap(leavesOf)
      .map(({ column }) => column?.name),
  );
  const unknown = columns.find((column) => !known.has(column));
  return unknown && `the module does not map the column ${unknown}`;
}
