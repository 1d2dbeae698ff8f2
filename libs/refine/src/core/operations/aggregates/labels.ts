import { readableThrough, Restriction } from '../../access/restrict.js';
import { stringifyJson } from '../../../contract/json-number.js';
import type { Relation } from '../../../contract/resource.js';
import type { Id } from '../../../contract/values.js';
import { and, idIn } from '../../../query/conditions.js';
import { branchOf, canInclude } from '../../../query/include-tree.js';
import type { Resolver } from '../../../query/resolver.js';
import { selectionOf } from '../../../query/selection.js';
import { labelFieldOf } from '../../../resource/front-end/lists.js';
import { idOf } from '../../../resource/ids.js';
import { findById } from '../../../resource/key-spellings.js';
import type { Call } from '../call.js';
import { loadingWhole } from '../read-hooks/whole-view.js';
import { showElsewhere } from '../show.js';

/**
 * For each id, the label of that record at the end of some relations, or null. The records are read as an include reads
 * them, so their rules, hooks, DTOs and getters all apply.
 */
export async function labelsOf(
  call: Call,
  resolver: Resolver,
  trail: readonly Relation[],
  ids: readonly (Id | null)[],
): Promise<(string | null)[]> {
  const { access } = call;
  const relation = trail.at(-1)!;
  const { target: resource } = relation;
  const use = relation.toMany ? 'list' : 'read';
  const wanted = new Set(ids.filter((id) => id !== null));
  if (wanted.size === 0 || !mayShowTargets(resolver, trail, use)) return ids.map(() => null);

  const branch = branchOf(resource, trail);
  const { members, dto } = selectionOf(resolver, branch, { use }).view;
  const shown = dto
    ? dto.fields.map((member) => ({ name: member.name, member }))
    : members.map((member) => ({ name: resolver.nameOf(member, resource), member }));
  const name = labelFieldOf(resource, shown);
  const selection = selectionOf(resolver, { ...branch, selected: new Set([name]) }, { use });
  const asked = { resource, where: idIn(resource.id, wanted), sort: [], ...selection };
  const query = loadingWhole(access, await new Restriction(access).query(asked));
  // The link was checked where the id was found, and here there is no parent to check it for.
  const readable = await (relation.toMany ? access.readable(resource, use) : readableThrough(access, relation));
  const found = (await call.storage.find({ ...query, where: and(query.where, readable) })).rows;
  const hidden = await call.narrowing.hiddenAmong(
    resource,
    found.map((row) => idOf(resource, row)),
  );
  const rows = found.filter((row) => !hidden.has(idOf(resource, row)));
  const records = await showElsewhere(call, query, rows, use);
  const labels = new Map(rows.map((row, index) => [idOf(resource, row), textOf(records[index]?.[name])]));
  return ids.map((id) => findById(resource.id, labels, id ?? undefined) ?? null);
}

/** Being filterable shows only a relation's ids. Its records show through an include, or through their own routes. */
function mayShowTargets(resolver: Resolver, trail: readonly Relation[], use: 'read' | 'list'): boolean {
  const { target, reachable } = trail.at(-1)!;
  if (!resolver.isClient || (reachable && target.declared && target.operations.has(use))) return true;
  return trail.every((relation, at) => canInclude(resolver, branchOf(relation.owner, trail.slice(0, at)), relation));
}

function textOf(label: unknown): string | null {
  if (label === null || label === undefined) return null;
  if (label instanceof Date) return label.toJSON();
  return typeof label === 'object' ? stringifyJson(label) : String(label as string);
}
