import { isDeepStrictEqual } from 'node:util';
import { VersioningType } from '@nestjs/common';
import type { ApplicationConfig } from '@nestjs/core';
import { guardedFrom } from '../../core/access/field-access.js';
import { anyone, traitsOf } from '../../core/access/rules.js';
import type { QueryInput } from '../../contract/query-input.js';
import { isMapped, type Resource } from '../../contract/resource.js';
import { remember } from '../../contract/values.js';
import type { Call, Pipeline } from '../../core/operations/call.js';
import { claimSources } from '../../resource/owners.js';
import { reachedFrom } from '../../resource/reach.js';
import { filteredWith } from '../../storage/orm/filtered-relations.js';
import { rowFilterOf } from '../../storage/orm/scopes.js';
import type { Exchange } from './exchange.js';
import type { RouteBinding } from './route-definition.js';

/**
 * What an answer depends on, besides its URL: nothing, the headers that `Vary` names, or the app's own code, which is
 * given the request and may look at any part of it.
 */
type Dependence = 'nothing' | 'headers' | 'code';

export const DEFAULT_POLICY = 'private, no-cache';
const READS = ['read', 'list', 'count', 'aggregate', 'export'] as const;
const READ_HOOKS = ['beforeRead', 'aroundRead', 'afterRead', 'beforeList', 'aroundList', 'afterList'] as const;

/** Marks a global guard that leaves it to the rules who may read. */
export const NEUTRAL_GUARD = Symbol('neutralGuard');

/** Keeps browsers and proxies from giving one caller's answer to another, whatever a resource's `cacheControl` says. */
export class CachePolicy {
  /** The request headers that tell callers apart. */
  readonly #identifying: string[] = [];
  #vary?: readonly string[];
  readonly #identity: Dependence = 'nothing';
  readonly #ofResources = new WeakMap<Resource, Dependence>();

  constructor(
    private readonly pipeline: Pipeline,
    private readonly config: ApplicationConfig,
  ) {
    const { auth } = pipeline.options;
    if (!auth) return;
    const hasOwnScheme = Boolean(auth.authenticate ?? auth.guards?.length);
    const takesRequest = [auth.user, auth.roles].some((given) => typeof given === 'function' && given.length !== 1);
    this.#identity = hasOwnScheme || takesRequest ? 'code' : 'headers';
    const sources = pipeline.registry.compiled().flatMap(({ owners }) => owners.flatMap((owner) => owner.sources));
    const chosen = sources.flatMap(({ chosenBy }) =>
      chosenBy?.in === 'header' ? chosenBy.name : chosenBy?.in === 'cookie' ? 'Cookie' : [],
    );
    this.#identifying = [...new Set(['Authorization', ...(hasOwnScheme ? ['Cookie'] : []), ...chosen])];
  }

