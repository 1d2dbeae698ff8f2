import { pastLimit } from '../../../contract/errors.js';
import type { Relation } from '../../../contract/resource.js';
import { type Id, isObject, type Row } from '../../../contract/values.js';
import { ALWAYS, and, idIn } from '../../../query/conditions.js';
import { fieldRefusal, pathTo } from '../../records/faults.js';
import { convert, Invalid, toId } from '../../../resource/convert.js';
import { idFrom, idOf, splitId } from '../../../resource/ids.js';
import { keyMembersOf } from '../../../resource/keys.js';
import { refusedBy, wholeRows } from '../rows.js';
import type { DraftContext, Mention } from './draft.js';

export const NO_SUCH_RECORD = 'does not exist';

/** One related record as a body gives it: an id, a nested body, or both. */
export interface Reference {
  id?: Id;
  body?: Row;
  path: string;
}

/** Reads `3`, `{id: 3}` or a whole record. Returns nothing after recording a fault. */
export function referenceIn(
  context: DraftContext,
  relation: Relation,
  value: unknown,
  path: string,
  parent?: Row,
): Reference | undefined {
  const { target } = relation;
  const nests = relation.nested || context.privileged;
  const given = isObject(value) ? (value.id ?? naturalKeyIn(context, relation, value, parent)) : value;
  // An entity that code passes stands for its id.
  const body =
    nests && isObject(value) && !('__helper' in value) && Object.keys(value).some((key) => key !== 'id')
      ? value
      : undefined;
  if (isObject(value) && (given === undefined || given === null)) {
    return nests
      ? { body: value, path }
      : context.faults.add(path, 'must have an id: records cannot be created through this relation');
  }
  const id = toId(target, given);
  if (id !== undefined) return { id, body, path };
  const isScalar = ['string', 'number', 'bigint'].includes(typeof given);
  return context.faults.add(path, isScalar ? NO_SUCH_RECORD : 'must be an id, or an object with one');
}

/** Reads a list of related records, which stands at `path` in the body. */
export function referencesInList(
  context: DraftContext,
  { draft, relation }: Mention,
  items: unknown,
  path: string,
): Reference[] | undefined {
  const { faults, resource } = context;
  if (!Array.isArray(items)) return faults.add(path, 'must be an array');
  if (items.length > resource.limits.batchItems)
    throw pastLimit(`${path}: there are too many items`, 'batchItems', resource.limits);
  const references = items.map((item, index) =>
    referenceIn(context, relation, item, relation.toMany ? pathTo(path, index) : path, draft.previous),
  );
  return references.filter((reference) => reference !== undefined);
}

/** The id that a body's key columns spell. Where the key holds the parent's, a body need not repeat that. */
function naturalKeyIn(
  { byProperty }: DraftContext,
  { owner, target, inverse }: Relation,
  body: Row,
  parent: Row | undefined,
): Id | undefined {
  const values = keyMembersOf(target).flatMap((member): unknown[] => {
    const value = member === inverse ? parent && idOf(owner, parent) : body[byProperty ? member.property : member.name];
    if (value === undefined || value === null) return [undefined];
    if (member.kind === 'field') return [convert(member, value)];
    const id = toId(member.target, isObject(value) ? value.id : value);
    return id !== undefined && member.target.id.parts ? splitId(id as string) : [id];
  });
  return values.some((value) => value === undefined || value instanceof Invalid)
    ? undefined
    : idFrom(target.id, values);
}

/** Checks that each newly linked record exists for this caller, in one statement. */
export async function checkLinks(
  context: DraftContext,
  relation: Relation,
  links: readonly { id: Id; path: string }[],
): Promise<void> {
  const { call, faults, privileged, postponed } = context;
  const { target } = relation;
  if (links.length === 0) return;
  const rule = privileged ? undefined : relation.link;
  const isOpen = call.access.privilege !== 'client' || (relation.reachable && !call.access.lacksGuardsFor(relation));
  if (!privileged && !rule && !(target.declared && isOpen)) {
    const reason = `cannot be linked: ${target.name} is not served here, so the relation needs a \`link\` rule`;
    throw fieldRefusal('forbidden', Object.fromEntries(links.map(({ path }) => [path, [reason]])));
  }
  const sought = links.map(({ id }) => id);
  const readable = privileged ? ALWAYS : await call.access.readable(target, 'read', undefined, sought);
  const check = async (): Promise<void> => {
    const where = and(idIn(target.id, new Set(links.map(({ id }) => id))), readable);
    const rows = rule && (await wholeRows(call, target, where));
    const found = rows ? new Set(rows.keys()) : await call.access.evaluator.matching(target, where);
    const subjects = [...(rows ?? [])].map(([id, row]) => ({ id, row, path: '' }));
    if (rule) for (const { id } of await refusedBy(call, target, rule, subjects)) found.delete(id);
    for (const { id, path } of links) if (!found.has(id)) faults.add(path, NO_SUCH_RECORD);
  };
  if (postponed && !rule && readable === ALWAYS && (await call.storage.guardsLink(relation))) postponed.push(check);
  else await check();
}
