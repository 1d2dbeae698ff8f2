import type { FilterQuery } from '@mikro-orm/core';
import { createParamDecorator, type ExecutionContext, Inject, type PipeTransform } from '@nestjs/common';
import { badQuery, ConfigurationError, pastLimit } from '../../contract/errors.js';
import type { ApiStyleName } from '../../contract/options.js';
import type { Query } from '../../contract/query.js';
import { emptyQuery } from '../../contract/query-input.js';
import type { AnyEntity, EntityDefinition } from '../../contract/resource-options.js';
import type { RefineRequest } from '../../contract/rule.js';
import type { Identity } from '../auth/identity.js';
import { type Call, type Pipeline, scopeOf } from '../../core/operations/call.js';
import { planList } from '../../core/operations/list.js';
import { withoutMasked } from '../../core/operations/read-hooks/without-masked.js';
import { parseExpression } from '../../query/expression.js';
import type { Dispatcher } from '../http/dispatcher.js';
import { visibleNames } from '../http/exchange.js';
import { parametersOf } from '../http/parameters.js';
import { readQuery } from '../http/spellings/read-query.js';
import { isMappedQuery, type MappedQuery } from '../../storage/mapped-query.js';
import { OrmTerms } from '../../storage/orm/orm-terms.js';
import { type CheckedQuery, checkedQueryOf } from './checked-query.js';

/** The options of `@RefineQuery`. */
export interface RefineQueryOptions {
  /** `native` by default. */
  dialect?: ApiStyleName;
  /** The route's own parameters, which are not part of the query. */
  ignore?: readonly string[];
}

interface RouteQuery extends RefineQueryOptions {
  entity: AnyEntity;
  context: ExecutionContext;
}

/** Checks queries for the app's own routes, by the same rules as the generated ones. Inject it anywhere. */
export class QueryChecker {
  /** @internal */
  constructor(
    private readonly pipeline: Pipeline,
    private readonly identity: Identity,
    private readonly dispatcher: Dispatcher,
  ) {}

  /**
   * The rows that match an expression and that the request's caller may list, as a MikroORM condition.
   *
   * @example
   * const posts = await em.find(Post, await queries.expression(Post, "views > 30 and tags.name == 'news'", request));
   */
  async expression<T extends object>(
    entity: EntityDefinition<T>,
    text: string,
    request: RefineRequest,
  ): Promise<FilterQuery<T>> {
    const resource = this.pipeline.registry.get(entity as AnyEntity);
    const call = this.pipeline.call({ caller: await this.identity.callerOf(request), request, origin: { resource } });
    const filters = [parseExpression(text, 'expression', resource.limits)];
    const { query } = await planList(call, scopeOf(resource), { ...emptyQuery(), filters });
    return this.#terms.where<T>(mapped(query));
  }

  /** @internal */
  async ofRoute(route: RouteQuery): Promise<CheckedQuery<object>> {
    try {
      return await this.#check(route);
    } catch (error) {
      const http = route.context.switchToHttp();
      throw this.dispatcher.refusal(error, undefined, http.getRequest(), http.getResponse());
    }
  }

  async #check({ entity, context, dialect = 'native', ignore = [] }: RouteQuery): Promise<CheckedQuery<object>> {
    const resource = this.pipeline.registry.get(entity);
    const request = context.switchToHttp().getRequest<RefineRequest>();
    const call = this.pipeline.call({ caller: await this.identity.admit(context), request, origin: { resource } });
    const scope = scopeOf(resource);
    const parameters = parametersOf(request.originalUrl ?? request.url).filter(
      ({ name, source }) => !ignore.includes(name) && !this.dispatcher.ownerParameters.has(source),
    );
    await call.access.demand(resource, 'list');
    const input = readQuery(parameters, {
      resource,
      dialect,
      mounts: [],
      names: await visibleNames(call, scope, 'list'),
    });
    if (input.cursor !== undefined) throw badQuery('cursor', 'it does not apply to this route. Use page instead');
    if (input.can) throw badQuery('can', 'it does not apply to this route');
    const { query, paging } = await planList(call, scope, input);
    const bounded = paging.kind === 'all' ? await unpaged(call, query) : query;
    return checkedQueryOf(this.#terms, mapped(await withoutMasked(call, bounded)), call.access);
  }

  get #terms(): OrmTerms {
    return new OrmTerms(this.pipeline.storage.transactions.em);
  }
}

function mapped(query: Query): MappedQuery {
  if (isMappedQuery(query)) return query;
  throw new ConfigurationError(
    query.resource.className,
    'it has a store of its own, so its queries have no MikroORM form',
    'Use its ResourceService instead',
  );
}

/** The app loads the rows itself, so their number is checked beforehand. */
async function unpaged({ storage }: Call, query: Query): Promise<Query> {
  const { limits } = query.resource;
  const { total } = await storage.find({ ...query, sort: [], includes: [], limit: 0, total: 'exact' });
  if (total! > limits.unpagedRows)
    throw pastLimit('There are too many rows for one answer. Ask for pages', 'unpagedRows', limits);
  return { ...query, limit: undefined };
}

/** Nest makes a pipe itself, so this one hands on to the module's own checker. */
class QueryPipe implements PipeTransform {
  constructor(@Inject(QueryChecker) private readonly checker: QueryChecker) {}

  transform(route: RouteQuery): Promise<CheckedQuery<object>> {
    return this.checker.ofRoute(route);
  }
}

const routeQuery = createParamDecorator((options: Omit<RouteQuery, 'context'>, context): RouteQuery => ({
  ...options,
  context,
}));

/**
 * Gives a hand-written route the caller's query of a resource, as a `CheckedQuery`.
 *
 * @example
 * ```ts
 * @Get('feed')
 * feed(@RefineQuery(Post) query: CheckedQuery<Post>) {
 *   return this.em.find(Post, query.where, query.findOptions());
 * }
 * ```
 */
export function RefineQuery(entity: AnyEntity, options: RefineQueryOptions = {}): ParameterDecorator {
  return routeQuery({ ...options, entity }, QueryPipe);
}
