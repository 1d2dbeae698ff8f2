import { type EntityProperty, EntitySchema, type MikroORM, MetadataStorage } from '@mikro-orm/core';
import { ConfigurationError } from '../contract/errors.js';
import {
  type Field,
  type ForeignKeyRelation,
  type InverseRelation,
  isKeyed,
  isMapped,
  type KeyedMappedResource,
  type ManyToManyRelation,
  type MappedResource,
  type Relation,
  type Resource,
} from '../contract/resource.js';
import type { Class } from '../contract/values.js';
import { classOf } from './declarations.js';
import { partsOf } from './ids.js';

/** The `pivotEntity` of a many-to-many, seen from one of its sides. Each link is one of its records. */
export interface Pivot {
  readonly resource: KeyedMappedResource;
  /** Its relation to the record that has the many-to-many. */
  readonly from: ForeignKeyRelation;
  /** Its relation to the member. */
  readonly to: ForeignKeyRelation;
  /**
   * From a member to its links. In a condition on a step through the many-to-many, it leads only to the link that the
   * step has come by.
   */
  readonly links: InverseRelation;
  /** Whether no unique key keeps two of its rows from linking the same two records. */
  readonly repeats: boolean;
  /** Whether the app has asked for `fixedOrder`. MikroORM also sets that for every pivot with a key of one column. */
  readonly keepsOrder: boolean;
  /** The field that orders the links, if the entity maps it. */
  readonly position?: Field;
}

const pivots = new WeakMap<Relation, Pivot>();
const served = new WeakMap<Resource, Relation[]>();

export function pivotOf(relation: Relation): Pivot | undefined {
  return pivots.get(relation);
}

/** The sides of the many-to-many whose `pivotEntity` a resource is. */
export function relationsThrough(resource: Resource): readonly Relation[] {
  return served.get(resource) ?? [];
}

/** The app's own entity for a pivot table. The one that MikroORM makes up has the table's name and a fixed shape. */
export function pivotEntityOf({ mapping }: Relation, orm: MikroORM | undefined): Class | undefined {
  if (!mapping.pivotEntity || !orm?.em.getPlatform().usesPivotTable()) return undefined;
  const metadata = orm.getMetadata().get(mapping.pivotEntity);
  const ends = ['_owner', '_inverse'].filter((end) => metadata.relations.some(({ name }) => name.endsWith(end)));
  // The polymorphic end is a pair of plain columns.
  const madeUp = ends.length >= (mapping.polymorphic ? 1 : 2);
  return madeUp ? undefined : (metadata.class as Class);
}

/** Runs once every resource has its keys. */
export function assignPivot(relation: ManyToManyRelation, resource: Resource, orm: MikroORM): void {
  const { owner, target, mapping, property } = relation;
  const [from, to] = [mapping.joinColumns, mapping.inverseJoinColumns].map((columns) =>
    resource.relations
      .filter((side) => side.foreignKey !== undefined)
      .filter((side) => !side.discriminator || side.discriminator.value === relation.discriminator?.value)
      .find(({ foreignKey }) => columnsOf([foreignKey]).join() === columns.join()),
  );
  if (!from || !to || !isKeyed(resource) || !isMapped(resource)) {
    if (!resource.declared) return;
    throw new ConfigurationError(
      `${owner.className}.${property}`,
      `its pivot ${resource.className} is a resource, but lacks a key or a relation to each side`,
      `Give ${resource.className} a primary key, and a @ManyToOne to ${owner.className} and to ${target.className}`,
    );
  }
  const links: InverseRelation = Object.freeze({
    ...relation,
    type: 'one-to-many',
    property: `${relation.owner.className}.${property}`,
    owning: false,
    owner: target,
    target: resource,
    inverse: to,
    mapping: to.mapping,
    discriminator: undefined,
    nested: false,
    shows: undefined,
    link: undefined,
    minItems: undefined,
    maxItems: undefined,
  });
  const pair = columnsOf([from.foreignKey, to.foreignKey]);
  const repeats = !fullKeysOf(resource).some((key) => columnsOf(key).every((column) => pair.includes(column)));
  const order = mapping.fixedOrderColumn;
  const position = resource.fields.find((field) => order && [field.property, field.column?.name].includes(order));
  // A key such as a UUID cannot hold an order.
  const counts = !position || position.type === 'integer' || position.type === 'bigint';
  const listed = [owner.entity, ...orm.config.get('entities')];
  const keepsOrder = relation.owning && counts && declaresOrder(classOf(owner.entity), property, listed);
  pivots.set(relation, { resource, from, to, links, repeats, keepsOrder, position });
  served.set(resource, [...relationsThrough(resource), relation]);
}

/** The unique keys that hold for every row. A partial index may leave out the trash. */
export function fullKeysOf({ uniqueKeys, metadata }: MappedResource): (readonly Field[])[] {
  const partial = metadata.uniques.filter(({ where }) => where).map(({ properties }) => [properties].flat().join());
  return uniqueKeys.filter((key) => !partial.includes(key.map(({ property }) => property).join()));
}

function columnsOf(fields: readonly Field[]): string[] {
  return fields.flatMap(partsOf).map(({ column }) => column?.name ?? '');
}

type Declared = { properties: Record<string, Partial<EntityProperty> | undefined> } | undefined;

/** The ORM works on a copy of what the decorators or the schema say, so the original still tells. */
function declaresOrder(type: Class | null, property: string, listed: readonly unknown[]): boolean {
  if (!type) return false;
  const decorated: unknown = Object.getOwnPropertyDescriptor(type, MetadataStorage.META_SYMBOL)?.value;
  const schema =
    listed.filter((entity) => EntitySchema.is(entity)).find(({ meta }) => meta.class === type) ??
    EntitySchema.REGISTRY.get(type);
  const declared = ((schema?.meta ?? decorated) as Declared)?.properties[property];
  return declared
    ? Boolean(declared.fixedOrder || declared.fixedOrderColumn)
    : declaresOrder(Object.getPrototypeOf(type) as Class | null, property, listed);
}
