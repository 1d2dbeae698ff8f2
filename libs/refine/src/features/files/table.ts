import { EntitySchema } from '@mikro-orm/core';
import type { Field, Resource } from '../../contract/resource.js';
import type { Id } from '../../contract/values.js';
import { OWN_COLUMNS, type OwnRow, RefineTextKey } from '../storage-api.js';
import type { FileInfo } from './file-info.js';

/** How often an attached file is compared with its record, which a cascade or plain SQL may have removed unseen. */
export const RECHECK_MS = 7 * 86_400_000;

export interface FileRow extends FileInfo, OwnRow {
  /** `waiting` belongs to its uploader, `attached` to a record, and `released` to nobody. */
  state: 'waiting' | 'attached' | 'released';
  /** The uploader's `sub`. An anonymous upload has none, and belongs to whoever knows its id. */
  uploader: string | null;
  resource: string | null;
  recordId: string | null;
  property: string | null;
  createdAt: Date;
  /** When the sweeper next looks at it. */
  dueAt: Date;
}

export const FileTable = new EntitySchema<FileRow>({
  name: 'RefineFile',
  tableName: 'refine_files',
  properties: {
    id: { type: new RefineTextKey(), length: 36, primary: true },
    ...OWN_COLUMNS,
    name: { type: 'string', length: 255 },
    type: { type: 'string', length: 255 },
    size: { type: 'double' },
    state: { type: 'string', length: 16 },
    uploader: { type: 'text', nullable: true },
    resource: { type: 'string', nullable: true },
    recordId: { type: 'text', nullable: true },
    property: { type: 'string', nullable: true },
    createdAt: { type: 'datetime', length: 3 },
    dueAt: { type: 'datetime', length: 3, index: true },
  },
});

/** The app's global filters are not meant for this table, and a replica may not have an upload yet. */
export const DIRECT = { filters: false, connectionType: 'write', cache: false } as const;

/** The place where a record names a file. */
export interface Holder {
  resource: Resource;
  id: Id;
  field: Field;
}

export function attachedTo({ resource, id, field }: Holder): Partial<FileRow> {
  const dueAt = new Date(Date.now() + RECHECK_MS);
  return { state: 'attached', resource: resource.name, recordId: String(id), property: field.property, dueAt };
}

export function isFileId(text: unknown): text is string {
  return typeof text === 'string' && /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/.test(text);
}

/** Whether a file is still its uploader's, and this caller is that uploader. */
export function isWaitingFor(file: FileRow, sub: string | number | undefined): boolean {
  if (file.state !== 'waiting' || file.dueAt <= new Date()) return false;
  return file.uploader === null || (sub !== undefined && file.uploader === String(sub));
}

export function infoOf({ id, name, type, size }: FileRow): FileInfo {
  return { id, name, type, size };
}
