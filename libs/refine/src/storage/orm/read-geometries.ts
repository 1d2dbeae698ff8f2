import type { EntityManager } from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import type { Field, MappedResource } from '../../contract/resource.js';
import { isObject, type Row } from '../../contract/values.js';
import { geometryTexts } from '../../resource/geometries.js';
import { partsOf } from '../../resource/ids.js';
import { keyIn } from '../sql/comparisons.js';
import { scalarOf } from '../sql/operands.js';
import { type TextRow, valueIn } from '../sql/results.js';
import { SqlWriter } from '../sql/sql-writer.js';
import { type Entity, idOfEntity } from './entities.js';

/** Reads MySQL's spatial columns again as text, in one statement. The entities keep what the driver has made of them. */
export async function readGeometries(
  em: EntityManager,
  resource: MappedResource,
  entities: readonly Entity[],
  connectionType: 'read' | 'write',
): Promise<void> {
  const { id: key, metadata } = resource;
  if (!key || !resource.fields.some(holdsGeometry) || typeof metadata.expression === 'function') return;
  const byId = new Map(entities.map((entity) => [idOfEntity(resource, entity), geometriesIn(resource.fields, entity)]));
  const fields = [...new Set([...byId.values()].flatMap((geometries) => [...geometries.keys()]))];
  if (fields.length === 0) return;

  const sql = new SqlWriter(em);
  const table = { alias: sql.alias(), resource };
  const keys = sql.key(table.alias, key);
  const outputs = [
    ...keys.map((column, index) => `${sql.dialect.asText(column, partsOf(key)[index])} as k${index}`),
    ...fields.map((field, index) => `${scalarOf(sql, table, { field })} as g${index}`),
  ];
  const text = `select ${outputs.join(', ')} from ${sql.rows(metadata)} ${table.alias} where ${keyIn(sql, keys, key, [...byId.keys()])}`;
  for (const row of await (em as SqlEntityManager).execute<TextRow[]>(...sql.positional(text), { connectionType }))
    for (const [field, geometry] of byId.get(valueIn(row, 'k', key, sql)!) ?? [])
      geometryTexts.set(geometry, row[`g${fields.indexOf(field)}`]!);
}

function holdsGeometry({ capacity, type, shape }: Field): boolean {
  return type === 'embedded' ? shape!.fields.some(holdsGeometry) : capacity.spatial === true;
}

function geometriesIn(fields: readonly Field[], holder: Row): Map<Field, object> {
  return new Map(
    fields.filter(holdsGeometry).flatMap((field): [Field, object][] => {
      const value = holder[field.property];
      if (field.type === 'embedded') return isObject(value) ? [...geometriesIn(field.shape!.fields, value)] : [];
      return typeof value === 'object' && value !== null ? [[field, value]] : [];
    }),
  );
}
