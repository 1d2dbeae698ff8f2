import { badQuery, quoted } from '../contract/errors.js';
import type { Include, Query, View } from '../contract/query.js';
import type { Dto, Field, Member, Relation, Resource } from '../contract/resource.js';
import { suggest } from '../contract/suggest.js';
import { remember } from '../contract/values.js';
import { storedField } from '../resource/keys.js';
import { ALWAYS } from './conditions.js';
import { type Branch, branchOf, canInclude, childOf } from './include-tree.js';
import { completeSort } from './resolve-sort.js';
import type { Resolver } from './resolver.js';

export type Selection = Required<Pick<Query, 'fields' | 'includes' | 'view'>> & Pick<Query, 'counts'>;

export interface SelectionSettings {
  /** Which output DTO applies. */
  use: 'read' | 'list';
  /** Loads every field, for rules that look at the record. */
  whole?: boolean;
  /** How many times to repeat the first self-relation on each path. */
  depth?: number;
}

const everyField = new WeakMap<Resource, readonly Field[]>();

/** All that a row can hold, hidden and lazy fields too. */
export function wholeRowOf(resource: Resource): readonly Field[] {
  return remember(everyField, resource, () => loadedFor(resource, [...resource.fields, ...resource.relations]));
}

export function idQueryOf(resource: Resource): Query {
  return { resource, where: ALWAYS, sort: [], fields: [resource.id!], includes: [], view: { members: [resource.id!] } };
}

/** Whether the pivot table keeps the members' order, which an include with no sort then has. */
export function isOrdered({ owning, mapping }: Relation): boolean {
  return owning && mapping.fixedOrder === true && !mapping.orderBy;
}

/** Decides what one level of an answer shows, and so what a store must load for it. */
export function selectionOf(resolver: Resolver, branch: Branch, settings: SelectionSettings): Selection {
  const { resource } = branch;
  const via = branch.trail.at(-1);
  const dto = resolver.isClient ? resource.dto[settings.use] : undefined;
  const picked = dto || !branch.selected ? undefined : pickedMembers(resolver, branch);
  const shows = (member: Member): boolean =>
    member === resource.id ||
    (picked
      ? picked.has(member)
      : resolver.sees(resource, member, via) !== false && (!isLazy(member) || dto !== undefined));

  const members: Member[] = resource.fields.filter(shows);
  const includes: Include[] = [];
  for (const relation of resource.relations) {
    const include = includeOf(resolver, branch, relation, shows(relation), picked !== undefined, settings);
    if (include) includes.push(include);
    if (include || (relation.foreignKey && shows(relation))) members.push(relation);
  }
  const counted = [...(branch.counted ?? [])];
  const needsAll =
    settings.whole ||
    dto?.map ||
    [...members, ...counted].some((member) => readsOthers(member) || resolver.viewer.sees(member) === 'row');
  const fields = needsAll ? wholeRowOf(resource) : loadedFor(resource, members);
  const selection = { fields, includes, view: dto ? { members, dto: dtoView(branch, dto) } : { members } };
  return branch.counted
    ? { ...selection, counts: counted.map((relation) => ({ relation, where: ALWAYS })) }
    : selection;
}

function includeOf(
  resolver: Resolver,
  parent: Branch,
  relation: Relation,
  shown: boolean,
  picking: boolean,
  settings: SelectionSettings,
): Include | undefined {
  let branch = parent.children.get(relation);
  if (!branch && shown && picking && relation.toMany) branch = childOf(resolver, parent, relation, 'fields');
  const asked = branch !== undefined;
  if (!branch && shown && isDefault(resolver, parent, relation))
    branch = branchOf(relation.target, [...parent.trail, relation]);
  if (!branch) {
    // The other row holds the key of an inverse one-to-one, so even `{id}` takes a look at it.
    return shown && !relation.toMany && !relation.foreignKey
      ? { relation, query: idQueryOf(relation.target) }
      : undefined;
  }
  const repeats =
    relation.target === relation.owner && settings.depth !== undefined && (asked || parent.trail.length === 0);
  const selection = selectionOf(resolver, branch, {
    use: relation.toMany ? 'list' : 'read',
    depth: repeats ? undefined : settings.depth,
  });
  const sorted = relation.toMany && (branch.sort.length > 0 || !isOrdered(relation));
  const sort = sorted ? completeSort(resolver, relation.target, branch.sort, relation) : [];
  const include = {
    relation,
    asked,
    query: { resource: relation.target, where: branch.where, sort, limit: branch.limit, ...selection },
  };
  return repeats ? repeated(include, settings.depth!) : include;
}

function repeated(last: Include, depth: number): Include {
  const { relation, query } = last;
  const view: View = { ...query.view, members: [...new Set([...query.view!.members, relation])] };
  const fields = [...new Set([...query.fields, ...(relation.foreignKey ? [relation.foreignKey] : [])])];
  const others = query.includes.filter((include) => include.relation !== relation);
  let include = { ...last, recursive: true };
  for (let level = 1; level < depth; level++)
    include = { ...include, query: { ...query, fields, view, includes: [...others, include] } };
  return include;
}

function isDefault(resolver: Resolver, branch: Branch, relation: Relation): boolean {
  const { trail } = branch;
  if (
    !relation.includedByDefault ||
    trail.length >= resolver.limits.relationDepth ||
    !canInclude(resolver, branch, relation)
  )
    return false;
  return !trail.includes(relation) && !(relation.inverse && trail.includes(relation.inverse));
}

function pickedMembers(resolver: Resolver, branch: Branch): Set<Member> {
  const { resource, trail, selected } = branch;
  const choices = [...resource.fields, ...resource.relations].filter((member) => {
    if (member.kind === 'field' && member.source === 'transient') return false;
    if (member.kind === 'relation' && member.toMany) return canInclude(resolver, branch, member);
    return resolver.isSystem || resolver.sees(resource, member, trail.at(-1));
  });
  return new Set(named(selected!, choices, (member) => resolver.nameOf(member, resource)));
}

function dtoView({ selected, resource }: Branch, dto: Dto): View['dto'] {
  const choices = dto.shape.fields.filter((field) => !field.hidden && !field.writeOnly);
  const names = selected && [...selected].filter((name) => name !== 'id' || !resource.id);
  return { ...dto, fields: names ? named(names, choices, (field) => field.name) : choices };
}

function named<T>(names: Iterable<string>, choices: readonly T[], nameOf: (choice: T) => string): T[] {
  return [...names].map((name) => {
    const choice = choices.find((candidate) => nameOf(candidate) === name);
    if (!choice) throw badQuery('fields', `there is no field ${quoted(name)}.${suggest(name, choices.map(nameOf))}`);
    return choice;
  });
}

function isLazy(member: Member): boolean {
  return member.kind === 'field' && member.lazy;
}

/** A getter or a serializer may use any other field. */
function readsOthers(member: Member): boolean {
  return member.kind === 'field' && (member.source === 'computed' || member.serialize !== undefined);
}

function loadedFor(resource: Resource, members: readonly Member[]): Field[] {
  const fields: Field[] = [];
  for (const member of members) {
    const field = storedField(member);
    // A key of another name is loaded once, as `id`.
    if (field && field.source !== 'transient' && (field === resource.id || field.property !== resource.id?.property))
      fields.push(field);
  }
  return fields;
}
