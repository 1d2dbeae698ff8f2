import type { Trash } from '../access/access.js';
import { Restriction } from '../access/restrict.js';
import { notFound, pastLimit, type RefineException } from '../../contract/errors.js';
import type { OutputRecord } from '../../contract/hooks.js';
import type { QueryInput } from '../../contract/query-input.js';
import type { Query } from '../../contract/query.js';
import type { Operation } from '../../contract/resource-options.js';
import type { Id, Row } from '../../contract/values.js';
import { ALWAYS, and, idIn, NEVER, undeleted } from '../../query/conditions.js';
import { plainlyMatches } from '../../query/own-columns.js';
import { resolverFor, resolveSelection, resolveWhere } from '../../query/resolve-query.js';
import { toId } from '../../resource/convert.js';
import { idOf } from '../../resource/ids.js';
import { findById } from '../../resource/key-spellings.js';
import type { Call, KeyedScope } from './call.js';
import { expand } from './expand.js';
import { planList } from './list.js';
import { mayMask } from './read-hooks/run.js';
import { loadingWhole } from './read-hooks/whole-view.js';
import { showList, showRecord } from './show.js';

export interface RecordPlan {
  /** Whose groups apply. */
  operation: Operation;
  trash?: Trash;
  /** Given for a read, which runs `beforeRead`. */
  id?: Id;
}

/** The query that shows records by id, for a read or for the answer to a write. */
export async function planRecords(
  call: Call,
  { resource, parent }: KeyedScope,
  input: QueryInput,
  { operation, trash, id }: RecordPlan,
): Promise<Query> {
  const { access } = call;
  await access.prepare(resource, operation);
  const expanded = await expand(call, resource, input);
  const resolver = resolverFor(resource, input, access);
  let narrowed = ALWAYS;
  if (id !== undefined && resource.hooks.beforeRead)
    narrowed = await call.narrowing.own(resource, 'beforeRead', resolver, id);
  else if (id !== undefined && parent && resource.hooks.beforeList) narrowed = await call.narrowing.ofList(resource);
  const where = resolveWhere(resolver, resource, expanded, parent?.relation);
  const query = await new Restriction(access).query({
    resource,
    where,
    sort: [],
    ...resolveSelection(resolver, resource, expanded, 'read', parent?.relation),
  });
  return {
    ...loadingWhole(access, query),
    where: and(query.where, narrowed, await access.allowed(resource, 'read', trash)),
  };
}

/** `locked` is the whole row, where the caller has just locked it. It saves the statement if the read needs no more. */
export async function read(
  call: Call,
  scope: KeyedScope,
  given: unknown,
  input: QueryInput,
  locked?: Row,
): Promise<OutputRecord> {
  const { resource, condition } = scope;
  const id = toId(resource, given);
  if (id === undefined) throw notFound(resource, given);
  const query = await planRecords(call, scope, input, { operation: 'read', trash: input.deleted, id });
  return showRecord(call, scope, query, id, input.can, async () => {
    if (
      locked &&
      query.includes.length === 0 &&
      !query.counts &&
      !mayMask(resource) &&
      plainlyMatches(and(condition, query.where), locked)
    )
      return [locked];
    const { rows } = await call.storage.find({
      ...query,
      where: and(idIn(resource.id, [id]), condition, query.where),
    });
    if (rows.length === 0) throw await absence(call, scope, id);
    return rows;
  });
}

/** The records in the order asked. Unknown ids are left out. */
export async function readMany(
  call: Call,
  scope: KeyedScope,
  given: readonly unknown[],
  input: QueryInput,
): Promise<OutputRecord[]> {
  const { resource } = scope;
  if (given.length > resource.limits.batchItems)
    throw pastLimit('ids: there are too many', 'batchItems', resource.limits);
  const ids = [...new Set(given.flatMap((id) => toId(resource, id) ?? []))];
  const { query } = await planList(call, scope, { ...input, unpaged: true });
  const { data } = await showList(call, scope, query, input.can, async () => {
    const where = and(idIn(resource.id, ids), query.where);
    const { rows } = await call.storage.find({ ...query, sort: [], limit: undefined, where });
    const byId = new Map(rows.map((row) => [idOf(resource, row), row]));
    return { rows: [...new Set(ids.flatMap<Row>((id) => findById(resource.id, byId, id) ?? []))], total: byId.size };
  });
  return data;
}

/** Why a record was not found: `not_found`, or `forbidden` where the resource chooses to admit that it is another owner's. */
export async function absence(call: Call, { resource, condition }: KeyedScope, id: Id): Promise<RefineException> {
  const { access } = call;
  if (resource.owners.some(({ foreignStatus }) => foreignStatus === 403)) {
    const others = await access.granted(resource, 'read', ({ foreignStatus }) => foreignStatus !== 403);
    const exists = and(idIn(resource.id, [id]), condition, undeleted(resource), others === 'refused' ? NEVER : others);
    const narrowed = await call.narrowing.ofRecords(resource, [id]);
    if ((await access.evaluator.matching(resource, and(exists, narrowed))).size > 0)
      return access.refusal(resource, 'read');
  }
  return notFound(resource, id);
}
