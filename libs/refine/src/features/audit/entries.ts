import { isDeepStrictEqual } from 'node:util';
import type { ChangeEvent } from '../../contract/events.js';
import type { Member, Resource } from '../../contract/resource.js';
import type { RefineUser } from '../../contract/rule.js';
import type { Id, Row } from '../../contract/values.js';
import { recordOf, wireValue } from '../core-api.js';
import { FORMAT_VERSION } from '../storage-api.js';
import type { AuditOptions } from './options.js';
import type { AuditRow } from './table.js';

/** The row of the log that tells of one change. */
export function entryOf(event: ChangeEvent, { userName = usualName }: AuditOptions): Row {
  const { resource, id, before, after, action, caller, request } = event;
  const { user } = caller;
  return {
    formatVersion: FORMAT_VERSION,
    createdAt: new Date().toISOString(),
    resource: resource.name,
    recordId: String(id),
    operation: operationOf(event),
    action: action ?? null,
    userId: storable(user?.sub),
    userName: storable(user && userName(user)),
    ...valuesOf(event),
    method: request?.method ?? null,
    // A query string may hold a key, or name records that the reader may not see.
    url: (request?.originalUrl ?? request?.url)?.split('?', 1)[0] ?? null,
    ip: storable(request?.ip),
    requestId: request?.requestId ?? null,
    owners: before && !after ? ownersOf(resource, before) : null,
  };
}

function operationOf({ type, resource, after }: ChangeEvent): AuditRow['operation'] {
  if (type === 'deleted') return resource.softDelete && !after ? 'purge' : 'delete';
  return ({ created: 'create', updated: 'update', restored: 'restore' } as const)[type];
}

function usualName({ name, username, email }: RefineUser): string | undefined {
  return [name, username, email].find((value) => typeof value === 'string');
}

function storable(value: string | number | undefined): string | null {
  return value === undefined ? null : String(value).replaceAll('\0', '').toWellFormed();
}

function ownersOf({ owners }: Resource, row: Row): Row | null {
  const direct = owners.filter(({ via, field }) => via.length === 0 && row[field.property] !== null);
  return direct.length > 0
    ? Object.fromEntries(direct.map(({ field }) => [field.property, String(row[field.property])]))
    : null;
}

/** A value that no caller can ever read is not stored in the log. */
function isKept(member: Member): boolean {
  return !member.hidden && !member.writeOnly;
}

function snapshotOf(resource: Resource, row: Row): Row {
  const snapshot: Row = {};
  for (const member of resource.byProperty.values()) {
    if (!isKept(member)) continue;
    const value = row[member.property] ?? null;
    if (member.kind === 'relation') {
      if (member.foreignKey) snapshot[member.property] = value === null ? null : { id: value };
    } else if (member.source === 'stored') {
      // A serializer may mask a value, and the insides of a field may be hidden.
      snapshot[member.property] = wireValue(member, value, () => recordOf(resource, row));
    }
  }
  return snapshot;
}

function valuesOf({ type, resource, before, after, links = [] }: ChangeEvent): Pick<AuditRow, 'before' | 'after'> {
  const old = before ? snapshotOf(resource, before) : null;
  const fresh = after && type !== 'deleted' ? snapshotOf(resource, after) : null;
  if (old && fresh) {
    for (const property of Object.keys(old)) {
      if (!isDeepStrictEqual(old[property], fresh[property])) continue;
      delete old[property];
      delete fresh[property];
    }
  }
  for (const { relation, added, removed, order } of links.filter((link) => isKept(link.relation))) {
    const shown = (ids: readonly Id[]): unknown => {
      const members = ids.map((id) => ({ id }));
      return relation.toMany ? members : (members[0] ?? null);
    };
    if (old) old[relation.property] = shown(order?.before ?? removed);
    if (fresh) fresh[relation.property] = shown(order?.after ?? added);
  }
  return { before: old, after: fresh };
}
