import { type EntityMetadata, type EntityProperty, type Platform, ReferenceKind } from '@mikro-orm/core';
import { ConfigurationError } from '../../contract/errors.js';
import { databaseOn } from '../databases.js';
import type { JsonKey } from '../sql/dialect.js';
import { jsonKeyName } from '../sql/json-key-name.js';
import { DocumentTable } from './table.js';

type Index = EntityMetadata['indexes'][number];

/** These go into the index's SQL as they are. */
const PATH = /^[A-Za-z_]\w*(\.[A-Za-z_]\w*)*$/;

/**
 * Gives `refine_documents` an index on each of some properties, which every class of documents that has the property
 * shares. It is a hook of the ORM's configuration, so that migrations create the indexes like any other.
 *
 * ```ts
 * MikroOrmModule.forRoot({ discovery: { onMetadata: indexDocuments('stars', 'place.city') } })
 * ```
 */
export function indexDocuments(...properties: string[]): (metadata: EntityMetadata, platform: Platform) => void {
  for (const property of properties)
    if (!PATH.test(property))
      throw new ConfigurationError(
        'indexDocuments',
        `"${property}" is not a property`,
        "Give one such as 'place.city'",
      );
  return (metadata, platform) => {
    if (metadata.className !== DocumentTable.meta.className) return;
    for (const path of properties.map((property) => property.split('.')))
      if (!isIndexed(metadata, path)) metadata.indexes = [...metadata.indexes, ...indexesOn(path, metadata, platform)];
  };
}

export function isIndexed({ indexes }: EntityMetadata, path: readonly string[]): boolean {
  return indexes.some(({ name }) => name?.startsWith(indexName(path)));
}

function indexesOn(path: readonly string[], metadata: EntityMetadata, platform: Platform): Index[] {
  const name = indexName(path);
  const dialect = databaseOn(platform)?.dialect;
  if (!dialect) return [{ name, options: [{ resource: 1, [['data', ...path].join('.')]: 1 }, { name }] }];
  const quoted = (identifier: string): string => platform.quoteIdentifier(identifier);
  const { resource, formatVersion, data } = metadata.properties;
  const columnOf = ({ name: property, fieldNames }: EntityProperty): string =>
    quoted(fieldNames?.[0] ?? platform.getConfig().getNamingStrategy().propertyToColumnName(property));
  return dialect.jsonIndexing.keys(columnOf(data!), path).map(({ sql, column }): Index => {
    if (column) {
      const generated = addGeneratedColumn(metadata, jsonKeyName(path, column.suffix), { sql, column });
      return { name: indexName(path, column.suffix), properties: ['resource', 'formatVersion', generated] };
    }
    const keys = `${columnOf(resource!)}, ${columnOf(formatVersion!)}, ${sql}`;
    return {
      name,
      expression: (_columns, { qualifiedName }) => `create index ${quoted(name)} on ${quoted(qualifiedName)} (${keys})`,
    };
  });
}

function addGeneratedColumn(metadata: EntityMetadata, name: string, { sql, column }: Required<JsonKey>): string {
  const property: Partial<EntityProperty> = {
    name,
    kind: ReferenceKind.SCALAR,
    type: 'unknown',
    fieldNames: [name],
    columnTypes: [column.type],
    generated: `(${sql}) virtual`,
    // The column takes null all the same, and MariaDB refuses to be told so.
    nullable: false,
    lazy: true,
    hidden: true,
  };
  metadata.addProperty(property);
  return name;
}

function indexName(path: readonly string[], suffix?: string): string {
  return `${DocumentTable.meta.tableName}_${jsonKeyName(path, suffix)}`;
}
