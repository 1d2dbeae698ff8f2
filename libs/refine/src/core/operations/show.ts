import { notFound } from '../../contract/errors.js';
import type { OutputList, OutputRecord } from '../../contract/hooks.js';
import type { Query } from '../../contract/query.js';
import type { Id, Row } from '../../contract/values.js';
import { showsCounts } from '../../query/counts.js';
import { idOf } from '../../resource/ids.js';
import type { Call, ResourceScope } from './call.js';
import { present } from './present.js';
import { hiddenMembers, withoutHidden } from './read-hooks/hidden-members.js';
import { hookedCounts } from './read-hooks/hooked-counts.js';
import {
  maskingKind,
  masks,
  mayMask,
  type ReadKind,
  throughHooks,
  withListHooks,
  withReadHooks,
} from './read-hooks/run.js';
import { trimmerOf } from './read-hooks/whole-view.js';

// Every record leaves by one of these three, which present its row, run the read hooks and apply `fields`.

/** The answer to a list. Under a parent it is a relation, where the hooks of a record stand in for a list's. */
export async function showList(
  call: Call,
  { resource, parent, isPartial }: ResourceScope,
  query: Query,
  can: boolean | undefined,
  find: () => Promise<{ rows: readonly Row[]; total?: number }>,
): Promise<OutputList> {
  const load: typeof find = isPartial
    ? () => find().then(async ({ rows, total }) => ({ rows: await withoutHidden(call, parent!.relation, rows), total }))
    : find;
  const presented = async (): Promise<OutputList> => {
    const { rows, total } = await load();
    return { data: await presentCounted(call, query, rows, 'list', can), total };
  };
  if (!mayMask(resource)) return presented();
  if (parent && !masks(resource, 'list')) {
    const { rows, total } = await load();
    const records = await showElsewhere(call, query, rows, 'list', can);
    return { data: records.filter((record) => record !== undefined), total };
  }
  const { data, total } = await withListHooks(call, resource, presented);
  return { data: data.map(trimmerOf(call.access, query)), total };
}

/** The answer to a read, whose one row `load` gives. Under a parent, the hooks of a list stand in for a record's. */
export async function showRecord(
  call: Call,
  { resource, parent, isPartial }: ResourceScope,
  query: Query,
  id: Id,
  can: boolean | undefined,
  load: () => Promise<readonly Row[]>,
): Promise<OutputRecord> {
  const presented = async (): Promise<OutputRecord> =>
    (await presentCounted(call, query, await load(), 'read', can))[0]!;
  if (!mayMask(resource)) return presented();
  if (isPartial && (await hiddenMembers(call, parent!.relation, [id])).has(id)) throw notFound(resource, id);
  if (!parent || masks(resource, 'read'))
    return trimmerOf(call.access, query)(await withReadHooks(call, resource, id, presented));
  const [record] = await showElsewhere(call, query, await load(), 'read', can);
  if (!record) throw notFound(resource, id);
  return record;
}

/** Rows outside the resource's own reads, in the same order. One that a hook drops or refuses has no record. */
export async function showElsewhere(
  call: Call,
  query: Query,
  rows: readonly Row[],
  wanted: ReadKind,
  can?: boolean,
): Promise<(OutputRecord | undefined)[]> {
  const { resource } = query;
  const kind = maskingKind(call, resource, wanted);
  const records = await presentCounted(call, query, rows, kind ?? wanted, can);
  if (!mayMask(resource)) return records;
  const ids = rows.map((row) => idOf(resource, row));
  const results = kind ? await throughHooks(call, resource, kind, ids, records) : records;
  const trim = trimmerOf(call.access, query);
  return results.map((record) => record && trim(record));
}

function presentCounted(
  call: Call,
  query: Query,
  rows: readonly Row[],
  kind: ReadKind,
  can?: boolean,
): Promise<OutputRecord[]> {
  if (!showsCounts(query)) return present(call, query, rows, can);
  return hookedCounts(call, query, rows, kind).then((counts) => present(call, query, rows, can, counts));
}
