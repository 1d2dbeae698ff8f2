import type { EntityMetadata } from '@mikro-orm/core';

// What compiled SQL can do, as the keys of MikroORM's metadata. An entity with any other key goes to the ORM store, so a
// feature of a later MikroORM is never bypassed. Add a key only after reading what the ORM does with it.

// prettier-ignore
const ENTITY_SETTINGS = new Set([
  // Names and keys, which the statements follow.
  'name', 'className', 'class', 'prototype', 'extends', 'root', 'schema', 'collection', 'tableName', 'properties',
  'primaryKeys', 'simplePK', 'compositePK', 'serializedPrimaryKey', 'pivotTable',
  // With one table for several classes, a read tests the discriminator. `obstacles.ts` refuses a table for each type.
  'inheritance', 'inheritanceType', 'abstract', 'discriminator', 'discriminatorColumn', 'discriminatorFieldName',
  'discriminatorMap', 'discriminatorValue',
  // A view is read like a table. `obstacles.ts` keeps writes away from it.
  'view', 'materialized', 'withData', 'expression', 'virtual', 'readonly',
  // `obstacles.ts` looks at each of these.
  'hooks', 'filters', 'repository', 'repositoryClass', 'constructorParams',
  // Only the schema generator or the database acts on these.
  'indexes', 'uniques', 'checks', 'triggers', 'hasTriggers', 'policies', 'rowLevelSecurity', 'partitionBy', 'comment',
  // An update moves the version, and locks its rows in place of a check. Every sort is given in full.
  'versionProperty', 'concurrencyCheckKeys', 'forceConstructor', 'orderBy',
  // The ORM's bookkeeping, derived from the settings.
  '_id', '__processed', 'internal', 'path', 'compiledName', 'propertyOrder', 'props', 'relations', 'bidirectionalRelations',
  'referencingProperties', 'targetKeys', 'comparableProps', 'trackingProps', 'hydrateProps', 'updateHookProps',
  'validateProps', 'uniqueProps', 'hasUniqueProps', 'getterProps', 'definedProperties', 'selfReferencing',
]);

// prettier-ignore
const PROPERTY_SETTINGS = new Set([
  // The column and its type. `columns.ts` lists the types that it can read.
  'name', 'kind', 'type', 'runtimeType', 'fieldName', 'fieldNames', 'fieldNameRaw', 'columnType', 'columnTypes', 'length',
  'precision', 'scale', 'unsigned', 'nullable', 'optional', 'array', 'enum', 'items', 'nativeEnumName', 'formula', 'ref',
  'customType', 'customTypes', 'hasConvertToJSValueSQL', 'hasConvertToDatabaseValueSQL', 'customOrder', 'userDefined',
  // The value of a new row.
  'primary', 'serializedPrimaryKey', 'autoincrement', 'default', 'defaultRaw', 'generated', 'returning', 'onCreate',
  'persist', 'version',
  // Relations, which the statements follow.
  'entity', 'target', 'targetMeta', 'owner', 'inversedBy', 'mappedBy', 'mapToPk', 'joinColumn', 'joinColumns',
  'inverseJoinColumn', 'inverseJoinColumns', 'ownColumns', 'referenceColumnName', 'referencedColumnNames',
  'referencedTableName', 'referencedPKs', 'referencedProps', 'pivotTable', 'pivotEntity', 'fixedOrder', 'fixedOrderColumn',
  'orderBy',
  // The module applies these to the rows of any store.
  'hidden', 'groups', 'lazy', 'serializer', 'serializedName',
  // The ORM's own hydrator follows these. See `entity-fields.ts`.
  'getter', 'getterName', 'setter', 'accessor', 'hydrate', 'embeddable', 'embeddedProps', 'embedded', 'embeddedPath',
  'prefix', 'prefixMode', 'object', 'inherited',
  // It sends to the ORM the reads that go through the relation.
  'where',
  // The module serves no relation that has this.
  'through',
  // Only the schema generator or the database acts on these.
  'index', 'unique', 'check', 'comment', 'collation', 'extra', 'ignoreSchemaChanges', 'deleteRule', 'updateRule',
  'deferMode', 'createForeignKeyConstraint', 'foreignKeyName',
  // Updates and deletes follow these or leave them to the ORM. The last two only tell how related entities are loaded.
  'onUpdate', 'concurrencyCheck', 'cascade', 'orphanRemoval', 'eager', 'strategy',
]);

/** Settings that the ORM fills in for ordinary entities too, and that are handled while they are off. */
const HANDLED_WHEN_OFF = new Set(['embeddable', 'filters']);

/** Names the first setting of an entity, or of one of its properties, that compiled SQL is not known to handle. */
export function settingsObstacle(metadata: EntityMetadata): string | undefined {
  const owners = [
    { subject: 'it', settings: metadata, handled: ENTITY_SETTINGS },
    ...metadata.props.map((property) => ({ subject: property.name, settings: property, handled: PROPERTY_SETTINGS })),
  ];
  for (const { subject, settings, handled } of owners) {
    for (const [key, value] of Object.entries(settings)) {
      if (value === undefined || handled.has(key) || (!value && HANDLED_WHEN_OFF.has(key))) continue;
      return `${subject} has the MikroORM setting \`${key}\`, which compiled SQL does not handle`;
    }
  }
  return undefined;
}
