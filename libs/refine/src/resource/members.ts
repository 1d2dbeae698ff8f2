import { type EntityMetadata, type EntityProperty, type Platform, ReferenceKind } from '@mikro-orm/core';
import { ConfigurationError } from '../contract/errors.js';
import type { ResourceOptions } from '../contract/resource-options.js';
import type { Field } from '../contract/resource.js';
import { suggest } from '../contract/suggest.js';
import type { Class } from '../contract/values.js';
import { exposedProperties, isGetter } from './class-metadata.js';
import { type PropertyDeclaration, propertiesDeclaredOn } from './declarations.js';
import { finishField, isSearchable, isSortable, type Mutable } from './field.js';
import { fieldOfMapping, mappedClassOf, optionsOf } from './mapped-field.js';
import { plainFieldOf, plainPropertiesOf } from './plain-field.js';
import { fieldOfProperty } from './shapes.js';

const LISTS = ['filterable', 'sortable', 'searchable'] as const;

/** An entity, with everything that has been said of it. */
export interface EntitySource {
  type: Class;
  className: string;
  options: ResourceOptions;
  /** The resource's own options, without the module's defaults. */
  own: ResourceOptions;
  metadata?: EntityMetadata;
  platform?: Platform;
}

export function isRelation(mapping: EntityProperty): boolean {
  return mapping.kind !== ReferenceKind.SCALAR && mapping.kind !== ReferenceKind.EMBEDDED;
}

/** The entity's own mapped properties: not the flattened insides of embeddables, nor what its subclasses add. */
export function mappingsOf({ metadata }: EntitySource): EntityProperty[] {
  const all = Object.values<EntityProperty>(metadata?.properties ?? {});
  return all.filter(
    ({ name, embedded, inherited }) =>
      !embedded && !(inherited && metadata?.root === metadata) && name !== metadata?.root.tptDiscriminatorColumn,
  );
}

/** The decorators and the resource's lists and maps, merged into one declaration for each property. */
export function declarationsOf(source: EntitySource): Map<string, PropertyDeclaration> {
  const { options, own, className } = source;
  const declarations = propertiesDeclaredOn(source.type);
  const known = propertiesOf(source, declarations);
  const add = (option: keyof ResourceOptions, property: string, declaration: PropertyDeclaration): void => {
    if (known.includes(property) || declaration.writeOnly) {
      declarations.set(property, { ...declaration, ...declarations.get(property) });
    } else if (own[option] !== undefined) {
      // A list in `defaults` may name properties that only some entities have.
      throw noSuchProperty(className, option, property, known);
    }
  };
  for (const [property, declaration] of Object.entries(options.fields ?? {}))
    add('fields', property, declaration ?? {});
  for (const list of [...LISTS, 'columns'] as const) {
    const names = options[list];
    if (Array.isArray(names))
      for (const name of names as string[]) add(list, name, list === 'columns' ? {} : { [list]: true });
  }
  if (options.relations && options.relations !== 'all') {
    for (const [property, relation] of Object.entries(options.relations))
      add('relations', property, { relation: relation === true ? {} : relation });
  }
  return declarations;
}

export function noSuchProperty(
  className: string,
  option: string,
  property: string,
  known: Iterable<string>,
): ConfigurationError {
  return new ConfigurationError(
    `${className}.${property}`,
    `\`${option}\` names it, but ${className} has no such property.${suggest(property, known)}`,
    `Correct the name in \`${option}\``,
  );
}

function propertiesOf(source: EntitySource, declarations: Map<string, PropertyDeclaration>): string[] {
  if (!source.metadata) return plainPropertiesOf(source.type, source.options);
  const getters = exposedProperties(source.type).filter((property) => isGetter(source.type, property));
  return [
    ...new Set([...mappingsOf(source).map((mapping) => mapping.name as string), ...getters, ...declarations.keys()]),
  ];
}

export function fieldsOf(source: EntitySource, declarations: Map<string, PropertyDeclaration>): Field[] {
  const { type, className, metadata, options } = source;
  const mapped = metadata && mappedClassOf(type, source.platform!, options.naming);
  return propertiesOf(source, declarations).flatMap((property) => {
    const path = `${className}.${property}`;
    const [key] = metadata?.serializedPrimaryKey ? metadata.primaryKeys : [];
    // MongoDB's `_id` and its serialized twin are one field, which has the twin's name.
    const isTwin = key !== undefined && property === metadata?.serializedPrimaryKey;
    if (property === key && !isTwin) return [];
    const mapping = metadata?.properties[isTwin ? key : property] as EntityProperty | undefined;
    if (mapping && isRelation(mapping)) return [];
    const declaration = isTwin
      ? { ...declarations.get(key), ...declarations.get(property) }
      : declarations.get(property);
    if (declaration?.relation) {
      throw new ConfigurationError(
        path,
        'it has @Relation, but the ORM maps no relation here',
        metadata
          ? 'Add @ManyToOne, @OneToOne, @OneToMany or @ManyToMany'
          : "A resource with a `store` has no relations: keep the other record's id in a plain field",
      );
    }
    const own = optionsOf(type, property, mapping, declaration);
    const field = mapping
      ? fieldOfMapping(mapped!, mapping, own, isTwin ? { ...mapping, name: property } : mapping)
      : metadata
        ? fieldOfProperty(type, property, own, { naming: options.naming })
        : plainFieldOf(type, property, own, options);
    if (metadata && !mapping && field.source === 'stored') makeTransient(path, field);
    if (mapping && mapping.name === metadata?.root.discriminatorColumn && !mapping.userDefined)
      Object.assign(field, { readOnly: true, required: false });
    addToLists(field, options);
    return finishField(path, field);
  });
}

function makeTransient(path: string, field: Mutable<Field>): void {
  if (!field.writeOnly && !field.hidden) {
    throw new ConfigurationError(
      path,
      'the ORM does not map this property',
      'Add @Property(), make it a getter, or mark it writeOnly',
    );
  }
  field.source = 'transient';
}

/** `'all'` means every field that the list can apply to, and a key is always filterable and sortable. */
function addToLists(field: Mutable<Field>, options: ResourceOptions): void {
  if (field.source !== 'stored' || field.hidden || field.writeOnly) return;
  const implied = {
    filterable: field.primary || options.filterable === 'all',
    sortable: (field.primary || options.sortable === 'all') && isSortable(field),
    searchable: options.searchable === 'all' && isSearchable(field) && field.type !== 'embedded',
  };
  field.options = { ...implied, ...field.options };
  field.sortable = field.options.sortable!;
  field.searchable = field.options.searchable!;
}
