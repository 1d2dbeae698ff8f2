import { isDeepStrictEqual } from 'node:util';
import { type EntityProperty, EntitySchema, type Platform, ReferenceKind, types } from '@mikro-orm/core';
import { copyAsJson, parseJson } from '../contract/json-number.js';
import type { AnyEntity, Naming, PropertyOptions } from '../contract/resource-options.js';
import type { Column, Field, Shape } from '../contract/resource.js';
import type { Class } from '../contract/values.js';
import { withElementType } from './array-elements.js';
import { constraintsOf } from './checks.js';
import {
  apiPropertyOf,
  impliedOptions,
  reflectedType,
  sampleOf,
  transformedType,
  transformsOf,
} from './class-metadata.js';
import { typeOfRuntime, typingOfColumn } from './column-types.js';
import { convert, Invalid } from './convert.js';
import { classOf, propertiesDeclaredOn } from './declarations.js';
import { fieldOf, finishField, memberOf, type Mutable } from './field.js';
import { isObjectId } from './mongo-types.js';
import { describedShape } from './shapes.js';

/** An entity or an embeddable, while its fields are compiled. */
export interface MappedClass {
  entity: AnyEntity;
  type: Class;
  platform: Platform;
  naming?: Naming | false;
  /** Two new instances: an initial value on which they agree is a constant. */
  samples: [Record<string, unknown>, Record<string, unknown>];
  /** The JSON column that holds this embeddable, and the way to it. */
  inside?: Column;
}

export function mappedClassOf(
  entity: AnyEntity,
  platform: Platform,
  naming: Naming | false | undefined,
  inside?: Column,
): MappedClass {
  const type = classOf(entity);
  return { entity, type, platform, naming, inside, samples: [sampleOf(type), sampleOf(type)] };
}

/** A property's own options, over what other libraries' decorators imply. */
export function optionsOf(
  type: Class,
  property: string,
  mapping: EntityProperty | undefined,
  declared: PropertyOptions | undefined,
): PropertyOptions {
  const options: PropertyOptions = impliedOptions(type, property);
  if (mapping?.hidden) options.hidden = true;
  if (mapping && isNeverLoaded(mapping)) options.writeOnly = true;
  if (mapping?.groups?.length) options.groups = mapping.groups;
  if (mapping?.serializedName) options.name ??= mapping.serializedName;
  // Naming a hidden property write-only opens it to writes, and to nothing else.
  return { ...options, ...(declared?.writeOnly ? { hidden: false } : {}), ...declared };
}

/** With `hydrate: false`, the ORM stores a value and never reads it back. It also sets that on columns that subclasses share. */
function isNeverLoaded({ hydrate, kind, persist, getter, primary, inherited, stiFieldNames }: EntityProperty): boolean {
  const isValue = kind === ReferenceKind.SCALAR || kind === ReferenceKind.EMBEDDED;
  return hydrate === false && isValue && persist !== false && !(getter || primary || inherited || stiFieldNames);
}

/** A field from the ORM's description of a scalar or embedded property. `own` is the same inside its embeddable. */
export function fieldOfMapping(
  owner: MappedClass,
  mapping: EntityProperty,
  options: PropertyOptions,
  own = mapping,
): Mutable<Field> {
  const property = own.name as string;
  const field = fieldOf(memberOf(property, options, owner.naming), 'embedded');
  const constraints = constraintsOf(owner.type, property);
  const virtual = own.persist === false && !own.formula;
  field.mapping = mapping;
  field.source = !virtual ? 'stored' : options.writeOnly ? 'transient' : 'computed';
  field.column = virtual ? undefined : columnOf(owner, mapping);
  if (mapping.kind === ReferenceKind.EMBEDDED) {
    field.array = mapping.array ?? false;
    field.shape = shapeOfEmbeddable(owner, mapping, field.column);
  } else if (virtual) {
    field.type = typeOfRuntime(mapping.runtimeType);
    if (field.type !== 'text')
      field.fromEntity = (value): unknown => copyAsJson(typeof value === 'bigint' ? String(value) : value);
  } else {
    const valueClass = transformedType(owner.type, property) ?? reflectedType(owner.type, property);
    const typed = withElementType(mapping, owner.entity, property, owner.platform);
    Object.assign(field, typingOfColumn(typed, owner.platform, owner.inside !== undefined, valueClass));
    // `@IsIn` gives forms and the document their choices, and stays the one that checks them.
    if (field.type === 'text' && typeof constraints.values?.[0] === 'string') field.values = constraints.values;
    if (mapping.customType instanceof types.interval)
      field.fromEntity = (value) => (value as { toISOString?(): string }).toISOString?.() ?? value;
    if (field.type === 'json' && !field.toEntity) {
      field.shape = describedShape(owner.type, property, options, {});
      field.array = field.shape !== undefined && (reflectedType(owner.type, property) === Array || constraints.each);
    }
  }
  const { transform, serialize } = transformsOf(owner.type, property);
  const generated = isGenerated(owner, own);
  field.primary = own.primary ?? false;
  field.nullable = (own.nullable ?? false) || field.source === 'computed' || own.formula !== undefined;
  field.hidden = options.hidden ?? field.type === 'fulltext';
  field.readOnly =
    field.source === 'computed' ||
    isDerived(own) ||
    (options.readOnly ?? (field.readOnly || isAutomatic(field, own, generated)));
  field.immutable ||= field.primary;
  field.required =
    !field.readOnly &&
    !field.hidden &&
    !generated &&
    (constraints.validation.required ?? (!field.nullable && !constraints.optional && !virtual));
  field.default = constantDefault(owner, field, own);
  field.unique = Boolean(own.unique);
  field.lazy = own.lazy ?? false;
  field.checks = constraints.checks;
  field.validation = constraints.validation;
  field.apiProperty = apiPropertyOf(owner.type, property);
  field.transform = transform;
  field.serialize = own.serializer ? (value): unknown => own.serializer!(value) : serialize;
  return field;
}

