import { type EntityMetadata, type EntityProperty, type Platform, ReferenceKind } from '@mikro-orm/core';
import { ConfigurationError } from '../contract/errors.js';
import type {
  Discriminator,
  Field,
  ForeignKeyRelation,
  MappedResource,
  Member,
  Relation,
  Resource,
} from '../contract/resource.js';
import type { PropertyOptions } from '../contract/resource-options.js';
import { type Class, remember, type Row } from '../contract/values.js';
import type { PropertyDeclaration } from './declarations.js';
import { fieldOf, memberOf, type Mutable } from './field.js';
import type { EntitySource } from './members.js';
import { labelOf } from './naming.js';
import { optionsOf } from './mapped-field.js';
import { isMongoPlatform } from './platforms.js';

// A relation with several targets is served as one ordinary relation for each, called a variant. So each target's own
// rules apply as they do everywhere else.

/** A mapped relation, narrowed to one target. */
export interface Variant {
  property: string;
  /** It keeps the name that the ORM knows. */
  mapping: EntityProperty;
  declaration: PropertyDeclaration | undefined;
  discriminator?: Discriminator;
}

/** One for each target. An ordinary relation is its own only variant. */
export function variantsOf(
  source: EntitySource,
  mapping: EntityProperty,
  declaration: PropertyDeclaration | undefined,
): Variant[] {
  const { name, polymorphTargets: targets, kind } = mapping;
  if (!targets) return [{ property: name, declaration, ...withPivot(source, mapping) }];
  const isToMany = kind === ReferenceKind.MANY_TO_MANY;
  const { required, minItems, maxItems } = declaration?.relation ?? {};
  if (isToMany && (required || (minItems ?? maxItems) !== undefined)) {
    throw new ConfigurationError(
      `${source.className}.${name}`,
      'it has several targets, whose members are not counted together',
      'Remove `required`, `minItems` and `maxItems`, and count them in a hook',
    );
  }
  const own = optionsOf(source.type, name, mapping, declaration);
  const label = own.label ?? declaration?.relation?.label;
  return targets.map((target) => {
    const narrowed = { ...mapping, targetMeta: target };
    const naming = {
      ...(own.name && { name: `${own.name}${target.className}` }),
      ...(label && { label: `${label} (${labelOf(target.className)})` }),
    };
    return {
      property: `${name}${target.className}`,
      declaration: { ...declaration, ...naming },
      ...(isToMany ? withPivot(source, narrowed) : withoutTypeColumn(narrowed)),
    };
  });
}

function withoutTypeColumn(mapping: EntityProperty): Pick<Variant, 'mapping' | 'discriminator'> {
  const [column, ...fieldNames] = mapping.fieldNames;
  return {
    mapping: { ...mapping, fieldNames, columnTypes: mapping.columnTypes?.slice(1), nullable: true },
    discriminator: { column: column!, value: valuesFor(mapping, mapping.targetMeta!)[0]!, names: 'target' },
  };
}

/** A polymorphic many-to-many shares its pivot table. Its inverse side learns of that table from the owning one. */
function withPivot(
  { metadata, platform }: EntitySource,
  mapping: EntityProperty,
): Pick<Variant, 'mapping' | 'discriminator'> {
  const owning = owningSideOf(mapping);
  if (mapping.kind !== ReferenceKind.MANY_TO_MANY || !owning?.polymorphic || isMongoPlatform(platform!))
    return { mapping };
  const isOwning = owning === mapping;
  const hasTargets = owning.polymorphTargets !== undefined;
  const discriminator: Discriminator = {
    column: owning.discriminatorColumn!,
    value: hasTargets ? valuesFor(owning, isOwning ? mapping.targetMeta! : metadata!)[0]! : owning.discriminatorValue!,
    names: hasTargets === isOwning ? 'target' : 'owner',
  };
  if (isOwning) return { mapping, discriminator };
  const { pivotEntity, pivotTable, joinColumns, inverseJoinColumns } = owning;
  return {
    mapping: { ...mapping, pivotEntity, pivotTable, joinColumns: inverseJoinColumns, inverseJoinColumns: joinColumns },
    discriminator,
  };
}

export function owningSideOf(mapping: EntityProperty): EntityProperty | undefined {
  return mapping.mappedBy ? mapping.targetMeta!.properties[mapping.mappedBy] : mapping;
}

/** The values of the type column that stand for an entity, or for the nearest of its parents that has any. */
function valuesFor({ discriminatorMap = {} }: EntityProperty, { class: entity }: EntityMetadata): string[] {
  for (let type: unknown = entity; type; type = Object.getPrototypeOf(type)) {
    const values = Object.keys(discriminatorMap).filter((value) => discriminatorMap[value] === type);
    if (values.length > 0) return values;
  }
  return [];
}

