import { below, fieldAt, type MergeContext, type Position, type Sides } from './merge-context.js';
import type { RelationMetadata } from './metadata.js';
import { differing, idOf, isObject, isRelation, keyOf, membersOf, patched, type Values } from './values.js';

type Members = Map<string | undefined, unknown>;

/** Turns an editor's list of children or links into their own additions, changes and removals. */
export class MemberMerge {
  readonly #wanted: Members;
  readonly #shown: Members;
  readonly #stored: Members;
  readonly #changes = { add: [] as unknown[], update: [] as unknown[], remove: [] as unknown[] };
  /** The merged list, where the server must be sent that in place of the changes. */
  readonly #whole?: unknown[];
  /** The stored members that the editor has neither seen nor named. */
  readonly #others: Members;

  constructor(
    private readonly context: MergeContext,
    private readonly relation: RelationMetadata,
    private readonly sides: Sides<unknown[]>,
    private readonly at: Position,
    private readonly patchOfChild: (sides: Sides<Values>, at: Position) => Values | undefined,
  ) {
    const { mine, original, theirs } = sides;
    [this.#wanted, this.#shown, this.#stored] = [byKey(mine), byKey(original), byKey(theirs)];
    this.#others = new Map([...this.#stored].filter(([key]) => !this.#shown.has(key) && !this.#wanted.has(key)));
    // Only a many-to-many can have an order, and `order` cannot name a new child that stands before others.
    const firstNew = relation.type === 'many-to-many' ? mine.findIndex((item) => keyOf(item) === undefined) : -1;
    if (!relation.takesChanges || (firstNew >= 0 && byKey(mine.slice(firstNew)).size > 0)) this.#whole = [];
  }

  /** The relation's value in the body, or nothing if the editor has not changed it. */
  result(): unknown {
    const { mine } = this.sides;
    mine.forEach((item, index) => (this.#shown.has(keyOf(item)) ? this.#keep(item, index) : this.#add(item, index)));
    for (const [key, shown] of this.#shown) if (!this.#wanted.has(key)) this.#remove(shown);

    const lists = Object.entries({ ...this.#changes, order: this.#order() }).filter(([, list]) => list.length > 0);
    if (lists.length === 0) return undefined;
    if (!this.#whole) return Object.fromEntries(lists);
    const others = [...this.#others.values()].map(idOf);
    return [...this.#whole, ...others.map((id) => (this.relation.nested || isObject(mine[0]) ? { id } : id))];
  }

  #add(item: unknown, index: number): void {
    this.#positionOf(item, index, 'add');
    this.#changes.add.push(item);
    this.#whole?.push(item);
  }

  #keep(item: unknown, index: number): void {
    const { relation } = this;
    const [original, stored] = [this.#shown.get(keyOf(item)), this.#stored.get(keyOf(item))];
    if (!relation.nested || !isObject(item) || !isObject(original)) {
      if (stored !== undefined) this.#whole?.push(item);
      return;
    }
    const at = this.#positionOf(original, index, 'update');
    const theirs = isObject(stored) ? stored : original;
    const patch = this.patchOfChild({ mine: item, original, theirs }, at);
    if (stored !== undefined) {
      if (patch) this.#changes.update.push({ ...patch, id: item.id });
      // A DTO may require every field of a child.
      this.#whole?.push({ ...Object.fromEntries(Object.keys(item).map((name) => [name, theirs[name]])), ...patch });
    } else if (patch) {
      const child = recreated(relation, patched(original, item));
      if (this.context.keepsMine(at.key, [fieldAt(at, relation, child, null)])) this.#add(child, index);
    }
  }

  #remove(shown: unknown): void {
    const { relation } = this;
    const stored = this.#stored.get(keyOf(shown));
    const writable = membersOf(relation).filter(({ readOnly }) => !readOnly);
    const isChanged = isObject(shown) && isObject(stored) && differing(writable, shown, stored).length > 0;
    const at = { ...this.#below(shown), given: this.at.given };
    if (!isChanged || this.context.keepsMine(at.key, [fieldAt(at, relation, null, stored)]))
      this.#changes.remove.push(idOf(shown));
    else this.#others.set(keyOf(shown), stored);
  }

  /** Empty if the members that stay come first, and as they stood. */
  #order(): unknown[] {
    const keys = [...this.#wanted.keys()];
    const staying = [...this.#shown.keys()].filter((key) => this.#wanted.has(key));
    return staying.every((key, index) => key === keys[index]) ? [] : [...this.#wanted.values()].map(idOf);
  }

  /** The position of an item that is about to join one of the body's lists. */
  #positionOf(item: unknown, index: number, list: 'add' | 'update'): Position {
    const { given, sent } = this.at;
    const inBody = this.#whole?.length ?? `${list}.${this.#changes[list].length}`;
    const position = { ...this.#below(item), given: `${given}.${index}`, sent: `${sent}.${inBody}` };
    this.context.track(position);
    return position;
  }

  #below(item: unknown): Position {
    const { labelField } = this.relation;
    const label = isObject(item) && labelField !== 'id' && (item[labelField] as string | undefined);
    return below(this.at, keyOf(item) ?? '', label || `#${keyOf(item)}`);
  }
}

/** A nested child that somebody else has deleted, as the body that makes it again. */
export function recreated(relation: RelationMetadata, child: unknown): unknown {
  if (Array.isArray(child)) return child.map((item) => recreated(relation, item));
  if (!relation.nested || !isObject(child)) return child;
  const entries = membersOf(relation)
    .filter(({ name, readOnly }) => !readOnly && name in child)
    .map((member) => [member.name, isRelation(member) ? recreated(member, child[member.name]) : child[member.name]]);
  return Object.fromEntries(entries);
}

function byKey(items: readonly unknown[]): Members {
  return new Map(items.filter((item) => keyOf(item) !== undefined).map((item) => [keyOf(item), item]));
}
