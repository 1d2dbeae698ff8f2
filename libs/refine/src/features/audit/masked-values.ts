import type { OutputRecord } from '../../contract/hooks.js';
import type { Resource } from '../../contract/resource.js';
import { type Id, isObject, type Row } from '../../contract/values.js';
import {
  and,
  type Call,
  hooksMayHide,
  idIn,
  maskedMembers,
  oneOf,
  toId,
  wholeQueryOf,
  wholeRows,
} from '../core-api.js';
import { columnOf } from './table.js';

/**
 * Takes out of one resource's entries the stored values that a read hook masks, whether in the record as it is now or
 * in that record with the entry's values. Returns the entries that are emptied only because they have no record to show the hooks.
 */
export async function dropMaskedValues(
  call: Call,
  log: Resource,
  resource: Resource,
  entries: readonly OutputRecord[],
): Promise<Set<OutputRecord>> {
  const orphans = new Set<OutputRecord>();
  if (!hooksMayHide(call, resource)) return orphans;
  await call.access.prepare(resource, 'read');
  const ids = new Set(entries.flatMap(({ recordId }) => toId(resource, recordId) ?? []));
  const present = await wholeRows(call, resource, idIn(resource.id!, ids));
  const latest = new Map([
    ...present,
    ...(await removedRows(
      call,
      log,
      resource,
      [...ids].filter((id) => !present.has(id)),
    )),
  ]);
  for (const id of await call.narrowing.hiddenAmong(resource, present.keys())) latest.delete(id);
  const sides: { entry: OutputRecord; side: string; id: Id; row: Row }[] = [];
  for (const entry of entries) {
    const id = toId(resource, entry.recordId)!;
    if (!latest.has(id) && !present.has(id)) orphans.add(entry);
    for (const side of ['before', 'after']) {
      const stored = entry[side];
      if (!isObject(stored)) continue;
      // The record is hidden, or there is none to show the hooks.
      if (!latest.has(id)) entry[side] = {};
      else sides.push({ entry, side, id, row: rowOf(resource, stored, latest.get(id)!) });
    }
  }
  const now = await maskedMembers(call, resource, [...latest.values()]);
  const maskedNow = new Map([...latest.keys()].map((id, index) => [id, now[index]!]));
  const maskedThen = await maskedMembers(
    call,
    resource,
    sides.map(({ row }) => row),
  );
  sides.forEach(({ entry, side, id }, index) => {
    const unchecked = present.has(id) ? [] : resource.fields.filter(({ serialize }) => serialize);
    const masked = new Set(
      [...maskedNow.get(id)!, ...maskedThen[index]!, ...unchecked].map(({ property }) => property),
    );
    entry[side] = Object.fromEntries(Object.entries(entry[side] as Row).filter(([property]) => !masked.has(property)));
  });
  return orphans;
}

/** Records that are gone, as the entries of their removal have them. */
async function removedRows(call: Call, log: Resource, resource: Resource, ids: readonly Id[]): Promise<Map<Id, Row>> {
  const rows = new Map<Id, Row>();
  const where = and(
    oneOf(columnOf(log, 'resource'), [resource.name]),
    oneOf(columnOf(log, 'recordId'), ids.map(String)),
    oneOf(columnOf(log, 'operation'), ['delete', 'purge']),
  );
  const sort = [{ ...columnOf(log, 'id'), via: [], descending: false }];
  for (const { recordId, before } of (await call.storage.find({ ...wholeQueryOf(log), where, sort })).rows) {
    const id = toId(resource, recordId)!;
    rows.set(id, rowOf(resource, before as Row, { [resource.id!.property]: id }));
  }
  return rows;
}

/** A row with an entry's values. Those are kept as answers show them, and what a serializer made cannot be undone. */
function rowOf(resource: Resource, stored: Row, base: Row): Row {
  const row = { ...base };
  for (const [property, value] of Object.entries(stored)) {
    const member = resource.byProperty.get(property);
    if (member?.kind === 'field') row[property] = member.serialize ? (base[property] ?? null) : value;
    else if (member?.foreignKey) row[property] = isObject(value) ? value.id : null;
  }
  return row;
}
