import { randomBytes } from 'node:crypto';
import { EntitySchema, type MikroORM } from '@mikro-orm/core';
import type { Resource } from '../../contract/resource.js';
import type { Row } from '../../contract/values.js';
import { compileResources } from '../../resource/compile.js';
import { classOf } from '../../resource/declarations.js';
import { RefineTextKey } from '../own-keys.js';
import { OWN_COLUMNS, type OwnRow } from '../own-tables.js';

export interface DocumentRow extends OwnRow {
  id: string;
  /** The name of the resource that it belongs to. */
  resource: string;
  /** By property, so that documents outlive a change of `naming`. */
  data: Row;
  createdAt: Date;
  updatedAt: Date;
}

export const DocumentTable = new EntitySchema<DocumentRow>({
  name: 'RefineDocument',
  tableName: 'refine_documents',
  indexes: [{ properties: ['resource', 'formatVersion', 'id'] }],
  properties: {
    id: { type: new RefineTextKey(), length: 36, primary: true },
    ...OWN_COLUMNS,
    resource: { type: 'string' },
    data: { type: 'json' },
    createdAt: { type: 'datetime', length: 3 },
    updatedAt: { type: 'datetime', length: 3 },
  },
});

/** The table as a resource without routes, so that it is read and written like any other. */
export function compileTable({ name, limits }: Resource, orm: MikroORM): Resource {
  const options = { defaults: { name, limits } };
  return compileResources({ entities: [DocumentTable], options, orm, providers: [] }).get(classOf(DocumentTable))!;
}

let lastTick = 0n;

/** A UUID of version 7, with a counter after the time, so that documents sort by id in the order of their creation. */
export function newDocumentId(): string {
  const now = BigInt(Date.now()) << 12n;
  lastTick = now > lastTick ? now : lastTick + 1n;
  const tick = lastTick.toString(16).padStart(15, '0');
  const random = randomBytes(8);
  random[0] = (random[0]! & 0x3f) | 0x80;
  const tail = random.toString('hex');
  return `${tick.slice(0, 8)}-${tick.slice(8, 12)}-7${tick.slice(12)}-${tail.slice(0, 4)}-${tail.slice(4)}`;
}
