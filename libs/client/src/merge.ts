import type { Conflict, ConflictingField } from './conflicts.js';
import type { RelationMetadata } from './metadata.js';
import {
  differing,
  isObject,
  isRelation,
  isSame,
  keyOf,
  type Member,
  membersOf,
  patched,
  type Values,
} from './values.js';

/** A value as this editor wants it, as they were shown it, and as it is stored now. */
interface Sides<T = unknown> {
  mine: T;
  original: T;
  theirs: T;
}

/** Where a value is: by ids, in the editor's values, in the body that is sent, and in words. */
type Place = Record<'key' | 'given' | 'sent' | 'label', string>;

const ROOT: Place = { key: '', given: '', sent: '', label: '' };

/** Finds an editor's own changes, and those of them that clash with somebody else's. */
export class Merge {
  readonly conflicts: Conflict[] = [];
  /** Where each child of the body stands in the editor's values. */
  readonly #givenPaths = new Map<string, string>();

  constructor(
    private readonly resolved: readonly Conflict[] = [],
    /** Set if the stored record has not been read. Read-only values are then sent back, for a `version` among them. */
    private readonly isBlind = false,
  ) {}

  /** The body of a `PATCH`, or nothing if it would change nothing. What `mine` leaves out is not touched. */
  patchOf(members: readonly Member[], sides: Sides<Values>, place = ROOT, isJson = false): Values | undefined {
    const { mine, original, theirs } = sides;
    const patch = this.#dependents(members, sides, place);
    const readOnly: Values = {};
    for (const [name, value] of Object.entries(mine)) {
      if (Object.hasOwn(patch, name)) continue;
      const member = members.find((each) => each.name === name);
      if (member?.readOnly && isSame(member, value, original[name])) readOnly[name] = value;
      // In a merge patch, this is the only way to remove a key that holds null.
      else if (isJson && value === null && original[name] === null && !this.isBlind) patch[name] = null;
      // A record may have been read without some of its fields, while JSON is read whole.
      else if (!isJson && !(name in original)) patch[name] = value;
      else {
        const stored = isJson || name in theirs ? theirs[name] : original[name];
        const inner = { mine: value, original: original[name], theirs: stored };
        patch[name] = this.#changeOf(member, inner, below(place, name, member?.label));
      }
    }
    if (Object.values(patch).every((value) => value === undefined)) return undefined;
    return this.isBlind ? { ...readOnly, ...patch } : patch;
  }

  /** The path of an error in the body, as a path in the editor's values. */
  givenPath(sent: string): string {
    const [start] = [...this.#givenPaths.keys()]
      .filter((path) => `${sent}.`.startsWith(`${path}.`))
      .toSorted((left, right) => right.length - left.length);
    return start ? this.#givenPaths.get(start)! + sent.slice(start.length) : sent;
  }

  #changeOf(member: Member | undefined, { mine, original, theirs }: Sides, place: Place): unknown {
    const relation = isRelation(member) ? member : undefined;
    if (relation?.toMany)
      return Array.isArray(mine) && Array.isArray(original) && Array.isArray(theirs)
        ? this.#membersOf(relation, { mine, original, theirs }, place)
        : mine;
    const isOneChild = relation?.nested && keyOf(mine) !== undefined && keyOf(mine) === keyOf(original);
    if (!isObject(mine) || (relation && !isOneChild) || !isObject(original ?? theirs))
      return isSame(member, mine, original) ? undefined : this.#replace(member, { mine, original, theirs }, place);

    const before = (original ?? {}) as Values;
    const isThere = isObject(theirs) && (!relation || keyOf(theirs) === keyOf(mine));
    const sides = { mine, original: before, theirs: isThere ? theirs : before };
    const patch = this.patchOf(membersOf(member), sides, place, !relation);
    if (!patch || isThere) return patch && relation ? { ...patch, id: mine.id } : patch;
    const whole = relation ? recreated(relation, patched(before, mine)) : patched(before, mine);
    return this.#replace(member, { mine: whole, original, theirs }, place);
  }

