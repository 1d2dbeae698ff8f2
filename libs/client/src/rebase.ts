import type { Sides } from './merge-context.js';
import { recreated } from './merge-members.js';
import type { RelationMetadata } from './metadata.js';
import { idOf, isObject, isRelation, isSame, keyOf, type Member, membersOf, patched, type Values } from './values.js';

/**
 * Moves an edit onto what has been stored of `sent`, the values of an earlier attempt whose answer was lost. The editor
 * may since have corrected those or taken them back, and they are not somebody else's changes.
 */
export function rebased(members: readonly Member[], sides: Sides<Values>, sent: Values, isJson = false): Sides<Values> {
  const [mine, original, theirs] = [{ ...sides.mine }, { ...sides.original }, sides.theirs];
  for (const name of Object.keys(sent)) {
    const member = members.find((each) => each.name === name);
    if (!isJson && !(name in theirs)) continue;
    const moved = rebasedValue(
      member,
      { mine: mine[name], original: original[name], theirs: theirs[name] },
      sent[name],
    );
    if (moved) [mine[name], original[name]] = [moved.mine, moved.original];
  }
  return { mine, original, theirs };
}

/** Nothing if the attempt has left no trace in this value. */
function rebasedValue(member: Member | undefined, sides: Sides, sent: unknown): Sides | undefined {
  const { mine, original, theirs } = sides;
  const relation = isRelation(member) ? member : undefined;
  if (isSame(member, theirs, original)) return undefined;
  if (relation?.toMany) {
    if (![original, theirs, sent].every(Array.isArray)) return undefined;
    const lists = { ...sides, mine: mine ?? original } as Sides<unknown[]>;
    return rebasedMembers(relation, lists, sent as unknown[]);
  }

  const isSameObject = (value: unknown): value is Values =>
    isObject(value) && (!relation || (relation.nested && keyOf(value) === keyOf(original)));
  if (isSameObject(original) && isSameObject(theirs) && isSameObject(sent)) {
    const isKept = mine === undefined || isSameObject(mine);
    const own = isSameObject(mine) ? mine : relation ? { id: original.id } : {};
    const inner = rebased(membersOf(member), { mine: own, original, theirs }, sent, !relation);
    return isKept ? inner : { ...inner, mine };
  }

  if (!isMadeFrom(member, theirs, sent)) return undefined;
  const wanted = mine === undefined ? (original ?? null) : isSameObject(mine) ? patched(original, mine) : mine;
  if (!relation) return { mine: replacing(theirs, wanted), original: theirs, theirs };
  const corrects = isNew(wanted) && isNew(sent);
  const child = corrects ? corrected(relation, theirs as Values, sent, wanted) : wanted;
  return { mine: isSameObject(child) ? recreated(relation, child) : child, original: theirs, theirs };
}

function rebasedMembers(relation: RelationMetadata, sides: Sides<unknown[]>, sent: unknown[]): Sides {
  const { theirs } = sides;
  const [mine, original] = [[...sides.mine], [] as unknown[]];
  const like = (items: unknown[], item: unknown): unknown => items.find((each) => keyOf(each) === keyOf(item));

  for (const shown of sides.original) {
    const [wanted, stored, sentItem] = [mine, theirs, sent].map((items) => like(items, shown));
    const isRemoved = stored === undefined && sentItem === undefined;
    const one = { ...relation, toMany: false };
    const moved =
      isRemoved || (stored !== undefined && isObject(sentItem))
        ? rebasedValue(one, { mine: wanted ?? null, original: shown, theirs: stored }, sentItem)
        : undefined;
    if (!isRemoved) original.push(moved?.original ?? shown);
    if (moved && wanted !== undefined) mine[mine.indexOf(wanted)] = moved.mine;
  }

  const unseen = theirs.filter((stored) => like(original, stored) === undefined);
  const made = new Map<Values, Values>();
  for (const item of sent) {
    const index = unseen.findIndex((stored) => isMadeFrom(relation, stored, isNew(item) ? item : idOf(item)));
    if (index < 0) continue;
    const [stored] = unseen.splice(index, 1);
    original.push(stored);
    if (isNew(item)) made.set(stored as Values, item);
  }
  // A new child has no id to know it by. Those that are as they were sent find their records first, and then the rest.
  for (const isExact of [true, false])
    for (const [stored, item] of made) {
      const index = mine.findIndex((each) => isNew(each) && (!isExact || isSame(undefined, each, item)));
      if (index < 0) continue;
      mine[index] = corrected(relation, stored, item, mine[index] as Values);
      made.delete(stored);
    }
  return { mine, original, theirs };
}

function isNew(item: unknown): item is Values {
  return isObject(item) && keyOf(item) === undefined;
}

function isMadeFrom(member: Member | undefined, stored: unknown, sent: unknown): boolean {
  if (!isRelation(member)) return isSame(member, folded(stored), folded(sent));
  if (!isNew(sent)) return isSame(member, stored, sent);
  return (
    isObject(stored) &&
    membersOf(member)
      .filter((each) => each.name in sent && each.name in stored && !(isRelation(each) && each.nested))
      .every((each) => isMadeFrom(each, stored[each.name], sent[each.name]))
  );
}

/** Servers often trim text, or change its case. */
function folded(value: unknown): unknown {
  return typeof value === 'string' ? value.trim().toLowerCase() : value;
}

/** The change that turns a child which was made from `sent` into the one that `wanted` would make. */
function corrected(relation: RelationMetadata, stored: Values, sent: Values, wanted: Values): Values {
  const child: Values = { ...wanted, id: stored.id };
  for (const member of membersOf(relation).filter(({ name }) => name in sent && name !== 'id')) {
    const { name } = member;
    if (isRelation(member)) child[name] ??= member.toMany ? [] : null;
    else child[name] = name in wanted ? replacing(sent[name], wanted[name]) : (member.default ?? null);
  }
  return child;
}

/** The merge patch that leaves nothing of `stored` but `wanted`. */
function replacing(stored: unknown, wanted: unknown): unknown {
  if (!isObject(stored) || !isObject(wanted)) return wanted;
  const keys = Object.keys({ ...stored, ...wanted });
  return Object.fromEntries(keys.map((key) => [key, replacing(stored[key], wanted[key] ?? null)]));
}