function columnOf({ inside }: MappedClass, mapping: EntityProperty): Column | undefined {
  const name = mapping.fieldNames[0]!;
  const type = mapping.columnTypes?.[0] ?? 'text';
  if (inside) return { name: inside.name, type, path: [...(inside.path ?? []), name] };
  const spread = mapping.kind === ReferenceKind.EMBEDDED && !mapping.object;
  return spread || mapping.formula ? undefined : { name, type };
}

function shapeOfEmbeddable(owner: MappedClass, mapping: EntityProperty, column: Column | undefined): Shape {
  const metadata = mapping.targetMeta!;
  const type = metadata.class as Class;
  const declaration: unknown = mapping.entity?.();
  const embeddable = mappedClassOf(
    EntitySchema.is(declaration) ? declaration : type,
    owner.platform,
    owner.naming,
    column,
  );
  const declared = propertiesDeclaredOn(type);
  const fields = Object.entries(mapping.embeddedProps).flatMap(([property, child]: [string, EntityProperty]) => {
    const own = metadata.properties[property] as EntityProperty | undefined;
    if (!own || own.embedded || (own.kind !== ReferenceKind.SCALAR && own.kind !== ReferenceKind.EMBEDDED)) return [];
    const options = optionsOf(type, property, own, declared.get(property));
    return finishField(`${type.name}.${property}`, fieldOfMapping(embeddable, child, options, own));
  });
  return { type, fields, open: false };
}

function isGenerated({ samples }: MappedClass, mapping: EntityProperty): boolean {
  const hasDefault = mapping.default !== undefined || mapping.defaultRaw !== undefined;
  return Boolean(
    mapping.autoincrement ||
    (mapping.primary && isObjectId(mapping)) ||
    mapping.onCreate ||
    hasDefault ||
    (!mapping.getter && samples[0][mapping.name] !== undefined),
  );
}

function isDerived(mapping: EntityProperty): boolean {
  return Boolean(mapping.formula || mapping.version || (mapping.generated && !mapping.primary));
}

/** Generated keys and bookkeeping timestamps are read-only unless the user says otherwise. */
function isAutomatic(field: Field, mapping: EntityProperty, generated: boolean): boolean {
  if (mapping.onUpdate || (field.primary && generated)) return true;
  return (
    field.type === 'timestamp' && (mapping.onCreate !== undefined || (generated && field.property === 'createdAt'))
  );
}

function constantDefault({ samples }: MappedClass, field: Field, mapping: EntityProperty): unknown {
  if (
    field.source !== 'stored' ||
    field.type === 'timestamp' ||
    field.type === 'embedded' ||
    field.primary ||
    mapping.version
  )
    return undefined;
  const [first, second] = samples.map((sample) => sample[field.property]);
  if (first !== undefined && first !== null) {
    if (!isDeepStrictEqual(first, second)) return undefined;
    return field.fromEntity ? field.fromEntity(first) : first;
  }
  const literal =
    mapping.default ??
    /^(?:'(.*)'|(true|false|-?[\d.]+))$/
      .exec(mapping.defaultRaw ?? '')
      ?.slice(1)
      .find((text) => text !== undefined);
  if (literal === undefined || literal === null) return undefined;
  if (field.array) return Array.isArray(literal) ? literal : literal === '{}' ? [] : undefined;
  if (field.type === 'json') return typeof literal === 'string' ? parsedOrNothing(literal) : literal;
  const value = convert(field, literal);
  return value instanceof Invalid ? undefined : value;
}

function parsedOrNothing(json: string): unknown {
  try {
    return parseJson(json);
  } catch {
    return undefined;
  }
}
