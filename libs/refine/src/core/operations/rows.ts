import { reasonsOf } from '../access/reasons.js';
import { rowsOf, type Verdict } from '../access/rule-evaluator.js';
import { anyone } from '../access/rules.js';
import type { Trash } from '../access/access.js';
import type { Permission } from '../access/policy.js';
import { notFound, RefineException, withFieldErrors } from '../../contract/errors.js';
import type { Condition } from '../../contract/query.js';
import type { KeyedResource, Resource } from '../../contract/resource.js';
import type { Rule } from '../../contract/rule.js';
import type { Id, Row } from '../../contract/values.js';
import { ALWAYS, and, idIn, not, or, undeleted } from '../../query/conditions.js';
import { plainlyMatches } from '../../query/own-columns.js';
import { wholeRowOf } from '../../query/selection.js';
import { fieldRefusal } from '../records/faults.js';
import { toId } from '../../resource/convert.js';
import { idOf } from '../../resource/ids.js';
import { findById } from '../../resource/key-spellings.js';
import type { Call, KeyedScope } from './call.js';
import { cascadesOf } from './cascades/plan.js';
import { lockParents } from './parent-locks.js';
import { absence } from './read.js';
import type { Subject } from './subject.js';

export async function wholeRows(call: Call, resource: Resource, where: Condition, lock = false): Promise<Map<Id, Row>> {
  const { rows } = await call.storage.find({
    resource,
    where,
    sort: [],
    fields: wholeRowOf(resource),
    includes: [],
    lock,
  });
  return new Map(rows.map((row) => [idOf(resource, row), row]));
}

/** Locks the rows that the caller may read. Any other is not found. `permission` is what they are locked for. */
export async function lockRows<T extends { id: unknown; path: string }>(
  call: Call,
  scope: KeyedScope,
  items: readonly T[],
  { trash, permission }: { trash?: Trash; permission?: Permission } = {},
): Promise<(T & Subject)[]> {
  const { resource, condition } = scope;
  const ids = items.map(({ id }) => toId(resource, id));
  const named = ids.filter((id) => id !== undefined);
  const where = and(idIn(resource.id, named), condition, await call.access.readable(resource, 'read', trash, named));
  if (permission) await lockParents(call, resource, call.access.rule(resource, permission), where);
  const rows = await wholeRows(call, resource, where, true);
  const found = ids.map((id) => findById(resource.id, rows, id));
  const missing = items.filter((_item, index) => !found[index]);
  if (missing.length === 0) return items.map((item, index) => ({ ...item, row: found[index]! }));
  // PostgreSQL locks only the rows that a policy for updates allows, and passes over the others.
  if ((await wholeRows(call, resource, where)).has(ids[items.indexOf(missing[0]!)]!))
    throw atPaths(new RefineException('forbidden', 'You may not write this record'), [missing[0]!], 'is not allowed');
  const id = toId(resource, missing[0]!.id);
  const refusal = id === undefined ? notFound(resource, missing[0]!.id) : await absence(call, scope, id);
  throw atPaths(refusal, missing, refusal.code === 'not_found' ? 'does not exist' : 'is not yours');
}

/** The same, trash included. A row in the trash is not found unless the caller has the permission for it. */
export async function lockWithTrash<T extends { id: unknown; path: string }>(
  call: Call,
  scope: KeyedScope,
  items: readonly T[],
  permission: 'restore' | 'purge',
): Promise<(T & Subject)[]> {
  const { resource } = scope;
  const ids = items.flatMap(({ id }) => toId(resource, id) ?? []);
  const readable = await call.access.readable(resource, 'read', 'any', ids);
  const rows = await wholeRows(call, resource, and(idIn(resource.id, ids), not(undeleted(resource)), readable), true);
  const allowed = await call.access.evaluator.permitted(resource, call.access.rule(resource, permission), [
    ...rows.values(),
  ]);
  const condition = and(scope.condition, or(undeleted(resource), idIn(resource.id, allowed)));
  return lockRows(call, { ...scope, condition }, items, { trash: 'any' });
}

/**
 * Refuses unless the rule of a permission allows every one of the rows. Give the `moment` only with rows that were just
 * locked or written, as the rule may then be decided by them alone.
 */
