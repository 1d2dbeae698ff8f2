import { HttpException } from '@nestjs/common';
import type { OutputRecord } from '../../contract/hooks.js';
import { emptyQuery, type QueryInput } from '../../contract/query-input.js';
import type { Field, Resource } from '../../contract/resource.js';
import { type Call, scopeOf } from '../../core/operations/call.js';
import { read } from '../../core/operations/read.js';
import { type FileRow, isWaitingFor } from './table.js';

/**
 * An attached file is readable exactly when a read of its record shows the caller its id. So rules, owners, groups,
 * DTOs and hooks all count, with nothing to keep in step.
 */
export async function mayRead(call: Call, file: FileRow): Promise<boolean> {
  if (file.state !== 'attached') return isWaitingFor(file, call.actor.caller.user?.sub);
  const resource = call.pipeline.registry.find(file.resource!);
  const field = resource?.byProperty.get(file.property!);
  if (!resource || field?.kind !== 'field' || !call.isOpen(resource, 'read')) return false;
  const record =
    (await recordShown(call, resource, field, file)) ??
    (resource.softDelete && (await recordShown(call, resource, field, file, 'only')));
  if (!record || !call.access.sees(field)) return false;
  // A serializer may wrap the id in a URL, and a DTO's mapper may give it another name too.
  const shown = resource.dto.read?.map ? record : record[field.name];
  return JSON.stringify(shown ?? null).includes(file.id);
}

async function recordShown(
  call: Call,
  resource: Resource,
  field: Field,
  { recordId }: FileRow,
  deleted?: QueryInput['deleted'],
): Promise<OutputRecord | undefined> {
  const fields = field.lazy && !resource.dto.read ? [field.name] : undefined;
  try {
    return await read(call, scopeOf(resource), recordId, { ...emptyQuery(), fields, deleted });
  } catch (error) {
    if (error instanceof HttpException && error.getStatus() < 500) return undefined;
    throw error;
  }
}
