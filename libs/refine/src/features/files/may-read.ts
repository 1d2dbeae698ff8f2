import { isRefusal } from '../../contract/errors.js';
import type { OutputRecord } from '../../contract/hooks.js';
import { emptyQuery, type QueryInput } from '../../contract/query-input.js';
import type { Field, Resource } from '../../contract/resource.js';
import type { Unit } from '../core-api.js';
import { type FileRow, isWaitingFor } from './table.js';

/**
 * An attached file is readable exactly when a read of its record shows the caller its id. So rules, owners, groups,
 * DTOs and hooks all count, with nothing to keep in step.
 */
export async function mayRead(unit: Unit, file: FileRow): Promise<boolean> {
  const { call } = unit;
  if (file.state !== 'attached') return isWaitingFor(file, call.actor.caller.user?.sub);
  const resource = call.pipeline.registry.find(file.resource!);
  const field = resource?.byProperty.get(file.property!);
  if (!resource || field?.kind !== 'field') return false;
  const record =
    (await recordShown(unit, resource, field, file)) ??
    (resource.softDelete && (await recordShown(unit, resource, field, file, 'only')));
  if (!record || !call.access.sees(field)) return false;
  // A serializer may wrap the id in a URL, and a DTO's mapper may give it another name too.
  const shown = resource.dto.read?.map ? record : record[field.name];
  return JSON.stringify(shown ?? null).includes(file.id);
}

async function recordShown(
  unit: Unit,
  resource: Resource,
  field: Field,
  { recordId }: FileRow,
  deleted?: QueryInput['deleted'],
): Promise<OutputRecord | undefined> {
  const fields = field.lazy && !resource.dto.read ? [field.name] : undefined;
  try {
    const query = { ...emptyQuery(), fields, deleted };
    return await unit.execute({ resource, operation: 'read', input: { id: recordId, query } });
  } catch (error) {
    if (isRefusal(error)) return undefined;
    throw error;
  }
}