export async function demandOfRows(
  call: Call,
  resource: KeyedResource,
  permission: Permission,
  subjects: readonly Subject[],
  moment?: 'before' | 'after',
): Promise<void> {
  const rule = call.access.rule(resource, permission, moment);
  const writing = typeof permission === 'string' || permission.writes;
  if (writing && subjects.length > 0 && rule !== anyone) {
    const ids = subjects.map(({ row }) => idOf(resource, row));
    await lockParents(call, resource, rule, idIn(resource.id, ids));
  }
  if (resource.subtypes.length > 0) await demandOfSubtypes(call, resource, permission, subjects, moment);
  if (rule === anyone || subjects.length === 0) return;
  if (moment && (await isPlainlyMet(call, resource, await call.access.evaluator.verdict(resource, rule), subjects)))
    return;
  const refused = await refusedBy(call, resource, rule, subjects);
  if (refused.length === 0) return;
  const reasons = await reasonsFor(call, resource, rule, refused);
  const refusal = call.access.refusal(resource, permission, { reason: reasons.get(refused[0]!), ofRow: true });
  throw atPaths(refusal, refused, (subject) => reasons.get(subject) ?? 'is not allowed');
}

/** Whether current rows show by themselves that they meet a condition, which saves a statement. */
export async function isPlainlyMet(
  { storage }: Call,
  resource: KeyedResource,
  verdict: Verdict,
  subjects: readonly Subject[],
): Promise<boolean> {
  if (verdict === ALWAYS) return true;
  const matches = typeof verdict !== 'string' && subjects.every(({ row }) => plainlyMatches(verdict, row));
  return matches && !(await storage.hasActiveFilter(resource));
}

/** A write through a parent's routes needs what it would need through those of the record's own class. */
async function demandOfSubtypes(
  call: Call,
  resource: KeyedResource,
  permission: Permission,
  subjects: readonly Subject[],
  moment?: 'before' | 'after',
): Promise<void> {
  if (typeof permission !== 'string' || call.access.system) return;
  const paths = new Map(subjects.map(({ row, path }) => [idOf(resource, row), path]));
  const operation = permission === 'purge' ? 'delete' : permission;
  for (const { target } of resource.subtypes) {
    // A subclass with no routes of its own is served by its parent's.
    const isOff = operation !== 'audit' && target.operations.size > 0 && !call.isOpen(target, operation);
    const owned = target.owners.length > 0 ? rowsOf(await call.access.ownership.condition(target)) : ALWAYS;
    const verdict = await call.access.evaluator.verdict(target, call.access.rule(target, permission, moment));
    if (!isOff && owned === ALWAYS && verdict === ALWAYS) continue;
    const rows = await cascadesOf(call).rows(target, [...paths.keys()]);
    const own = [...rows].map(([id, row]) => ({ row, path: paths.get(id)! }));
    const kept =
      owned === ALWAYS ? rows : await call.access.evaluator.matching(target, and(idIn(target.id, rows.keys()), owned));
    const refused = own.filter(({ row }) => isOff || !kept.has(idOf(target, row)));
    if (refused.length > 0)
      throw atPaths(call.access.refusal(resource, permission, { ofRow: true }), refused, 'is not allowed');
    await demandOfRows(call, target, permission, own, moment);
  }
}

/** Why a rule has refused each of the rows, where it says why. */
export function reasonsFor<T extends Subject>(
  call: Call,
  resource: KeyedResource,
  rule: Rule,
  refused: readonly T[],
): Promise<Map<T, string>> {
  return reasonsOf(rule, refused, (member, some) => refusedBy(call, resource, member, some));
}

export async function refusedBy<T extends Subject>(
  call: Call,
  resource: KeyedResource,
  rule: Rule,
  subjects: readonly T[],
): Promise<T[]> {
  if (subjects.length === 0 || rule === anyone) return [];
  const permitted = await call.access.evaluator.permitted(
    resource,
    rule,
    subjects.map(({ row }) => row),
  );
  return subjects.filter(({ row }) => !permitted.has(idOf(resource, row)));
}

/** Says which items of a batch a refusal is about. */
export function atPaths<T extends { path: string }>(
  refusal: RefineException,
  items: readonly T[],
  reason: string | ((item: T) => string),
): RefineException {
  const named = items.filter(({ path }) => path);
  if (named.length === 0) return refusal;
  const faults = named.map((item) => [item.path, [typeof reason === 'string' ? reason : reason(item)]]);
  const { errors } = fieldRefusal(refusal.code, Object.fromEntries(faults));
  return withFieldErrors(refusal, errors);
}
