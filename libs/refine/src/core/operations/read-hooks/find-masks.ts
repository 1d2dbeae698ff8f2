import { badQuery, pastLimit, quoted } from '../../../contract/errors.js';
import type { AggregateQuery, Hop, Query } from '../../../contract/query.js';
import type { Field, Member, Resource } from '../../../contract/resource.js';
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

/** Refuses an aggregate of a value that the hooks mask in any of its rows. */
export async function demandUnmasked(call: Call, query: AggregateQuery, isNested: boolean): Promise<void> {
  const { resource, where } = query;
  const { limits } = resource;
  const operands = [
    ...query.groups.map((group) => ({ ...group, source: 'groupBy' })),
    ...query.metrics.map((metric) => ({ ...metric, via: [], source: 'metrics' })),
  ];
  const found = new Map<string, { masked: (Member[] | undefined)[]; isPartial: boolean }>();
  for (const { via, field, within, name, source } of operands) {
    const holder = via.at(-1)?.relation.target ?? resource;
    const kind = via.length > 0 ? maskingKind(call, holder, 'read') : listMaskingKind(call, resource, isNested);
    const member = memberOf(holder, within?.[0] ?? field);
    if (!kind || member === holder.id) continue;
    const path = via.map(({ relation }) => relation.property).join('.');
    if (!found.has(path)) {
      const { rows } = await call.storage.find({ ...along(resource, via), where, limit: limits.unpagedRows + 1 });
      const masked = await findMasks(call, holder, kind, rowsAlong(via, rows));
      found.set(path, { masked, isPartial: rows.length > limits.unpagedRows });
    }
    const { masked, isPartial } = found.get(path)!;
    if (masked.some((members) => members?.includes(member) ?? true))
      throw badQuery(source, `${quoted(name)} is not shown as it is stored, so it cannot be aggregated`);
    // A filter would tell the stored values of a filterable field anyway.
    if (isPartial && member.operators.length === 0 && call.access.privilege === 'client')
      throw pastLimit(
        `${source}: there are too many rows to check ${quoted(name)} against the read hooks. Filter them`,
        'unpagedRows',
        limits,
      );
  }
}

export function wholeQueryOf(resource: Resource): Query {
  return { resource, where: ALWAYS, sort: [], fields: wholeRowOf(resource), includes: [] };
}

function memberOf(resource: Resource, field: Field): Member {
  return resource.relations.find(({ foreignKey }) => foreignKey === field) ?? field;
}

function along(resource: Resource, [hop, ...rest]: readonly Hop[]): Query {
  if (!hop) return wholeQueryOf(resource);
  const { relation, where } = hop;
  return { ...wholeQueryOf(resource), includes: [{ relation, query: { ...along(relation.target, rest), where } }] };
}

/** The distinct rows that a path of to-one relations leads to. */
export function rowsAlong(via: readonly Pick<Hop, 'relation'>[], start: readonly Row[]): readonly Row[] {
  return via.reduce((rows, { relation: { slot, target } }) => {
    const reached = rows.flatMap<Row>((row) => (row[slot] as Row | null | undefined) ?? []);
    return [...new Map(reached.map((row) => [idOf(target, row), row])).values()];
  }, start);
}
