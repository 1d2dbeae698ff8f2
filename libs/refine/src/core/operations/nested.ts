import { writeRuleOf } from '../access/field-access.js';
import { shownByHolders, shownByPivot } from '../access/readable-links.js';
import { badQuery, notFound, quoted, RefineException } from '../../contract/errors.js';
import type { OutputRecord } from '../../contract/hooks.js';
import type { Condition } from '../../contract/query.js';
import type { Relation } from '../../contract/resource.js';
import { type Id, isObject, type Row } from '../../contract/values.js';
import { ALWAYS, and, idIn, related } from '../../query/conditions.js';
import { nameFor } from '../../query/resolver.js';
import { fieldRefusal } from '../records/faults.js';
import { checkBatchSize } from '../records/structure.js';
import type { OperationInput, Upserted, WriteOptions } from '../requests.js';
import { emptyQuery } from '../../contract/query-input.js';
import { toId } from '../../resource/convert.js';
import { idOf } from '../../resource/ids.js';
import { mayBeRespelled } from '../../resource/key-spellings.js';
import { Answer } from './answer.js';
import type { Call, KeyedScope, ResourceScope } from './call.js';
import { createRows } from './create.js';
import { type Linked, MemberEdit, type Submission } from './drafts/draft.js';
import { unmaskedMembers } from './read-hooks/hidden-members.js';
import { checkOf, runCheck } from './preconditions.js';
import { absence, read } from './read.js';
import { lockRows, refusedBy, wholeRows } from './rows.js';
import { update, type Update, type UpdateOptions } from './update.js';
import { upsert, type UpsertOptions } from './upsert.js';
import { relationNamed } from './visibility/relations.js';

async function demandRelation(call: Call, scope: KeyedScope, name: string): Promise<Relation> {
  const relation = await relationNamed(call, scope, name);
  if (relation) return relation;
  throw badQuery('relation', `${scope.resource.className} has no relation ${quoted(name)} with @Relation`);
}

/** Steps from a record to its related records. The parent must exist for the caller. */
export async function follow(
  call: Call,
  scope: KeyedScope,
  { id: given, relation: name }: OperationInput<'follow'>,
): Promise<KeyedScope> {
  const { resource, condition } = scope;
  const { access } = call;
  const relation = await demandRelation(call, scope, name);
  const id = toId(resource, given);
  if (id === undefined) throw notFound(resource, given);
  const readable = await access.readable(resource, 'read', undefined, [id]);
  const [row] = (await wholeRows(call, resource, and(idIn(resource.id, [id]), condition, readable))).values();
  if (!row) throw await absence(call, scope, id);
  if (access.sees(relation) === 'row' && (await access.evaluator.permitted(resource, relation.read!, [row])).size === 0)
    throw access.refusal(relation.target, 'read');
  const links = relation.type === 'many-to-many' ? await shownByPivot(access, relation.inverse) : ALWAYS;
  const shown = and(membersOf(relation, row, idOf(resource, row), links), await shownByHolders(access, relation));
  const members = await unmaskedMembers(call, relation, row, shown);
  return { resource: relation.target, ...members, parent: { scope, id: idOf(resource, row), relation } };
}

function membersOf(
  { foreignKey, inverse, owner, target, property }: Relation,
  row: Row,
  id: Id,
  links: Condition,
): Condition {
  // Only the database can tell which spellings of a key are the same.
  const { id: key } = owner;
  if (inverse && key && mayBeRespelled(foreignKey ?? key)) return related(inverse, and(idIn(key, [id]), links));
  if (foreignKey) return idIn(target.id, row[property] === null ? [] : [row[property] as Id]);
  return inverse.foreignKey ? idIn(inverse.foreignKey, [id]) : related(inverse, and(idIn(key!, [id]), links));
}

