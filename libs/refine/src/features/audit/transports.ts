import { badQuery, quoted } from '../../contract/errors.js';
import { type Transport, TRANSPORTS } from '../../contract/events.js';
import type { OutputRecord } from '../../contract/hooks.js';
import type { Condition } from '../../contract/query.js';
import type { Resource } from '../../contract/resource.js';
import { suggest } from '../../contract/suggest.js';
import type { Id, Row } from '../../contract/values.js';
import { ALWAYS, type Call, idIn, idQueryOf, oneOf } from '../core-api.js';
import { columnOf } from './table.js';

// An entry's transport is one more key in `owners`, which takes no migration, and which earlier releases pass over.

/** No property has such a name, so it is never an owner's key. */
const KEY = '#transport';

export function withTransport(row: Row, transport: Transport): Row {
  return { ...row, owners: { ...(row.owners as Row | null), [KEY]: transport } };
}

/** The entries that have come by one of the transports that a caller names, or all entries. */
export function byTransports(log: Resource, names: readonly string[] | undefined): Condition {
  const unknown = names?.find((name) => !TRANSPORTS.includes(name as Transport));
  if (unknown !== undefined)
    throw badQuery('transport', `${quoted(unknown)} is not allowed.${suggest(unknown, TRANSPORTS)}`);
  return names?.length ? oneOf({ ...columnOf(log, 'owners'), path: [KEY] }, names) : ALWAYS;
}

/** Gives each entry its `transport`, which is null for one that an earlier release wrote. */
export async function addTransports({ storage }: Call, log: Resource, entries: readonly OutputRecord[]): Promise<void> {
  if (entries.length === 0) return;
  const query = idQueryOf(log);
  const ids = entries.map(({ id }) => id as Id);
  const fields = [...query.fields, columnOf(log, 'owners').field];
  const { rows } = await storage.find({ ...query, fields, where: idIn(log.id!, ids) });
  const transports = new Map(rows.map(({ id, owners }) => [id, (owners as Row | null)?.[KEY]]));
  for (const entry of entries) entry.transport = transports.get(entry.id) ?? null;
}
