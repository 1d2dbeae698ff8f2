import { notFound, RefineException } from '../contract/errors.js';
import type { OutputRecord } from '../contract/hooks.js';
import type { Condition } from '../contract/query.js';
import type { Relation } from '../contract/resource.js';
import { type Id, isObject, type Row } from '../contract/values.js';
import { and, idIn, related } from '../query/conditions.js';
import { fieldRefusal } from '../records/faults.js';
import { toId } from '../resource/convert.js';
import { idOf } from '../resource/ids.js';
import { Answer, type WriteOptions } from './answer.js';
import type { Call, Place } from './call.js';
import { createRows } from './create.js';
import { type Linked, MemberEdit } from './drafts/draft.js';
import { absence } from './read.js';
import { demandOfRows, lockRows, refusedBy, wholeRows } from './rows.js';
import { update, type UpdateOptions } from './update.js';

/** The relation that a path segment names, if the caller may follow it. */
export async function relationNamed(
  call: Call,
  { resource, parent }: Place,
  name: string,
): Promise<Relation | undefined> {
  const { access } = call;
  await access.prepare(resource, 'read');
  const relation = (access.trusted ? resource.byProperty : resource.byName).get(name);
  if (relation?.kind !== 'relation') return undefined;
  const shown = parent?.relation.shows?.has(relation) ?? true;
  return access.system || (relation.includable && shown && access.sees(relation)) ? relation : undefined;
}

/** Steps from a record to its related records. The parent must exist for the caller. */
export async function enter(call: Call, place: Place, given: unknown, relation: Relation): Promise<Place> {
  const { resource, scope } = place;
  const { access } = call;
  await access.demand(resource, 'read');
  const id = toId(resource, given);
  if (id === undefined) throw notFound(resource, given);
  const row = (
    await wholeRows(call, resource, and(idIn(resource.id!, [id]), scope, await access.readable(resource, 'read')))
  ).get(id);
  if (!row) throw await absence(call, place, id);
  if (access.sees(relation) === 'row' && (await access.judge.permitted(resource, relation.read!, [row])).size === 0)
    throw access.refusal(relation.target, 'read');
  return { resource: relation.target, scope: membersOf(relation, row, id), parent: { place, id, relation } };
}

function membersOf({ foreignKey, inverse, owner, target, property }: Relation, row: Row, id: Id): Condition {
  if (foreignKey) return idIn(target.id!, row[property] === null ? [] : [row[property] as Id]);
  return inverse!.foreignKey ? idIn(inverse!.foreignKey, [id]) : related(inverse!, idIn(owner.id!, [id]));
}

/** The id of the one record at a place that a to-one relation led to. */
export async function onlyIdAt(call: Call, { resource, scope }: Place): Promise<Id> {
  await call.access.demand(resource, 'read');
  const [id] = await call.access.judge.matching(resource, and(scope, await call.access.readable(resource, 'read')));
  if (id === undefined) throw notFound(resource);
  return id;
}

/** Attaches or detaches, as an update of the parent, and returns the parent. */
export async function editMembers(
  call: Call,
  place: Place,
  id: unknown,
  relation: Relation,
  edit: MemberEdit,
  options: UpdateOptions = {},
): Promise<OutputRecord> {
  refuseReadOnly(call, relation);
  const [record] = await update(
    call,
    place,
    [{ id, path: '', body: { [call.access.trusted ? relation.property : relation.name]: edit }, linksOnly: true }],
    options,
  );
  return record!;
}

function refuseReadOnly(call: Call, relation: Relation): void {
  if (relation.readOnly && !call.access.system)
    throw new RefineException('method_not_allowed', `The ${relation.name} of ${relation.owner.name} cannot be changed`);
}

/** A record with no resource of its own is part of its parent: writing it takes `nested`, and the parent's `update`. */
export async function demandPartWrite(call: Call, { resource, parent }: Place): Promise<void> {
  if (resource.declared || call.access.system) return;
  const { place, id, relation } = parent!;
  if (!relation.nested)
    throw new RefineException(
      'method_not_allowed',
      `The ${relation.name} of ${relation.owner.name} can only be read and linked`,
    );
  refuseReadOnly(call, relation);
  call.demandOpen(place.resource, 'update');
  await call.access.demand(place.resource, 'update');
  const locked = await lockRows(call, place, [{ id, path: '' }]);
  await demandOfRows(call, place.resource, 'update', locked);
  if (relation.write && (await refusedBy(call, place.resource, relation.write, locked)).length > 0)
    throw call.access.refusal(place.resource, 'update');
  await demandPartWrite(call, place);
}

/** Creates a record under the parent in the path, or links the one that the body's `id` names. */
export async function createUnder(
  call: Call,
  place: Place,
  body: unknown,
  options: WriteOptions = {},
): Promise<{ record: OutputRecord; created: boolean }> {
  const { resource } = place;
  const { place: above, id, relation } = place.parent!;
  const answer = await Answer.plan(call, place, 'create', options);
  const attach = async (child: Id): Promise<void> => {
    call.demandOpen(above.resource, 'update');
    await editMembers(call, above, id, relation, new MemberEdit('attach', [child]), { quiet: true });
  };
  return call.storage.transaction(resource, async () => {
    const existing =
      isObject(body) && body.id !== undefined && body.id !== null ? await linkedIn(call, place, body) : undefined;
    if (existing !== undefined) {
      await attach(existing);
      const rows = await wholeRows(call, resource, idIn(resource.id!, [existing]));
      return { record: (await answer.of([...rows.values()]))[0]!, created: false };
    }
    call.demandOpen(resource, 'create');
    await demandPartWrite(call, place);
    await call.access.demand(resource, 'create');
    const { inverse } = relation;
    const linked = inverse?.foreignKey ? new Map<Relation, Linked>([[inverse, id]]) : undefined;
    if (linked) await demandRoom(call, place);
    const rows = await createRows(call, place, [{ body, path: '', linked }], 'create');
    if (!linked) {
      call.demandOpen(above.resource, 'update');
      refuseReadOnly(call, relation);
      await update(
        call,
        above,
        [
          {
            id,
            path: '',
            body: {},
            linksOnly: true,
            linked: new Map([[relation, new MemberEdit('attach', [idOf(resource, rows[0]!)])]]),
          },
        ],
        { quiet: true },
      );
    }
    return { record: (await answer.of(rows))[0]!, created: true };
  });
}

/** An id that the caller chooses, and that is not taken, is a new record's. */
async function linkedIn(call: Call, { resource }: Place, body: Row): Promise<Id | undefined> {
  const id = toId(resource, body.id);
  if (id === undefined) throw fieldRefusal('validation_failed', { id: ['does not exist'] });
  if (resource.id!.readOnly) return id;
  const found = await call.access.judge.matching(
    resource,
    and(idIn(resource.id!, [id]), await call.access.readable(resource, 'read')),
  );
  return found.size > 0 ? id : undefined;
}

async function demandRoom(call: Call, { resource, scope, parent }: Place): Promise<void> {
  const { place, id, relation } = parent!;
  const { maxItems } = relation;
  if (maxItems === undefined) return;
  await lockRows(call, place, [{ id, path: '' }]);
  const members = await call.access.judge.matching(resource, and(scope, await call.access.readable(resource, 'list')));
  if (members.size >= maxItems)
    throw fieldRefusal('validation_failed', {
      [relation.name]: [`must have at most ${maxItems} item${maxItems === 1 ? '' : 's'}`],
    });
}