/** The id of the one record in a scope that a to-one relation led to. */
export async function onlyIdAt(call: Call, { resource, condition }: KeyedScope): Promise<Id> {
  await call.access.demand(resource, 'read');
  const [id] = await call.access.evaluator.matching(
    resource,
    and(condition, await call.access.readable(resource, 'read')),
  );
  if (id === undefined) throw notFound(resource);
  return id;
}

export async function changeLinks(
  call: Call,
  scope: KeyedScope,
  kind: MemberEdit['kind'],
  { id, relation: name, ids, precondition, ...options }: OperationInput<'attach'>,
): Promise<OutputRecord> {
  const relation = await demandRelation(call, scope, name);
  checkBatchSize(call.access, scope.resource, ids);
  const check = checkOf(call, scope, id, precondition);
  return editMembers(call, scope, id, relation, new MemberEdit(kind, ids), { ...options, check });
}

export function admitUnlink(call: Call, { parent }: ResourceScope): void {
  if (parent?.relation.type !== 'many-to-many')
    throw new RefineException('unsupported', 'Only a record that a many-to-many relation led to can be unlinked');
  call.demandOpen(parent.scope.resource, 'update');
}

export async function unlink(
  call: Call,
  scope: KeyedScope,
  { id, query = emptyQuery(), precondition }: OperationInput<'unlink'>,
): Promise<OutputRecord> {
  const parent = scope.parent!;
  // The record itself is not written, so the check needs no lock.
  await checkOf(call, scope, id, precondition)?.();
  await call.access.demand(scope.resource, 'read');
  const record = await read(call, scope, id, query);
  await editMembers(call, parent.scope, parent.id, parent.relation, new MemberEdit('detach', [id]), { quiet: true });
  return record;
}

/** Attaches or detaches, as an update of the parent, and returns the parent. */
async function editMembers(
  call: Call,
  scope: KeyedScope,
  id: unknown,
  relation: Relation,
  edit: MemberEdit,
  options: UpdateOptions = {},
): Promise<OutputRecord> {
  refuseReadOnly(call, relation);
  const body = { [nameFor(call.access, relation)]: edit };
  return updateLinks(call, scope, { id, path: '', body, linksOnly: true }, options);
}

function updateLinks(call: Call, scope: KeyedScope, change: Update, options: UpdateOptions): Promise<OutputRecord> {
  return asPartWrite(call, scope, async () => {
    await call.access.demand(scope.resource, 'update');
    return (await update(call, scope, [change], options))[0]!;
  });
}

function refuseReadOnly(call: Call, relation: Relation): void {
  if (relation.readOnly && !call.access.system)
    throw new RefineException('method_not_allowed', `The ${relation.name} of ${relation.owner.name} cannot be changed`);
}

/**
 * A record with no resource of its own is part of its parent. Writing it takes `nested`, and is an update of the
 * parent, with that update's rule, hooks, version and event.
 */
export async function asPartWrite<T>(call: Call, scope: ResourceScope, write: () => Promise<T>): Promise<T> {
  if (scope.resource.declared) return write();
  let result: T;
  await updateParent(call, scope, { writePart: async () => void (result = await write()) });
  return result!;
}

async function updateParent(
  call: Call,
  { resource, parent }: ResourceScope,
  change: Pick<Submission, 'linked' | 'writePart'>,
): Promise<void> {
  const { scope, id, relation } = parent!;
  if (!resource.declared) refuseUnnested(call, relation);
  refuseReadOnly(call, relation);
  call.demandOpen(scope.resource, 'update');
  const rule = writeRuleOf(relation);
  const check =
    rule &&
    (async (): Promise<void> => {
      const refused = await refusedBy(call, scope.resource, rule, await lockRows(call, scope, [{ id, path: '' }]));
      if (refused.length > 0) throw call.access.refusal(scope.resource, 'update');
    });
  await updateLinks(call, scope, { id, path: '', body: {}, linksOnly: true, ...change }, { quiet: true, check });
}

function refuseUnnested(call: Call, { nested, name, owner }: Relation): void {
  if (!nested && !call.access.system)
    throw new RefineException('method_not_allowed', `The ${name} of ${owner.name} can only be read and linked`);
}

