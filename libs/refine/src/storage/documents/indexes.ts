import { hash } from 'node:crypto';
import type { EntityMetadata, Platform } from '@mikro-orm/core';
import { ConfigurationError } from '../../contract/errors.js';
import { isMongoPlatform } from '../../resource/platforms.js';
import { databaseOn } from '../databases.js';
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
    const missing = [...new Set(properties)].filter((property) => !isIndexed(metadata, property.split('.')));
    metadata.indexes = [...metadata.indexes, ...missing.map((property) => indexOn(property.split('.'), platform))];
  };
}

export function isIndexed({ indexes }: EntityMetadata, path: readonly string[]): boolean {
  return indexes.some(({ name }) => name === nameOf(path));
}

function indexOn(path: readonly string[], platform: Platform): Index {
  const name = nameOf(path);
  if (isMongoPlatform(platform))
    return { name, options: [{ resource: 1, [['data', ...path].join('.')]: 1 }, { name }] } as Index;
  const dialect = databaseOn(platform)?.dialect;
  if (!dialect?.jsonKey)
    throw new ConfigurationError(
      'indexDocuments',
      'MySQL and MariaDB use an index on JSON only through a column of its own',
      'Map the class as an entity',
    );
  const quoted = (identifier: string): string => platform.quoteIdentifier(identifier);
  return {
    name,
    expression(columns: Record<string, string>, { qualifiedName }: { qualifiedName: string }) {
      const [resource, version, data] = [columns.resource!, columns.formatVersion!, columns.data!].map(quoted);
      return `create index ${quoted(name)} on ${quoted(qualifiedName)} (${resource}, ${version}, ${dialect.jsonKey!(data!, path)})`;
    },
  };
}

/** PostgreSQL keeps 63 characters of a name. */
function nameOf(path: readonly string[]): string {
  const name = `refine_documents_by_${path.join('__')}`;
  return name.length <= 63 ? name : `${name.slice(0, 54)}_${hash('sha256', name).slice(0, 8)}`;
}