  #replace(member: Member | undefined, { mine, original, theirs }: Sides, place: Place): unknown {
    if (isSame(member, theirs, original) || isSame(member, theirs, mine)) return mine;
    return this.#keepsMine(place.key, [fieldAt(place, member, mine, theirs)]) ? mine : undefined;
  }

  /** A field that others depend on is never merged with another editor's values for those. Gives what is so decided. */
  #dependents(members: readonly Member[], { mine, original, theirs }: Sides<Values>, place: Place): Values {
    const decided: Values = {};
    const own = { ...original, ...mine };
    for (const group of dependentGroups(members)) {
      const [byMe, byThem] = [own, theirs].map((side) => group.filter((each) => isChanged(each, side, original)));
      const changesSource = [...byMe!, ...byThem!].some(({ name }) =>
        group.some(({ form }) => form.dependentOn === name),
      );
      const clashing = group.filter((each) => isChanged(each, theirs, own));
      if (!byMe!.length || !byThem!.length || !changesSource || clashing.length === 0) continue;
      const fields = clashing.map((each) =>
        fieldAt(below(place, each.name, each.label), each, own[each.name], theirs[each.name]),
      );
      const keepsMine = this.#keepsMine(below(place, group[0]!.name).key, fields);
      for (const { name } of clashing) decided[name] = keepsMine ? (own[name] ?? null) : undefined;
    }
    return decided;
  }

  #membersOf(relation: RelationMetadata, sides: Sides<unknown[]>, place: Place): unknown {
    const { mine, original, theirs } = sides;
    const [wanted, before, stored] = [byKey(mine), byKey(original), byKey(theirs)];
    const [add, update, remove]: [unknown[], Values[], unknown[]] = [[], [], []];
    // A new child has no id for `order` to name it by, and only a many-to-many can have an order.
    const newChild = relation.type === 'many-to-many' ? mine.findIndex((item) => keyOf(item) === undefined) : -1;
    const isWhole = !relation.takesChanges || (newChild >= 0 && byKey(mine.slice(newChild)).size > 0);
    const whole: unknown[] = [];

    mine.forEach((item, index) => {
      const key = keyOf(item);
      const [shown, current] = [before.get(key), stored.get(key)];
      const placeIn = (list: string): Place => {
        const sent = `${place.sent}.${isWhole ? whole.length : list}`;
        this.#givenPaths.set(sent, `${place.given}.${index}`);
        return { ...below(place, key ?? '', nameOf(relation, shown)), given: `${place.given}.${index}`, sent };
      };
      const append = (child: unknown): void => {
        placeIn(`add.${add.length}`);
        for (const list of [add, whole]) list.push(child);
      };
      if (shown === undefined) return append(item);
      if (!relation.nested || !isObject(item) || !isObject(shown)) return void (stored.has(key) && whole.push(item));

      const at = placeIn(`update.${update.length}`);
      const now = isObject(current) ? current : shown;
      const patch = this.patchOf(membersOf(relation), { mine: item, original: shown, theirs: now }, at);
      if (stored.has(key)) {
        if (patch) update.push({ ...patch, id: item.id });
        // A DTO may require all the fields that it was given.
        whole.push(
          Object.fromEntries(Object.keys({ ...item, ...patch }).map((name) => [name, valueIn(patch, now, name)])),
        );
      } else if (patch) {
        const child = recreated(relation, patched(shown, item));
        if (this.#keepsMine(at.key, [fieldAt(at, relation, child, null)])) append(child);
      }
    });

    for (const [key, shown] of before) {
      if (wanted.has(key)) continue;
      const current = stored.get(key) ?? shown;
      const writable = membersOf(relation).filter(({ readOnly }) => !readOnly);
      const isChangedByThem = isObject(shown) && isObject(current) && differing(writable, shown, current).length > 0;
      const at = { ...below(place, key!, nameOf(relation, shown)), given: place.given };
      if (!isChangedByThem || this.#keepsMine(at.key, [fieldAt(at, relation, null, current)])) remove.push(idOf(shown));
      else before.delete(key);
    }

    const staying = [...before.keys()].filter((key) => wanted.has(key));
    const keys = [...wanted.keys()];
    const order = staying.some((key, index) => key !== keys[index]) ? [...wanted.values()].map(idOf) : [];
    const lists = Object.entries({ add, update, remove, order }).filter(([, list]) => list.length > 0);
    if (lists.length === 0) return undefined;
    if (!isWhole) return Object.fromEntries(lists);
    const others = [...stored].filter(([key]) => !before.has(key) && !wanted.has(key)).map(([, item]) => idOf(item));
    return [...whole, ...others.map((id) => (relation.nested || isObject(mine[0]) ? { id } : id))];
  }

  /** A choice holds only for the values that it was made between, though the editor may go on to improve their own. */
  #keepsMine(key: string, fields: ConflictingField[]): boolean {
    const earlier = this.resolved.find((conflict) => conflict.key === key);
    const holds = (side: 'mine' | 'theirs'): boolean =>
      fields.every((field, index) => isSame(field.member, field[side], earlier?.fields[index]?.[side]));
    const keep = holds('theirs') && (earlier?.keep === 'mine' || holds('mine')) ? earlier?.keep : undefined;
    this.conflicts.push({ key, fields, keep });
    return keep === 'mine';
  }
}

function below({ key, given, sent, label }: Place, name: string, ownLabel = name): Place {
  const append = (path: string): string => (path ? `${path}.${name}` : name);
  return {
    key: append(key),
    given: append(given),
    sent: append(sent),
    label: label ? `${label} › ${ownLabel}` : ownLabel,
  };
}

function fieldAt(
  { given, label }: Place,
  member: Member | undefined,
  mine: unknown,
  theirs: unknown,
): ConflictingField {
  return { path: given, label, member, mine, theirs };
}

function isChanged(member: Member, values: Values, original: Values): boolean {
  const { name } = member;
  return !isSame(member, name in values ? values[name] : original[name], original[name]);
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

function byKey(items: readonly unknown[]): Map<string | undefined, unknown> {
  return new Map(items.flatMap((item) => (keyOf(item) === undefined ? [] : [[keyOf(item), item]])));
}

function idOf(item: unknown): unknown {
  return isObject(item) ? item.id : item;
}

function nameOf({ labelField }: RelationMetadata, item: unknown): string {
  const label = isObject(item) && labelField !== 'id' && item[labelField];
  return label ? String(label as string) : `#${keyOf(item)}`;
}

function valueIn(patch: Values | undefined, stored: Values, name: string): unknown {
  return patch?.[name] === undefined ? stored[name] : patch[name];
}

/** A nested child that somebody else has deleted, as the body that makes it again. */
function recreated(relation: RelationMetadata, child: unknown): unknown {
  if (Array.isArray(child)) return child.map((item) => recreated(relation, item));
  if (!relation.nested || !isObject(child)) return child;
  const entries = membersOf(relation)
    .filter(({ name, readOnly }) => !readOnly && name in child)
    .map((member) => [member.name, isRelation(member) ? recreated(member, child[member.name]) : child[member.name]]);
  return Object.fromEntries(entries);
}