  /** The request headers that an answer depends on. An app enables versioning only after this class is made. */
  get vary(): readonly string[] {
    const versioning = this.#vary ? undefined : this.config.getVersioning();
    return (this.#vary ??= [
      ...this.#identifying,
      ...(versioning?.type === VersioningType.HEADER ? [versioning.header] : []),
    ]);
  }

  /** The resource's own policy, as far as it is safe for this answer. */
  async narrow(policy: string, exchange: Exchange): Promise<string> {
    const { call, request } = exchange;
    const isIdentified = Boolean(call.actor.caller.user ?? request.user ?? request.headers.authorization);
    const dependence = await this.#dependenceOf(exchange, isIdentified);
    if (dependence === 'nothing') return policy;
    const directives = policy.match(/(?:[^,"]|"[^"]*")+/g)?.map((directive) => directive.trim()) ?? [];
    // What `Vary` cannot name is left to the ETag: the browser asks each time, and the answer is its caller's own.
    if (dependence === 'code')
      return [DEFAULT_POLICY, ...directives.filter((directive) => /^no-(store|transform)$/i.test(directive))].join(
        ', ',
      );
    return ['private', ...directives.filter((directive) => !/^(public|private|s-maxage)/i.test(directive))].join(', ');
  }

  async #dependenceOf({ bound, call, input }: Exchange, isIdentified: boolean): Promise<Dependence> {
    const root = bound.resource!;
    if (this.config.getVersioning()?.type === VersioningType.CUSTOM) return 'code';
    if (bound.route.action || this.#isGuarded(bound) || (await this.#isScopedByOrm(root))) return 'code';
    const own = remember(this.#ofResources, root, () => dependenceOfResources(call, root));
    // An interceptor or a store may add to the answer what it knows of a user.
    const found = strongest([own, dependenceOfQuery(root, input), isIdentified ? 'headers' : 'nothing']);
    return found === 'headers' && this.#identity === 'code' ? 'code' : found;
  }

  #isGuarded({ resource, route }: RouteBinding): boolean {
    return Boolean(
      this.pipeline.options.auth?.guards?.length ||
      this.config.getGlobalGuards().some((guard) => !(NEUTRAL_GUARD in guard)) ||
      this.config.getGlobalRequestGuards().length ||
      resource!.options.decorators ||
      route.operations?.some((operation) => resource!.operations.get(operation)?.decorators?.length),
    );
  }

  /** Middleware may choose a tenant by the ORM's filters, its schema or its session context. */
  async #isScopedByOrm(root: Resource): Promise<boolean> {
    const { transactions } = this.pipeline.storage;
    const mapped = reachedFrom(root).filter(isMapped);
    if (mapped.length === 0) return false;
    const { em } = transactions;
    if (em.getSessionContext() || em.schema !== undefined) return true;
    for (const resource of mapped) {
      const declared = filteredWith(resource.metadata).flatMap(({ filters }) =>
        Object.values({ ...em.config.get('filters'), ...filters }),
      );
      if (declared.some(({ cond }) => typeof cond === 'function')) return true;
      const applied = await rowFilterOf(em, resource);
      if (!applied) continue;
      // Outside a request, a filter that needs parameters throws.
      const plain = transactions.orm!.em.fork({ disableContextResolution: true });
      if (!isDeepStrictEqual(applied, await rowFilterOf(plain, resource).catch(() => undefined))) return true;
    }
    return false;
  }
}

function strongest(all: readonly Dependence[]): Dependence {
  return all.includes('code') ? 'code' : all.includes('headers') ? 'headers' : 'nothing';
}

function dependenceOfRule(rule: object | undefined): Dependence {
  return !rule || rule === anyone ? 'nothing' : traitsOf(rule).ignoresRequest ? 'headers' : 'code';
}

function dependenceOfResources({ access }: Call, root: Resource): Dependence {
  const parts = reachedFrom(root).flatMap((resource): Dependence[] => {
    const { owners, options, hooks, fields, relations } = resource;
    if (READ_HOOKS.some((name) => hooks[name])) return ['code'];
    return [
      ...READS.map((read) => dependenceOfRule(access.rule(resource, read))),
      ...[...fields, ...relations].map(({ read }) => dependenceOfRule(read)),
      ...owners.flatMap(({ sources, bypass }) => [
        dependenceOfRule(bypass),
        ...sources.map((source): Dependence => (source.chosenBy || claimSources.has(source) ? 'headers' : 'code')),
      ]),
      options.groups ? 'code' : 'nothing',
    ];
  });
  return strongest([...parts, guardedFrom(root).length > 0 ? 'headers' : 'nothing']);
}

/** `can` and the trash ask the rules of writes, and a scope's function is told who calls. */
function dependenceOfQuery(root: Resource, input: QueryInput | undefined): Dependence {
  if (input?.can || input?.deleted) return 'code';
  const isComputed = ({ options }: Resource): boolean =>
    Object.values(options.scopes || {}).some(({ where }) => typeof where === 'function' && where.length !== 1);
  return input?.scopes?.length && reachedFrom(root).some(isComputed) ? 'code' : 'nothing';
}