/** A precondition is about the record that a to-one relation holds now, and is checked under the parent's lock. */
export function createBelow(
  call: Call,
  scope: KeyedScope,
  { data, conflict, precondition, ...options }: OperationInput<'create'>,
): Promise<Upserted> {
  const write = (): Promise<Upserted> =>
    conflict ? upsertUnder(call, scope, data, { ...options, ...conflict }) : createUnder(call, scope, data, options);
  if (!precondition) return write();
  const parent = scope.parent!;
  return call.storage.transaction(parent.scope.resource, async () => {
    await lockRows(call, parent.scope, [{ id: parent.id, path: '' }]);
    await runCheck(call, scope, () => onlyIdAt(call, scope), precondition);
    return write();
  });
}

/** Creates a record under the parent, or links the one that the body's `id` names. */
async function createUnder(
  call: Call,
  scope: KeyedScope,
  body: unknown,
  options: WriteOptions = {},
): Promise<Upserted> {
  const { resource } = scope;
  const { scope: above, id, relation } = scope.parent!;
  const answer = await Answer.plan(call, scope, 'create', options);
  return call.storage.transaction(resource, async () => {
    const existing =
      isObject(body) && body.id !== undefined && body.id !== null ? await linkedIn(call, scope, body) : undefined;
    if (existing === undefined)
      return { record: (await answer.of(await createMember(call, scope, body)))[0]!, created: true };
    call.demandOpen(above.resource, 'update');
    await editMembers(call, above, id, relation, new MemberEdit('attach', [existing]), { quiet: true });
    const rows = await wholeRows(call, resource, idIn(resource.id, [existing]));
    return { record: (await answer.of([...rows.values()]))[0]!, created: false };
  });
}

/** Finds a child by a unique key, of which the parent may be a part. */
async function upsertUnder(call: Call, scope: KeyedScope, body: unknown, options: UpsertOptions): Promise<Upserted> {
  const { resource } = scope;
  const { id, relation } = scope.parent!;
  if (!relation.inverse?.foreignKey)
    throw badQuery('onConflict', `it applies to children that refer to their parent, which ${relation.name} do not`);
  call.demandOpen(resource, 'create');
  await call.access.demand(resource, 'create');
  const linked = new Map<Relation, Linked>([[relation.inverse, id]]);
  return asPartWrite(call, scope, async () => (await upsert(call, scope, [{ body, path: '', linked }], options))[0]!);
}

async function createMember(call: Call, scope: KeyedScope, body: unknown): Promise<Row[]> {
  const { resource } = scope;
  const { id, relation } = scope.parent!;
  const { inverse } = relation;
  call.demandOpen(resource, 'create');
  await call.access.demand(resource, 'create');
  if (inverse?.foreignKey) {
    const linked = new Map<Relation, Linked>([[inverse, id]]);
    return asPartWrite(call, scope, () => createRows(call, scope, [{ body, path: '', linked }], 'create'));
  }
  // The link is the parent's, so the record has to be there first.
  if (!resource.declared) refuseUnnested(call, relation);
  const rows = await createRows(call, scope, [{ body, path: '' }], 'create');
  await updateParent(call, scope, {
    linked: new Map([[relation, new MemberEdit('attach', [idOf(resource, rows[0]!)])]]),
  });
  return rows;
}

/** An id that the caller chooses, and that is not taken, is a new record's. */
async function linkedIn(call: Call, { resource }: KeyedScope, body: Row): Promise<Id | undefined> {
  const id = toId(resource, body.id);
  if (id === undefined) throw fieldRefusal('validation_failed', { id: ['does not exist'] });
  if (resource.id.readOnly) return id;
  const found = await call.access.evaluator.matching(
    resource,
    and(idIn(resource.id, [id]), await call.access.readable(resource, 'read', undefined, [id])),
  );
  return found.size > 0 ? id : undefined;
}
