import type { OutputRecord } from '../../contract/hooks.js';
import type { Member, Resource } from '../../contract/resource.js';
import { isObject, type Row } from '../../contract/values.js';
import { type Call, idIn, toId, wholeRows } from '../core-api.js';
import { dropUnseenMembers, membersIn } from './show-members.js';

const SIDES = ['before', 'after'] as const;

/** Cuts the stored values of one resource's entries to what the caller may read, in the API's names. */
export async function showValues(call: Call, resource: Resource, entries: readonly OutputRecord[]): Promise<void> {
  const { access } = call;
  await access.prepare(resource, 'read');
  const sides = entries.flatMap((entry) =>
    SIDES.flatMap((side) => {
      const stored = entry[side];
      return isObject(stored) ? { stored, shown: (entry[side] = {} as Row), id: toId(resource, entry.recordId) } : [];
    }),
  );
  let current: Row[] | undefined;
  for (const member of resource.byProperty.values()) {
    const name = nameInRecords(resource, member);
    const seen = name !== undefined && access.sees(member);
    let holding = seen ? sides.filter(({ stored }) => Object.hasOwn(stored, member.property)) : [];
    if (holding.length > 0 && seen === 'row') {
      current ??= [
        ...(await wholeRows(call, resource, idIn(resource.id!, new Set(sides.flatMap(({ id }) => id ?? []))))).values(),
      ];
      const permitted = await access.evaluator.permitted(resource, member.read!, current);
      holding = holding.filter(({ id }) => permitted.has(id!));
    }
    for (const { stored, shown } of holding) shown[name!] = stored[member.property];
    if (member.kind === 'relation' && !member.foreignKey && holding.length > 0)
      await dropUnseenMembers(call, member, name!, holding);
  }
  for (const entry of entries) dropEmptyLinks(resource, entry);
}

/** An output DTO decides what records show. What it maps or transforms may be masked, so the log shows none of that. */
function nameInRecords({ dto: { read }, id }: Resource, member: Member): string | undefined {
  if (member.kind === 'relation' && member.toMany)
    return member.includable && member.reachable ? member.name : undefined;
  if (!read || member === id) return member.name;
  const field = read.map ? undefined : read.shape.fields.find(({ property }) => property === member.property);
  const isPlain = field && !field.hidden && !field.writeOnly && !field.serialize && !field.shape;
  return isPlain ? field.name : undefined;
}

/** A relation whose changed members are all unseen has not changed for this caller. */
function dropEmptyLinks({ relations }: Resource, entry: OutputRecord): void {
  const sides = SIDES.map((side) => entry[side]).filter(isObject);
  for (const { name } of relations.filter(({ foreignKey }) => !foreignKey))
    if (sides.every((side) => name in side && membersIn(side, name).length === 0))
      for (const side of sides) delete side[name];
}
