import { randomUUID } from 'node:crypto';
import { type EntityMetadata, type EntityProperty, isRaw, ReferenceKind } from '@mikro-orm/core';

const DEFAULTS: [RegExp, () => unknown][] = [
  [/^(now\(\)|current_timestamp)/i, () => new Date()],
  [/^gen_random_uuid\(\)/, randomUUID],
];

/**
 * Makes of a fixture that was written for SQL what its author would write for MongoDB, so that the rest of it can be
 * tested there. The tests of what is taken out are exceptions, and test/storage/mongodb shows that it stops the boot.
 */
export function adaptToMongoDb(metadata: EntityMetadata): void {
  // The module's own tables must work as they are.
  if (metadata.tableName?.startsWith('refine_')) return;
  const properties = Object.values<EntityProperty>(metadata.properties);
  const keys = properties.filter(({ primary }) => primary);
  if (keys.length > 1) replaceCompositeKey(metadata, keys);
  else if (keys[0]) Object.assign(keys[0], { fieldNames: ['_id'], unique: false });
  metadata.checks = [];
  for (const property of properties) {
    // What these types mean on SQL.
    if (property.kind === ReferenceKind.SCALAR && !property.enum && !property.columnTypes) {
      if (property.type === 'number' && !metadata.embeddable) property.type = 'integer';
      if (property.type === 'string') property.length ??= 255;
    }
    const sql = isRaw(property.default) ? property.default.sql : property.defaultRaw;
    property.onCreate ??= DEFAULTS.find(([pattern]) => pattern.test(sql ?? ''))?.[1];
    if (isRaw(property.default)) delete property.default;
    if (property.formula || property.generated) {
      Object.assign(property, { formula: undefined, generated: undefined, persist: undefined, nullable: true });
    }
  }
}

function replaceCompositeKey(metadata: EntityMetadata, keys: EntityProperty[]): void {
  for (const key of keys) key.primary = false;
  const id = { name: 'id', kind: ReferenceKind.SCALAR, type: 'integer', primary: true, fieldNames: ['_id'] };
  metadata.properties.id = id as EntityProperty;
  Object.assign(metadata, { primaryKeys: ['id'], compositePK: false });
  metadata.uniques.push({ properties: keys.map(({ name }) => name) });
}
