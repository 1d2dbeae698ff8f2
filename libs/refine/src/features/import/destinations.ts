import type { Field, Member, Relation, Resource } from '../../contract/resource.js';
import { suggest } from '../../contract/suggest.js';
import { type Call, type ResourceScope, Writable } from '../core-api.js';
import { looseKey } from './cell-reader.js';

/** What a column can stand for. */
export interface Destination {
  /** Dotted, as an export would name it. */
  readonly name: string;
  readonly member: Member;
  /**
   * `value` is the member itself, and `part` a field inside it. `key` finds a related record. A `detail` of a related
   * record, and whatever is `readOnly`, is in exports but is not written.
   */
  readonly role: 'value' | 'part' | 'key' | 'detail' | 'readOnly';
  /** What reads the cell. */
  readonly field: Field;
  /** Set when an export leaves the cell empty although there is a value, which an empty cell must then not erase. */
  readonly mayBeUnseen: boolean;
}

/** The column in which a file of refused rows gives the reasons. It is passed over when that file comes back. */
export const PROBLEMS_COLUMN = '_problems';

export function isWritten({ role }: Destination): boolean {
  return role !== 'detail' && role !== 'readOnly';
}

/** The columns that one caller's file may have. */
export class Destinations {
  readonly #byName = new Map<string, Destination>();
  /** Names come before labels, and a record's own fields before what is inside them. */
  readonly #byLooseName = Array.from({ length: 3 }, () => new Map<string, Set<Destination>>());

  private constructor(private readonly call: Call) {}

  static async for(call: Call, scope: ResourceScope, operation: 'create' | 'createMany'): Promise<Destinations> {
    const { resource } = scope;
    await call.access.prepare(resource, operation);
    const writable = await Writable.for({ call, resource, operation, privileged: call.access.system }, []);
    const destinations = new Destinations(call);
    const { create, update, list, read } = resource.dto;
    const inputs = [create, update].flatMap((dto) => dto?.shape.fields ?? []).filter(({ hidden }) => !hidden);
    for (const input of inputs) {
      const member = resource.byName.get(input.name);
      destinations.#addMember(member?.kind === 'relation' && !member.hidden ? member : input, false);
    }
    for (const member of resource.byName.values()) {
      if (!writable.exists(member, false)) continue;
      // These two find and guard the record that `onConflict` updates.
      const isNeeded = member === resource.id || member === resource.version;
      destinations.#addMember(member, !isNeeded && writable.isReadOnly(member, false));
    }
    for (const dto of [list, read])
      for (const field of dto?.shape.fields ?? []) if (!field.hidden) destinations.#addMember(field, true);
    return destinations;
  }

  named(name: string): Destination | undefined {
    return this.#byName.get(name) ?? this.#deepDetail(name);
  }

  /** More than one, when a header is too loose to tell. */
  matching(header: string): Destination[] {
    const exact = this.named(header);
    if (exact) return [exact];
    const key = looseKey(header);
    return [...((key && this.#byLooseName.find((names) => names.has(key))?.get(key)) || [])];
  }

  writable(): Destination[] {
    return [...new Set(this.#byName.values())].filter(isWritten);
  }

  hintFor(header: string): string {
    return suggest(
      header,
      this.writable().map(({ name }) => name),
    );
  }

  /** The names of the columns that can give a relation. */
  waysToGive(relation: Member): string[] {
    return [...new Set(this.#byName.values())]
      .filter(({ member, role }) => member === relation && role !== 'detail')
      .map(({ name }) => name);
  }

  #addMember(member: Member, readOnly: boolean): void {
    const field = member.kind === 'field' ? member : member.target.id;
    if (!field || this.#byName.has(member.name)) return;
    const { name, label } = member;
    const mayBeUnseen = this.call.access.sees(member) !== true;
    const own: Destination = { name, member, field, mayBeUnseen, role: readOnly ? 'readOnly' : 'value' };
    this.#byName.set(name, own);
    this.#addLoose(0, name, own);
    this.#addLoose(1, label, own);
    const inner = member.kind === 'relation' ? this.#shownThrough(member) : member.array ? [] : member.shape?.fields;
    for (const part of inner ?? []) {
      if (part.kind !== 'field' || part.hidden) continue;
      const dotted = `${name}.${part.name}`;
      const role = readOnly ? 'readOnly' : member.kind === 'field' ? 'part' : this.#roleOf(member, part);
      const isId = member.kind === 'relation' && part === member.target.id;
      const destination: Destination = isId ? own : { ...own, name: dotted, field: part, role };
      this.#byName.set(dotted, destination);
      this.#addLoose(2, dotted, destination);
      this.#addLoose(2, `${label} ${part.label}`, destination);
    }
  }

  #addLoose(rank: number, name: string, destination: Destination): void {
    const names = this.#byLooseName[rank]!;
    names.set(looseKey(name), (names.get(looseKey(name)) ?? new Set<Destination>()).add(destination));
  }

  /** What the caller could see of the target by including it. */
  #shownThrough({ target, shows, reachable }: Relation): Member[] {
    return [...target.byName.values()].filter(
      (member) =>
        member === target.id ||
        (reachable &&
          this.call.access.sees(member) &&
          (shows?.has(member) ?? target.declared) &&
          isInOutput(target, member)),
    );
  }

  #roleOf({ target }: Relation, field: Field): 'key' | 'detail' {
    const isOwner = ({ property }: Field): boolean =>
      target.owners.some((owner) => owner.via.length === 0 && owner.field.property === property);
    const isUnique = target.uniqueKeys.some(
      (key) =>
        key.some(({ property }) => property === field.property) &&
        key.every((part) => part.property === field.property || isOwner(part)),
    );
    return isUnique && !field.serialize && this.call.access.sees(field) === true ? 'key' : 'detail';
  }

  /** A path through several relations, such as `author.profile.bio`. */
  #deepDetail(name: string): Destination | undefined {
    const [first, ...rest] = name.split('.', 16);
    const start = this.#byName.get(first!);
    let member = start?.member;
    for (const step of rest) {
      const relation = member?.kind === 'relation' ? member : undefined;
      const added = [relation?.target.dto.read, relation?.target.dto.list].flatMap((dto) => dto?.shape.fields ?? []);
      member =
        relation && [...this.#shownThrough(relation), ...added].find((shown) => shown.name === step && !shown.hidden);
    }
    return member && { ...start!, name, field: member.kind === 'field' ? member : member.target.id, role: 'detail' };
  }
}

function isInOutput({ dto }: Resource, { name }: Member): boolean {
  return dto.read?.shape.fields.some((field) => field.name === name) ?? true;
}
