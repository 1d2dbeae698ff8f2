import { isDeepStrictEqual } from 'node:util';
import { notFound } from '../../contract/errors.js';
import { isFileResult } from '../../contract/file-result.js';
import { isKeyed, isMapped, type Resource, type ResourceAction } from '../../contract/resource.js';
import type { Row } from '../../contract/values.js';
import { and, idIn } from '../../query/conditions.js';
import { readInput, readParameters } from '../records/read-input.js';
import { codeValue, recordOf } from '../records/record.js';
import { checkInput } from '../records/structure.js';
import type { OperationInput } from '../requests.js';
import { toId } from '../../resource/convert.js';
import { idOf } from '../../resource/ids.js';
import { storedValueOf } from '../../resource/plain-rows.js';
import { withEntity } from '../../storage/orm/with-entity.js';
import { shownResult } from './action-result.js';
import { Answer } from './answer.js';
import { type Call, demandKey, type KeyedScope, type ResourceScope } from './call.js';
import { authorStamps } from './drafts/stamps.js';
import { asAppCode, contextOf, located } from './hooks.js';
import { checkOf } from './preconditions.js';
import { absence } from './read.js';
import { demandOfRows, lockRows, wholeRows } from './rows.js';

/** With no record to test a condition on, a collection action needs a plain yes. */
export async function admitAction(call: Call, scope: ResourceScope, action: ResourceAction): Promise<void> {
  const { access, actor } = call;
  const { resource } = scope;
  // An action is not listed in `operations`. Where its own guards have not run, it counts as a read or an update.
  if (scope.parent || actor.origin?.action !== action) call.demandOpen(resource, action.writes ? 'update' : 'read');
  await access.demand(resource, action);
  if (action.on === 'collection' && (await access.allows(resource, action)) === 'row')
    throw access.refusal(resource, action);
}

/** Runs an `@Action`. The data of one that only reads is a set of parameters, which may be given as text. */
export async function runAction(
  call: Call,
  scope: ResourceScope,
  action: ResourceAction,
  { id, data, precondition, ...options }: OperationInput<'action'>,
): Promise<unknown> {
  const { resource } = scope;
  const reading = !action.writes;
  const answer = resource.id && (await Answer.plan(call, demandKey(scope), 'read', options));
  const input = await inputOf(call, resource, action, data);

  const run = async (): Promise<unknown> => {
    const before = action.on === 'record' ? await subjectOf(call, demandKey(scope), action, id) : undefined;
    if (precondition) await checkOf(call, demandKey(scope), id, precondition)?.();
    if (before && !reading) await call.pipeline.changes.announce(resource, [before]);
    let record: unknown;
    const runOn = async (subject: unknown): Promise<unknown> => {
      record = subject;
      return action.run(contextOf(call, { record, input }));
    };
    const result = await asAppCode(call, () =>
      before && isKeyed(resource) && isMapped(resource)
        ? withEntity(call.storage, { resource, id: idOf(resource, before), writing: !reading }, runOn)
        : runOn(before && recordOf(resource, before)),
    ).catch((error: unknown) => {
      throw located(call, resource, '', error);
    });
    if (before && !reading && !resource.metadata) await saveRecord(call, resource, before, record as Row);
    const after = before && !reading ? await publishChange(call, demandKey(scope), action, before) : before;
    if (before && !action.output && (result === undefined || result === record))
      return after ? (await answer!.of([after]))[0] : { id: idOf(resource, before) };
    return isFileResult(result) ? result : shownResult(call, action, result);
  };
  return reading ? run() : call.storage.transaction(resource, run);
}

/** Refuses what `runAction` would refuse before it calls the app's method, which it never calls. */
export async function checkAction(
  call: Call,
  scope: ResourceScope,
  action: ResourceAction,
  { id, data }: OperationInput<'action'>,
): Promise<void> {
  const { resource } = scope;
  await inputOf(call, resource, action, data);
  if (action.on !== 'record') return;
  const find = (): Promise<Row> => subjectOf(call, demandKey(scope), action, id);
  await (action.writes ? call.storage.transaction(resource, find) : find());
}

async function inputOf(call: Call, resource: Resource, action: ResourceAction, data: unknown): Promise<unknown> {
  checkInput(call.access, resource, data);
  const shape = action.input ?? { fields: [], open: false };
  const ignoreUnknown = call.pipeline.options.unknownFields === 'ignore';
  return action.writes ? readInput(shape, data, { ignoreUnknown }) : readParameters(shape, data as Row, 'query');
}

async function subjectOf(call: Call, scope: KeyedScope, action: ResourceAction, given: unknown): Promise<Row> {
  const { resource, condition } = scope;
  const id = toId(resource, given);
  if (id === undefined) throw notFound(resource, given);
  const row = !action.writes
    ? (
        await wholeRows(
          call,
          resource,
          and(idIn(resource.id, [id]), condition, await call.access.readable(resource, 'read', undefined, [id])),
        )
      ).get(id)
    : (await lockRows(call, scope, [{ id, path: '' }], { permission: action }))[0]!.row;
  if (!row) throw await absence(call, scope, id);
  await demandOfRows(call, resource, action, [{ path: '', row }]);
  return row;
}

/** No unit of work watches a record that the ORM does not map, so what the action changed in it is written here. */
async function saveRecord(call: Call, resource: Resource, before: Row, record: Row): Promise<void> {
  const values: Row = {};
  for (const field of resource.fields) {
    const { property } = field;
    if (field.source !== 'stored' || field.primary) continue;
    if (!isDeepStrictEqual(record[property], codeValue(field, before[property])))
      values[property] = storedValueOf(field, record[property]);
  }
  if (Object.keys(values).length > 0) await call.storage.update(resource, [{ id: idOf(resource, before), values }]);
}

/** The action changed the entity through the ORM, so what it did is found by looking again. */
async function publishChange(
  call: Call,
  { resource }: KeyedScope,
  { name }: ResourceAction,
  before: Row,
): Promise<Row | undefined> {
  const id = idOf(resource, before);
  const reread = async (): Promise<Row | undefined> =>
    (await wholeRows(call, resource, idIn(resource.id, [id]))).get(id);
  let after = await reread();
  if (isDeepStrictEqual(before, after)) return after;
  const values = authorStamps(call, resource, 'updatedBy');
  if (Object.entries(values).some(([property, sub]) => after && after[property] !== sub)) {
    await call.storage.update(resource, [{ id, values }]);
    after = await reread();
  }
  await call.publish([{ type: after ? 'updated' : 'deleted', resource, id, before, after, action: name }]);
  return after;
}
