import type { Relation } from '../../../contract/resource.js';
import { type Id, isPlainObject, type Row } from '../../../contract/values.js';
import { findById } from '../../../resource/key-spellings.js';
import { pathTo } from '../../records/faults.js';
import type { DraftContext, Mention } from './draft.js';
import { type Reference, referencesInList } from './links.js';

const LISTS = ['add', 'update', 'remove', 'order'] as const;

/** What a body asks of some members of a to-many relation. The members that it does not name stay as they are. */
export type MemberChanges = Record<(typeof LISTS)[number], Reference[]>;

/** An object with an id is one record, which is a mistake where a list belongs. */
export function isMemberChanges({ toMany }: Relation, value: unknown): value is Row {
  return toMany && isPlainObject(value) && !('id' in value) && Object.keys(value).length > 0;
}

export function readMemberChanges(context: DraftContext, mention: Mention, given: Row): MemberChanges {
  const { faults, privileged } = context;
  const { relation, path } = mention;
  for (const key of Object.keys(given))
    if (!LISTS.some((name) => name === key)) faults.addUnknown(pathTo(path, key), key, () => LISTS);

  const listAt = (name: keyof MemberChanges): Reference[] =>
    referencesInList(context, mention, given[name] ?? [], pathTo(path, name)) ?? [];
  const withIds = (name: keyof MemberChanges): Reference[] =>
    listAt(name).filter(({ id, path }) => id !== undefined || faults.add(path, 'must have an id'));
  const changes = { add: listAt('add'), update: withIds('update'), remove: withIds('remove'), order: withIds('order') };
  if (changes.update.length > 0 && !relation.nested && !privileged)
    faults.add(pathTo(path, 'update'), 'is not allowed: records cannot be changed through this relation');
  return changes;
}

/** The members as they will be, so that bounds, rules and hooks see the same as if the body had listed them all. */
export function applyMemberChanges(
  { faults }: DraftContext,
  { relation, path, known }: Mention,
  { add, update, remove, order }: MemberChanges,
  before: ReadonlySet<Id>,
): Reference[] {
  const stored = new Map([...before].map((id) => [id, id]));
  const spelled = (id: Id): Id => findById(relation.target.id, stored, id) ?? id;
  const members = new Map<Id | Reference, Reference>([...before].map((id) => [id, { id, path }]));
  const removed = new Set(remove.map(({ id }) => spelled(id!)));
  for (const id of removed) members.delete(id);

  const named = new Set<Id>();
  const put = (reference: Reference, mustBeMember: boolean): void => {
    if (reference.id === undefined) return void members.set(reference, reference);
    const id = spelled(reference.id);
    if (removed.has(id)) return faults.add(reference.path, 'is also in remove');
    if (mustBeMember && !before.has(id)) return faults.add(reference.path, `is not one of the ${relation.name}`);
    if (named.has(id)) return reference.body && faults.add(reference.path, 'is in the list twice');
    named.add(id);
    members.set(id, { ...reference, id });
  };
  // A caller who cannot read the relation must not learn who its members are.
  for (const reference of update) put(reference, known);
  for (const reference of add) put(reference, false);

  const first = order.flatMap(({ id }) => members.get(spelled(id!)) ?? []);
  return [...new Set([...first, ...members.values()])];
}
