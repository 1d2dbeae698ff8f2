import type { Field, Member, Relation, Resource } from '../../../contract/resource.js';
import { remember } from '../../../contract/values.js';
import type { Call } from '../call.js';
import { Writable } from '../drafts/writable.js';
import { resolverFor } from '../../../query/resolve-query.js';
import { emptyQuery } from '../../../contract/query-input.js';

/** One name in a resource's records or bodies, and what one caller can do with it. */
export interface Entry {
  name: string;
  /** The entity's member, or a DTO's own field. */
  member: Member;
  /** The input DTO's field, whose constraints come first. */
  input?: Field;
  /** Whether a list's filter, sort and search may name it. */
  queryable: boolean;
  /** Whether it shows on every row of a list, or on every record that a relation leads to. */
  everyRow: boolean;
  list: boolean;
  read: boolean;
  create: boolean;
  update: boolean;
}

export function isShown({ list, read }: Entry): boolean {
  return list || read;
}

/** A resource, as it is reached from `root`. */
export interface ReachedResource {
  root: Resource;
  resource: Resource;
  via?: Relation;
}

export const USES = ['list', 'read', 'create', 'update'] as const;

type Use = (typeof USES)[number];

/** Asks the same rules as each operation would. A caller's fields differ by operation, so they are asked in turn. */
export async function entriesOf(call: Call, reached: ReachedResource, uses: readonly Use[] = USES): Promise<Entry[]> {
  const { access } = call;
  const { root, resource, via } = reached;
  const resolver = resolverFor(resource, emptyQuery(), access);
  const entries = new Map<string, Entry>();
  const entryOf = (name: string, member: Member): Entry =>
    remember(entries, name, () => ({
      name,
      member,
      queryable: false,
      everyRow: false,
      list: false,
      read: false,
      create: false,
      update: false,
    }));

  for (const use of uses) {
    if (!(await isUsable(call, reached, use))) continue;
    await access.prepare(root, use);
    const dto = resource.dto[use];
    const own = (dto?.shape.fields ?? []).filter(({ hidden }) => !hidden);
    const members = [...resource.byName.values()];

    if (use === 'list' || use === 'read') {
      const sees = (member: Member): boolean | 'row' => resolver.sees(resource, member, via);
      for (const member of members.filter(sees)) {
        const isIncludable = member.kind === 'relation' && member.includable && member.reachable;
        const isShown = dto
          ? member === resource.id || isIncludable
          : member.kind === 'field' || !member.toMany || isIncludable;
        if (isShown) entryOf(member.name, member)[use] = true;
        if (
          use === 'list' &&
          sees(member) === true &&
          (member.operators.length > 0 || member.sortable || member.searchable)
        )
          entryOf(member.name, member).queryable = true;
      }
      for (const field of own.filter(({ writeOnly }) => !writeOnly)) {
        const member = resource.byProperty.get(field.property);
        if (member && sees(member))
          entryOf(field.name, dto!.map && member.kind === 'field' ? field : member)[use] = true;
        else if (!member || (dto!.map && member.hidden)) entryOf(field.name, field)[use] = true;
      }
      if (use === 'list' || via)
        for (const entry of entries.values()) entry.everyRow ||= entry[use] && sees(entry.member) === true;
      continue;
    }

    const writable = await Writable.for({ call, resource, operation: use, entry: via, privileged: false }, []);
    const accepts = (member: Member): boolean =>
      writable.exists(member, Boolean(dto)) &&
      !writable.isReadOnly(member, Boolean(dto)) &&
      !writable.isRefused(member) &&
      !(use === 'update' && member.immutable);
    if (!dto) for (const member of members.filter(accepts)) entryOf(member.name, member)[use] = true;
    for (const field of own.filter(({ readOnly }) => !readOnly)) {
      const member = resource.byProperty.get(field.property);
      if (member && !accepts(member)) continue;
      const entry = entryOf(field.name, member && !member.hidden ? member : field);
      entry[use] = true;
      entry.input ??= field;
    }
  }
  return inDeclaredOrder(resource, [...entries.values()]);
}

export async function isUsable({ access }: Call, { resource, via }: ReachedResource, use: Use): Promise<boolean> {
  if (via && (use === 'list' || use === 'read'))
    return via.reachable && use === (via.toMany ? 'list' : 'read') && (await access.allows(resource, use)) !== false;
  const forms = use === 'create' || use === 'update' ? ([use, `${use}Many`] as const) : [use];
  for (const form of forms)
    if ((!resource.declared || resource.operations.has(form)) && (await access.allows(resource, form))) return true;
  return false;
}

/** The id, then fields and relations as the class has them, and last the timestamps that keep themselves. */
function inDeclaredOrder({ id, metadata }: Resource, entries: Entry[]): Entry[] {
  const properties = Object.keys(metadata?.properties ?? {});
  const rankOf = ({ member }: Entry): number => {
    if (member === id) return -1;
    if (member.kind === 'field' && member.type === 'timestamp' && member.readOnly) return properties.length + 1;
    return properties.includes(member.property) ? properties.indexOf(member.property) : properties.length;
  };
  return entries.sort((left, right) => rankOf(left) - rankOf(right));
}

/** The entries of a DTO or of parameters, which are the same for every caller. */
export function inputEntriesOf(fields: readonly Field[]): Entry[] {
  return fields
    .filter(({ hidden, readOnly }) => !hidden && !readOnly)
    .map((member) => ({
      name: member.name,
      member,
      queryable: false,
      everyRow: false,
      list: false,
      read: !member.writeOnly,
      create: true,
      update: true,
    }));
}
