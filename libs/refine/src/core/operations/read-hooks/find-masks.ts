import type { Hop, Query } from '../../../contract/query.js';
import type { Member, Resource } from '../../../contract/resource.js';
import type { Row } from '../../../contract/values.js';
import { ALWAYS } from '../../../query/conditions.js';
import { branchOf } from '../../../query/include-tree.js';
import { Resolver } from '../../../query/resolver.js';
import { selectionOf, wholeRowOf } from '../../../query/selection.js';
import { idOf } from '../../../resource/ids.js';
import type { Call } from '../call.js';
import { present } from '../present.js';
import { copyOf, maskedMembers } from './masks.js';
import { hooksHold, maskingKind, masks, type ReadKind, throughHooks } from './run.js';

// Some answers hold stored values and no records. What the hooks would mask there is found by showing them the rows.

/** For each whole row, the members that the hooks of one kind mask. Nothing for a row that they drop. */
export async function findMasks(
  call: Call,
  resource: Resource,
  kind: ReadKind,
  rows: readonly Row[],
): Promise<(Member[] | undefined)[]> {
  const { access } = call;
  const { view } = selectionOf(new Resolver(access, resource.limits), branchOf(resource), { use: kind });
  const lazy = resource.fields.filter((field) => field.lazy && access.sees(field));
  const members = [...new Set([...view.members, ...lazy])];
  const query: Query = { ...wholeQueryOf(resource), view: { ...view, members } };
  const records = await present(call, query, rows);
  const ids = rows.map((row, index) => (resource.id ? idOf(resource, row) : index));
  const results = await throughHooks(call, resource, kind, ids, records.map(copyOf));
  return records.map((record, index) => results[index] && maskedMembers(access, query, record, results[index]));
}

/** The hooks that a list of the resource itself runs, or a list under a parent. */
export function listMaskingKind(call: Call, resource: Resource, isNested: boolean): ReadKind | undefined {
  if (isNested) return maskingKind(call, resource, 'list');
  return masks(resource, 'list') && hooksHold(call, resource) ? 'list' : undefined;
}

export function wholeQueryOf(resource: Resource): Query {
  return { resource, where: ALWAYS, sort: [], fields: wholeRowOf(resource), includes: [] };
}

/** The distinct rows that a path of to-one relations leads to. */
export function rowsAlong(via: readonly Pick<Hop, 'relation'>[], start: readonly Row[]): readonly Row[] {
  return via.reduce((rows, { relation: { slot, target } }) => {
    const reached = rows.flatMap<Row>((row) => (row[slot] as Row | null | undefined) ?? []);
    return [...new Map(reached.map((row) => [idOf(target, row), row])).values()];
  }, start);
}
