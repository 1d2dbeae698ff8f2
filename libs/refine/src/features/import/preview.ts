import { isDeepStrictEqual } from 'node:util';
import type { ImportPreviewRow } from '#wire';
import type { Member, Resource } from '../../contract/resource.js';
import { isObject, type Row } from '../../contract/values.js';
import { isWritten } from './destinations.js';
import type { Entry } from './entries.js';
import type { ImportContext, RowResult } from './import-context.js';
import { valueAt } from './shown-values.js';

const MASK = '••••••••';

/** A row as it was understood, before any record is looked up. */
export function previewOf({ resource }: ImportContext, entry: Entry, result: RowResult): ImportPreviewRow {
  const named = entry.lookups.map(({ relation, field, values }) => {
    const records = values.map((value) => ({ [field.name]: value }));
    return [relation.name, relation.toMany ? records : records[0]] as const;
  });
  const values = { ...(isObject(entry.body) && entry.body), ...Object.fromEntries(named) };
  const old = result.outcome === 'updated' && result.old && { _old: result.old };
  return { ...maskedRecord(resource, values), _row: entry.row, _outcome: result.outcome, ...old };
}

/** The dotted names under which a record shows what a row writes. */
export function namesToCompare({ resource, destinations }: ImportContext, { body, lookups }: Entry): string[] {
  const own = Object.keys(isObject(body) ? body : {}).filter((name) => {
    const destination = destinations.named(name);
    return destination && isWritten(destination) && name !== resource.version?.name && !isSecret(resource, name);
  });
  return [...own, ...lookups.map(({ relation, field }) => `${relation.name}.${field.name}`)];
}

/** The values that an update has replaced, in the form that the row gives the new ones. */
export function oldValues(context: ImportContext, entry: Entry, before: unknown, after: unknown): Row {
  const { resource } = context;
  const old: Row = {};
  for (const name of namesToCompare(context, entry)) {
    const value = valueAt(resource, before, name);
    if (value === undefined || isDeepStrictEqual(value, valueAt(resource, after, name))) continue;
    const lookup = entry.lookups.find(({ relation, field }) => `${relation.name}.${field.name}` === name);
    const record = (item: unknown): unknown => (item === null ? null : { [lookup!.field.name]: item });
    if (!lookup) old[name] = value;
    else old[lookup.relation.name] = Array.isArray(value) ? value.map(record) : record(value);
  }
  return old;
}

/** Whether a body's value is accepted and never shown, as is one that only an input DTO has. */
export function isSecret(resource: Resource, name: string): boolean {
  const has = (...uses: (keyof Resource['dto'])[]): Member | undefined =>
    uses.flatMap((use) => resource.dto[use]?.shape.fields ?? []).find((field) => field.name === name);
  const [member, input] = [resource.byName.get(name), has('create', 'update')];
  return member ? isNeverShown(member) || Boolean(input?.writeOnly) : input !== undefined && !has('read', 'list');
}

function isNeverShown(member: Member): boolean {
  return member.writeOnly || member.hidden || (member.kind === 'field' && member.source === 'transient');
}

/** A copy of a body with `mask` for each write-only value, those of nested records and embedded objects too. */
export function maskedRecord(resource: Resource, record: Row, mask: unknown = MASK): Row {
  return mapValues(record, (name, value) =>
    isSecret(resource, name) ? mask : maskedInside(resource.byName.get(name), value, mask),
  );
}

function maskedInside(member: Member | undefined, value: unknown, mask: unknown): unknown {
  if (Array.isArray(value)) return value.map((item) => maskedInside(member, item, mask));
  if (!member || !isObject(value)) return value;
  if (member.kind === 'relation') return maskedRecord(member.target, value, mask);
  return mapValues(value, (name, inner) => {
    const field = member.shape?.fields.find((each) => each.name === name);
    return field && isNeverShown(field) ? mask : maskedInside(field, inner, mask);
  });
}

/** An empty value hides nothing, and stays. */
function mapValues(record: Row, map: (name: string, value: unknown) => unknown): Row {
  return Object.fromEntries(
    Object.entries(record).map(([name, value]) => [name, value === null ? null : map(name, value)]),
  );
}
