import { below, fieldAt, type MergeContext, type Position, ROOT, type Sides } from './merge-context.js';
import { MemberMerge, recreated } from './merge-members.js';
import type { RelationMetadata } from './metadata.js';
import { isObject, isRelation, isSame, keyOf, type Member, membersOf, patched, type Values } from './values.js';

/**
 * The body of a `PATCH` with only an editor's own changes, or nothing if they have made none. What `mine` leaves out is
 * not touched. The changes that clash with somebody else's are noted in `context`.
 */
export function patchOf(
  context: MergeContext,
  members: readonly Member[],
  sides: Sides<Values>,
  at = ROOT,
  isJson = false,
): Values | undefined {
  const { mine, original, theirs } = sides;
  const { isBlind } = context.options;
  const patch = decideDependents(context, members, sides, at);
  const readOnly: Values = {};
  for (const [name, value] of Object.entries(mine)) {
    if (Object.hasOwn(patch, name)) continue;
    const member = members.find((each) => each.name === name);
    if (member?.readOnly && isSame(member, value, original[name])) readOnly[name] = value;
    // In a merge patch, this is the only way to remove a key that holds null.
    else if (isJson && value === null && original[name] === null && !isBlind) patch[name] = null;
    // A record may have been read without some of its fields, while JSON is read whole.
    else if (!isJson && !(name in original)) patch[name] = value;
    else {
      const stored = isJson || name in theirs ? theirs[name] : original[name];
      const inner = { mine: value, original: original[name], theirs: stored };
      patch[name] = changeOf(context, member, inner, below(at, name, member?.label));
    }
  }
  const changes = Object.entries(patch).filter(([, value]) => value !== undefined);
  return changes.length > 0 ? { ...(isBlind && readOnly), ...Object.fromEntries(changes) } : undefined;
}

function changeOf(context: MergeContext, member: Member | undefined, sides: Sides, at: Position): unknown {
  const { mine, original, theirs } = sides;
  const relation = isRelation(member) ? member : undefined;
  if (relation?.toMany) return changeOfMembers(context, relation, sides, at);
  const isSameChild = relation?.nested && keyOf(mine) !== undefined && keyOf(mine) === keyOf(original);
  if (!isObject(mine) || (relation && !isSameChild) || !isObject(original ?? theirs))
    return isSame(member, mine, original) ? undefined : replacement(context, member, sides, at);

  const before = (original ?? {}) as Values;
  const isThere = isObject(theirs) && (!relation || keyOf(theirs) === keyOf(mine));
  const inner = { mine, original: before, theirs: isThere ? theirs : before };
  const patch = patchOf(context, membersOf(member), inner, at, !relation);
  if (!patch || isThere) return patch && relation ? { ...patch, id: mine.id } : patch;
  const whole = patched(before, mine);
  return replacement(context, member, { ...sides, mine: relation ? recreated(relation, whole) : whole }, at);
}

function changeOfMembers(context: MergeContext, relation: RelationMetadata, sides: Sides, at: Position): unknown {
  if (!Object.values(sides).every(Array.isArray)) return sides.mine;
  return new MemberMerge(context, relation, sides as Sides<unknown[]>, at, (child, childAt) =>
    patchOf(context, membersOf(relation), child, childAt),
  ).result();
}

function replacement(context: MergeContext, member: Member | undefined, sides: Sides, at: Position): unknown {
  const { mine, original, theirs } = sides;
  if (isSame(member, theirs, original) || isSame(member, theirs, mine)) return mine;
  return context.keepsMine(at.key, [fieldAt(at, member, mine, theirs)]) ? mine : undefined;
}

/** A field that others depend on is never merged with another editor's values for those. Gives what is so decided. */
function decideDependents(
  context: MergeContext,
  members: readonly Member[],
  sides: Sides<Values>,
  at: Position,
): Values {
  const { original } = sides;
  const [mine, theirs] = [
    { ...original, ...sides.mine },
    { ...original, ...sides.theirs },
  ];
  const decided: Values = {};
  for (const group of dependentGroups(members)) {
    const between = (left: Values, right: Values): Member[] =>
      group.filter((member) => !isSame(member, left[member.name], right[member.name]));
    const [byMe, byThem, clashing] = [between(mine, original), between(theirs, original), between(mine, theirs)];
    const changesSource = [...byMe, ...byThem].some(({ name }) => group.some(({ form }) => form.dependentOn === name));
    if (!changesSource || [byMe, byThem, clashing].some(({ length }) => length === 0)) continue;
    const fields = clashing.map((each) =>
      fieldAt(below(at, each.name, each.label), each, mine[each.name], theirs[each.name]),
    );
    const keepsMine = context.keepsMine(below(at, group[0]!.name).key, fields);
    for (const { name } of clashing) decided[name] = keepsMine ? (mine[name] ?? null) : undefined;
  }
  return decided;
}

/** The plain values and links that `dependentOn` ties together. */
function dependentGroups(members: readonly Member[]): Member[][] {
  const plain = members.filter((member) => !member.readOnly && member.type !== 'json' && !membersOf(member).length);
  const groups = new Map(plain.map((member) => [member.name, [member]]));
  for (const { name, form } of plain) {
    const joined = [...new Set([...(groups.get(form.dependentOn!) ?? []), ...groups.get(name)!])];
    for (const member of joined) groups.set(member.name, joined);
  }
  return [...new Set(groups.values())].filter((group) => group.length > 1);
}
