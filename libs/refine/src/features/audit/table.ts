import { type EntityManager, EntitySchema, type MikroORM, quote } from '@mikro-orm/core';
import type { ModuleOptions } from '../../contract/options.js';
import type { Field, Resource } from '../../contract/resource.js';
import type { ResourceOptions } from '../../contract/resource-options.js';
import { chunksOf } from '../../contract/sizes.js';
import type { Row } from '../../contract/values.js';
import { anyone, classOf, compileResources } from '../core-api.js';
import { RefineIndexedText, OWN_COLUMNS, type OwnRow, RefineSerialKey } from '../storage-api.js';

const AUDITED_OPERATIONS = ['create', 'update', 'delete', 'restore', 'purge'] as const;

export interface AuditRow extends OwnRow {
  id: string;
  createdAt: Date;
  resource: string;
  recordId: string;
  operation: (typeof AUDITED_OPERATIONS)[number];
  action: string | null;
  userId: string | null;
  userName: string | null;
  /** By property, so that entries outlive a change of `naming`. */
  before: Row | null;
  after: Row | null;
  method: string | null;
  url: string | null;
  ip: string | null;
  requestId: string | null;
  /** Whose record it was, on the entry that removes it for good. It also holds the transport: see `transports.ts`. */
  owners: Row | null;
  /** Set once another record has taken the same id. */
  superseded: boolean;
}

const OPTIONAL_TEXT = { type: 'text', nullable: true } as const;
const OPTIONAL_JSON = { type: 'json', nullable: true } as const;

export const AuditTable = new EntitySchema<AuditRow>({
  name: 'RefineAuditEntry',
  tableName: 'refine_audit',
  indexes: [
    { properties: ['resource', 'recordId'] },
    { properties: ['resource', 'id'] },
    { properties: ['resource', 'operation', 'id'] },
    {
      name: 'refine_audit_request_id_resource_index',
      properties: ['requestId', 'resource'],
      // MySQL indexes only the start of a `text`. It reads the length in this comment, which other databases skip.
      expression: ({ requestId, resource }, table, name) =>
        quote`create index ${name} on ${table} (${requestId} /*!(128)*/, ${resource})`,
    },
  ],
  properties: {
    id: { type: new RefineSerialKey(), primary: true, autoincrement: true },
    ...OWN_COLUMNS,
    createdAt: { type: 'datetime', length: 3, index: true },
    resource: { type: 'string' },
    recordId: { type: RefineIndexedText },
    operation: { enum: true, items: [...AUDITED_OPERATIONS] },
    action: { ...OPTIONAL_TEXT },
    userId: { ...OPTIONAL_TEXT },
    userName: { ...OPTIONAL_TEXT },
    before: { ...OPTIONAL_JSON },
    after: { ...OPTIONAL_JSON },
    method: { ...OPTIONAL_TEXT },
    url: { ...OPTIONAL_TEXT },
    ip: { ...OPTIONAL_TEXT },
    requestId: { ...OPTIONAL_TEXT },
    owners: { ...OPTIONAL_JSON },
    superseded: { type: 'boolean', default: false },
  },
});

/** The app's global filters are not meant for this table, and a replica may be behind. */
export const DIRECT = { filters: false, connectionType: 'write', cache: false } as const;

export function columnOf(log: Resource, name: keyof AuditRow): { field: Field } {
  return { field: log.byProperty.get(name) as Field };
}

/** Unlike a store's update, it does not mind an entry that has just been deleted for its age. */
export async function markSuperseded(em: EntityManager, ids: readonly string[]): Promise<void> {
  // `nativeUpdate` converts no value of its condition.
  const keys = ids.map((id) => new RefineSerialKey().convertToDatabaseValue(id, em.getPlatform())!);
  for (const some of chunksOf(keys))
    await em.nativeUpdate(AuditTable, { id: { $in: some } }, { superseded: true }, DIRECT);
}

/** The log as a resource without routes, so that it is queried like any other. Who sees which entry is its scope. */
export function compileLog(
  { auth, limits, caseSensitiveContains }: ModuleOptions,
  orm: MikroORM | undefined,
): Resource {
  const defaults: ResourceOptions = {
    name: 'audit',
    operations: ['list'],
    access: auth && { read: anyone },
    defaultSort: '-id',
    filterable: [
      'createdAt',
      'resource',
      'recordId',
      'operation',
      'action',
      'userId',
      'userName',
      'method',
      'ip',
      'requestId',
    ],
    sortable: ['createdAt', 'resource', 'operation', 'userName'],
    fields: { formatVersion: { hidden: true }, owners: { hidden: true }, superseded: { hidden: true } },
  };
  const options = { auth, limits, caseSensitiveContains, defaults };
  return compileResources({ entities: [AuditTable], options, orm, providers: [] }).get(classOf(AuditTable))!;
}
