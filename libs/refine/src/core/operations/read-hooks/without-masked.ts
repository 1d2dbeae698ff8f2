import type { Include, Query } from '../../../contract/query.js';
import type { Row } from '../../../contract/values.js';
import type { Call } from '../call.js';
import { findMasks, listMaskingKind, rowsAlong, wholeQueryOf } from './find-masks.js';
import { maskingKind, type ReadKind } from './run.js';
import { isHooked } from './whole-view.js';
import { and, idIn, not } from '../../../query/conditions.js';
import { idOf } from '../../../resource/ids.js';

/**
 * No hook sees the rows that the app loads itself. So they are read and shown to the hooks first, and the query loses
 * the fields that those mask and the rows that they drop.
 */
export async function withoutMasked(call: Call, query: Query): Promise<Query> {
  const kind = listMaskingKind(call, query.resource, false);
  if (!kind && !isHooked({ ...query, includes: query.includes.filter(isJoined) })) return query;
  // The app may add conditions of its own, which move later rows onto the page.
  const limit = query.limit && Math.max(query.limit, query.resource.limits.pageSize);
  const { rows } = await call.storage.find({ ...wholeLevels(query), limit, total: undefined });
  return cut(call, query, rows, kind);
}

function isJoined({ relation, asked, recursive }: Include): boolean {
  return Boolean(asked) && !relation.toMany && !recursive;
}

function wholeLevels(query: Query): Query {
  const includes = query.includes
    .filter(isJoined)
    .map((include) => ({ ...include, query: wholeLevels(include.query) }));
  return { ...query, fields: wholeQueryOf(query.resource).fields, includes };
}

async function cut(call: Call, query: Query, rows: readonly Row[], kind: ReadKind | undefined): Promise<Query> {
  const { resource, view } = query;
  const found = kind ? await findMasks(call, resource, kind, rows) : rows.map(() => []);
  const masked = new Set(found.flatMap((members) => members ?? []));
  const dropped = rows.filter((_row, index) => !found[index]);
  const includes: Include[] = [];
  for (const include of query.includes)
    if (!masked.has(include.relation))
      includes.push(isJoined(include) ? await cutInclude(call, include, rows) : include);
  const droppedIds = resource.id ? dropped.map((row) => idOf(resource, row)) : [];
  return {
    ...query,
    includes,
    where: resource.id ? and(query.where, not(idIn(resource.id, droppedIds))) : query.where,
    view: { ...view, members: view!.members.filter((member) => !masked.has(member)) },
  };
}

async function cutInclude(call: Call, include: Include, parents: readonly Row[]): Promise<Include> {
  const { target } = include.relation;
  const rows = rowsAlong([include], parents);
  const query = await cut(call, include.query, rows, maskingKind(call, target, 'read'));
  if ((await call.narrowing.ofAnyRecord(target)) !== 'id') return { ...include, query };
  const ids = rows.map((row) => idOf(target, row));
  const where = and(query.where, idIn(target.id, ids), await call.narrowing.ofRecords(target, ids));
  return { ...include, query: { ...query, where } };
}
