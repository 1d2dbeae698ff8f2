import type { EntityMetadata, MikroORM } from '@mikro-orm/core';
import type { Relation, Resource } from '../../contract/resource.js';
import { requiredOwnTables } from '../own-tables.js';
import { qualifierOf } from './schema-names.js';

const READS = new Set(['list', 'read', 'count', 'aggregate', 'export']);

/** A table, a view or a collection that the module uses. */
export interface UsedTable {
  metadata: EntityMetadata;
  /** The entities that need it, each with its name. That of a pivot is the relation's, such as `Film.actors`. */
  entities: Map<EntityMetadata, string>;
  name: string;
  /** Nothing for the one that the connection uses unasked. */
  schema: string | undefined;
  /** Whether the app cannot be served without it. Otherwise only a relation leads to it, or each request has its own. */
  needed: boolean;
  written: boolean;
}

/** Those of the resources, of their relations, and of the features that are on. */
export function usedTables(orm: MikroORM, resources: readonly Resource[]): UsedTable[] {
  const tables = new Map<string, UsedTable>();
  const add = (metadata: EntityMetadata | undefined, needed: boolean, written: boolean, label?: string): void => {
    if (!metadata || metadata.virtual) return;
    const { tableName: name } = metadata;
    const schema = schemaOf(orm, metadata);
    const key = JSON.stringify([schema, name]);
    const table = tables.get(key) ?? { metadata, entities: new Map(), name, schema, needed: false, written: false };
    table.needed ||= needed && metadata.root.schema !== '*';
    table.written ||= written;
    if (needed && !table.entities.has(metadata)) table.entities.set(metadata, label ?? metadata.className);
    tables.set(key, table);
    add(metadata.tptParent, needed, written);
  };

  // The set grows while it is walked.
  const written = new Set(resources.filter(hasWrites));
  for (const { relations } of written)
    for (const relation of relations.filter(writesTarget)) written.add(relation.target);
  for (const resource of resources) {
    const isWritten = written.has(resource);
    const isNeeded = resource.declared || isWritten;
    add(resource.metadata, isNeeded, isWritten);
    for (const { mapping, type, includable, target } of resource.relations) {
      if (includable && isNeeded) add(target.metadata, true, false);
      if (type === 'many-to-many' && orm.em.getPlatform().usesPivotTable())
        add(orm.getMetadata().find(mapping.pivotEntity), isNeeded, isWritten, `${resource.className}.${mapping.name}`);
    }
  }
  for (const metadata of requiredOwnTables(orm)) add(metadata, true, true);
  return [...tables.values()];
}

export function schemaOf({ config, em }: MikroORM, { root: { schema } }: EntityMetadata): string | undefined {
  return qualifierOf(em, schema && schema !== '*' ? schema : config.get('schema'));
}

export function nameOf({ schema, name }: Pick<UsedTable, 'schema' | 'name'>): string {
  return schema ? `${schema}.${name}` : name;
}

/** Some names, and how many more there are. */
export function listed(names: readonly string[], most = 10): string {
  return names.slice(0, most).join(', ') + (names.length > most ? ` and ${names.length - most} more` : '');
}

/** Code is not bound by `operations`, so a resource with no routes at all is there for a `ResourceService`. */
export function hasWrites({ declared, operations, actions, metadata }: Resource): boolean {
  if (!declared || metadata?.readonly || metadata?.view) return false;
  return operations.size === 0 || actions.length > 0 || [...operations.keys()].some((name) => !READS.has(name));
}

function writesTarget({ nested, owning, type, readOnly, hidden, mapping }: Relation): boolean {
  const removes = mapping.orphanRemoval || mapping.cascade?.some((kind) => ['remove', 'all'].includes(kind));
  const holdsLink = !owning && type !== 'many-to-many' && !readOnly && !hidden;
  return nested || Boolean(removes) || holdsLink;
}
