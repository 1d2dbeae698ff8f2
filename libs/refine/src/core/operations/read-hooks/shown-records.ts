import { Restriction } from '../../access/restrict.js';
import type { OutputRecord } from '../../../contract/hooks.js';
import type { Query } from '../../../contract/query.js';
import type { Relation, Resource } from '../../../contract/resource.js';
import type { Id, Row } from '../../../contract/values.js';
import { idIn } from '../../../query/conditions.js';
import { branchOf, canInclude, childOf } from '../../../query/include-tree.js';
import { Resolver } from '../../../query/resolver.js';
import { selectionOf } from '../../../query/selection.js';
import { idOf } from '../../../resource/ids.js';
import type { Call } from '../call.js';
import { present } from '../present.js';
import { copyOf } from './masks.js';
import { type ReadKind, throughHooks } from './run.js';
import { loadingWhole } from './whole-view.js';

/** One record before and after its own hooks. */
export interface Shown {
  plain: OutputRecord;
  /** Absent when a hook drops or refuses it. */
  hooked?: OutputRecord;
}

/** What a read or a list would show the caller of some whole rows. `limit` is for each to-many in `include`. */
export async function shownRecords(
  call: Call,
  resource: Resource,
  kind: ReadKind,
  rows: readonly Row[],
  include: readonly Relation[] = [],
  limit?: number,
): Promise<Map<Id, Shown>> {
  if (rows.length === 0) return new Map();
  const query = await queryOf(call, resource, kind, include, limit);
  const idsOf = (some: readonly Row[]): Id[] => some.map((row) => idOf(resource, row));
  const where = idIn(resource.id!, idsOf(rows));
  const loaded = query.includes.length > 0 ? (await call.storage.find({ ...query, where })).rows : rows;
  const ids = idsOf(loaded);
  const records = await present(call, query, loaded);
  const results = await throughHooks(call, resource, kind, ids, records.map(copyOf));
  return new Map(ids.map((id, index) => [id, { plain: records[index]!, hooked: results[index] }]));
}

async function queryOf(
  { access }: Call,
  resource: Resource,
  use: ReadKind,
  include: readonly Relation[],
  limit: number | undefined,
): Promise<Query> {
  await access.prepare(resource, use);
  const resolver = new Resolver(access, resource.limits);
  const branch = branchOf(resource);
  for (const relation of include) {
    if (!canInclude(resolver, branch, relation)) continue;
    const child = childOf(resolver, branch, relation, 'include');
    if (relation.toMany) child.limit = limit;
  }
  const { view, ...selection } = selectionOf(resolver, branch, { use, whole: true });
  const lazy = resource.fields.filter((field) => field.lazy && access.sees(field));
  const members = [...new Set([...view.members, ...lazy])];
  const query = { resource, where: branch.where, sort: [], ...selection, view: { ...view, members } };
  return loadingWhole(access, await new Restriction(access).query(query));
}