/** Why the module cannot follow the owning side of a polymorphic relation, if it cannot. */
export function polymorphicObstacleOf(mapping: EntityProperty, platform: Platform): string | undefined {
  const { polymorphTargets: targets, kind, targetKey, mapToPk, primary } = mapping;
  if (!targets) return undefined;
  if (targetKey || mapToPk || primary) return 'polymorphic relations with `targetKey`, `mapToPk` or `primary`';
  if (kind === ReferenceKind.MANY_TO_MANY && isMongoPlatform(platform))
    return 'many-to-many relations with several targets on MongoDB';
  if (targets.some((target) => valuesFor(mapping, target).length !== 1))
    return 'polymorphic relations whose `discriminatorMap` does not name each target exactly once';
  const isUuid = (target: EntityMetadata): string =>
    target
      .getPrimaryProps()
      .map(({ columnTypes }) => columnTypes?.[0] === 'uuid')
      .join();
  return new Set(targets.map(isUuid)).size > 1
    ? 'polymorphic relations whose targets have keys of both `uuid` and text columns'
    : undefined;
}

/** Whether a class is another, or extends it. */
export function isSubclass(type: Class, parent: Class): boolean {
  return type === parent || type.prototype instanceof parent;
}

/** Whether two relations are the two sides of one. */
export function areInverse(one: Relation, other: Relation): boolean {
  const [owning, inverse] = one.mapping.mappedBy ? [other, one] : [one, other];
  if (inverse.mapping.mappedBy !== owning.mapping.name || owning.mapping.mappedBy) return false;
  const isKindOf = (child: MappedResource, parent: MappedResource): boolean =>
    isSubclass(child.metadata.class as Class, parent.metadata.class as Class);
  return isKindOf(inverse.owner, owning.target) && isKindOf(owning.owner, inverse.target);
}

/** The polymorphic to-one itself, as a field whose value is `{ resource, id }`. A body's value goes to the variants. */
export function linkFieldOf(
  source: EntitySource,
  mapping: EntityProperty,
  declaration: PropertyDeclaration | undefined,
  variants: readonly ForeignKeyRelation[],
): Field {
  const { relation, ...declared } = declaration ?? {};
  const options: PropertyOptions = {
    label: relation?.label,
    ...optionsOf(source.type, mapping.name, mapping, declared),
    filterable: false,
    sortable: false,
    searchable: false,
  };
  const { readOnly, hidden } = variants[0]!;
  const nullable = mapping.nullable ?? false;
  const required = !readOnly && !hidden && (relation?.required ?? (!nullable && !mapping.onCreate));
  return {
    ...fieldOf(memberOf(mapping.name, options, source.options.naming), 'json'),
    source: 'computed',
    nullable,
    readOnly,
    required,
    validation: { required },
    variants,
  };
}

const linkFields = new WeakMap<Resource, Field[]>();

export function linkFieldsOf(resource: Resource): readonly Field[] {
  return remember(linkFields, resource, () => resource.fields.filter(({ variants }) => variants));
}

/** All the names of one link: for a polymorphic to-one, its field and each of its variants. */
export function namesOfLink(resource: Resource, member: Member): readonly Member[] {
  return (
    linkFieldsOf(resource)
      .map(withVariants<Member>)
      .find((names) => names.includes(member)) ?? [member]
  );
}

/** The value of a link field, from those of its variants. */
export function linkIn({ variants }: Field, row: Row): { resource: string; id: unknown } | null {
  const variant = variants!.find(({ property }) => (row[property] ?? null) !== null);
  return variant ? { resource: variant.target.name, id: row[variant.property] } : null;
}

/** Describes what is inside each link field, once the targets have their ids. */
export function describeLinkFields(resource: Resource): void {
  for (const field of linkFieldsOf(resource) as Mutable<Field>[]) {
    const targets = field.variants!.map(({ target }) => target);
    const { type, values } = targets[0]!.id;
    const inner = (name: string, typing: Partial<Field>): Field => ({
      ...fieldOf(memberOf(name, {}), 'enum'),
      required: true,
      ...typing,
    });
    const named = inner('resource', { values: targets.map(({ name }) => name) });
    field.shape = { fields: [named, inner('id', { type, values })], open: false };
  }
}

/** A member, and for a link field its variants too. */
export function withVariants<T extends Field | Relation>(member: T): (T | Relation)[] {
  return member.kind === 'field' && member.variants ? [member, ...member.variants] : [member];
}
