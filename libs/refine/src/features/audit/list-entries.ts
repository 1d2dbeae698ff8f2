import { badQuery } from '../../contract/errors.js';
import type { Condition, Query } from '../../contract/query.js';
import type { QueryInput } from '../../contract/query-input.js';
import type { InverseRelation, Resource } from '../../contract/resource.js';
import type { Id } from '../../contract/values.js';
import { and, type Call, idIn, NEVER, not, planList, scopeOf } from '../core-api.js';
import { type Exchange, listReply, type Reply } from '../http-api.js';
import { logNameOf } from './child-entries.js';
import { ChildScope } from './child-scope.js';
import { EntryFinder } from './entry-finder.js';
import { AuditScope } from './scope.js';
import { findUnseen, showEntries } from './show-entries.js';
import { dropRevealingUrls } from './show-urls.js';
import { addTransports, byTransports } from './transports.js';

/** A total counts this far past its page, unless an exact one is asked for. To count all would cost more as the log grows. */
const COUNTED_AHEAD = 1_000;

interface EntryPage {
  ids: Id[];
  total?: number;
  meta: { page?: number; estimated?: true };
}

/** What the route takes besides the query of a list. */
interface OwnParameters {
  nested: boolean;
  transports: Condition;
}

/** Answers `GET /_audit`. It finds the ids of the page's entries, and lets an ordinary list load them. */
export async function listEntries(exchange: Exchange, log: Resource, audited: Iterable<Resource>): Promise<Reply> {
  const { call } = exchange;
  const allowed = await allowedAmong(call, audited);
  if (allowed.length === 0) throw call.access.refusal(log, 'read');

  exchange.scope = scopeOf(log);
  const nested = exchange.takeFlag('nested') ?? false;
  const transports = byTransports(log, exchange.takeList('transport'));
  const asked = await exchange.query('list');
  if (asked.fields) throw badQuery('fields', 'it does not apply to this route');

  const scope: { resource: Resource; condition: Condition } = { resource: log, condition: NEVER };
  exchange.scope = scope;
  let page!: EntryPage;
  // The search is a part of the operation, so that rate limits come before it and its errors are translated.
  const result = await exchange.execute('list', async () => {
    page = await findPage(call, log, allowed, asked, { nested, transports });
    scope.condition = idIn(log.id!, page.ids);
    return { query: { ...asked, filters: [], page: undefined, offset: undefined, total: 'none' } };
  });
  const data = await showEntries(call, log, result.data);
  await dropRevealingUrls(call, data);
  await addTransports(call, log, data);
  return listReply(exchange, { data, total: page.total, meta: { ...result.meta, ...page.meta } });
}

async function allowedAmong(call: Call, audited: Iterable<Resource>): Promise<Resource[]> {
  const { access } = call;
  const allowed: Resource[] = [];
  for (const resource of audited)
    if (
      call.isOpen(resource, 'list') &&
      (await access.allows(resource, 'audit')) &&
      (await access.allows(resource, 'list'))
    )
      allowed.push(resource);
  return allowed;
}

async function findPage(
  call: Call,
  log: Resource,
  allowed: readonly Resource[],
  asked: QueryInput,
  { nested, transports }: OwnParameters,
): Promise<EntryPage> {
  const auditScope = new AuditScope(call, log, asked);
  const scope = await auditScope.of(allowed);
  let children: InverseRelation[] = [];
  const parent = nested ? await auditScope.record(allowed) : undefined;
  if (parent?.id !== undefined) {
    const childScope = new ChildScope(call, log, parent.resource);
    scope.conditions.push(await childScope.of(parent.id));
    children = childScope.relations;
  }
  const finder = new EntryFinder(call, log, scope);
  const { query: listed, paging } = await planList(call, scopeOf(log), withChildren(asked, children));
  const planned = { ...listed, where: and(listed.where, transports) };
  const unseen = await findUnseen(call, finder, planned, allowed, children);
  const query = { ...planned, where: and(planned.where, not(idIn(log.id!, unseen))) };

  if (paging.kind === 'page') return findNumberedPage(finder, query, asked.total);
  const ids = await finder.find(query, 0, query.limit!);
  if (paging.kind === 'all') return { ids, total: asked.total === 'none' ? undefined : ids.length, meta: {} };
  return { ids, total: query.total && (await finder.count(query.where)), meta: {} };
}

async function findNumberedPage(finder: EntryFinder, query: Query, counting: QueryInput['total']): Promise<EntryPage> {
  const { offset = 0, limit = 0 } = query;
  const meta = { page: limit > 0 ? Math.floor(offset / limit) + 1 : 1 };
  if (counting === 'none') return { ids: await finder.find(query, offset, limit), meta };

  const { ids, total } = await finder.findCounting(query, offset, limit, COUNTED_AHEAD);
  if (total === undefined && counting !== 'exact')
    return { ids, total: offset + limit + COUNTED_AHEAD, meta: { ...meta, estimated: true } };
  return { ids, total: total ?? (await finder.count(query.where)), meta };
}

/** Lets the filter on `resource` pass the entries that are filed under that resource's relations. */
function withChildren(input: QueryInput, relations: readonly InverseRelation[]): QueryInput {
  if (relations.length === 0) return input;
  const value = [relations[0]!.owner.name, ...relations.map(logNameOf)];
  const filters = input.filters.map((filter) =>
    filter.kind === 'test' && filter.field === 'resource' ? { ...filter, operator: 'in', value } : filter,
  );
  return { ...input, filters };
}
