import { ConfigurationError, RefineException } from '../../contract/errors.js';
import { emptyQuery } from '../../contract/query-input.js';
import type { Resource } from '../../contract/resource.js';
import type { Where } from '../../contract/where.js';
import { refusingCounts, resolvePathOrCount } from '../../query/counts.js';
import { resolveFilters } from '../../query/resolve-filter.js';
import { resolveSelection } from '../../query/resolve-query.js';
import { resolveSort } from '../../query/resolve-sort.js';
import { AUTHOR, Resolver } from '../../query/resolver.js';
import { filterOf, includesOf, sortOf } from '../../query/where.js';
import { traitsOf } from './rules.js';

/** Resolves at boot every condition, sort and include that the options spell out, so that a typo stops it. */
export function checkConditions(resource: Resource): void {
  const { options, className } = resource;
  const resolver = new Resolver(AUTHOR, resource.limits);
  const check = (option: string, resolve: () => unknown): void => {
    try {
      resolve();
    } catch (error) {
      throw error instanceof RefineException
        ? new ConfigurationError(`${className}.${option}`, error.message, `Correct \`${option}\``)
        : error;
    }
  };
  const checkWhere = (option: string, where: Where, on = resource): void =>
    check(option, () => refusingCounts(resolveFilters(resolver, on, [filterOf(on, where)])));
  const checkRule = (option: string, rule: object | undefined, on = resource): void => {
    const halves = typeof rule === 'object' ? (Object.values(rule) as object[]) : rule ? [rule] : [];
    for (const sample of halves.flatMap((half) => traitsOf(half).samples ?? [])) checkWhere(option, sample, on);
  };

  if (options.where) checkWhere('where', options.where);
  check('defaultSort', () => resolveSort(resolver, resource, sortOf(resource.defaultSort)));
  for (const { field } of sortOf(resource.defaultSort)) {
    if (
      resolvePathOrCount(resolver, resource, field, 'sort', 'defaultSort').members.every((member) =>
        AUTHOR.sees(member),
      )
    )
      continue;
    throw new ConfigurationError(
      `${className}.defaultSort`,
      `"${field}" is hidden, and an order by it would reveal it`,
      'Make it readOnly instead',
    );
  }
  for (const [name, rule] of Object.entries(resource.access ?? {})) checkRule(`access.${name}`, rule as object);
  for (const action of resource.actions) checkRule(`${action.name}.access`, action.access);
  for (const owner of resource.owners) checkRule('owner.bypass', owner.bypass);
  for (const member of [...resource.fields, ...resource.relations]) {
    checkRule(`${member.property}.read`, member.read);
    checkRule(`${member.property}.write`, member.write);
    if (member.kind === 'relation') checkRule(`${member.property}.link`, member.link, member.target);
  }
  for (const kind of ['scopes', 'preloads'] as const) {
    for (const [name, named] of Object.entries<{
      where?: unknown;
      sort?: string | readonly string[];
      include?: unknown;
    }>(options[kind] || {})) {
      const option = `${kind}.${name}`;
      if (typeof named.where === 'object') checkWhere(option, named.where as Where);
      check(option, () => resolveSort(resolver, resource, sortOf(named.sort)));
      if (Array.isArray(named.include))
        check(option, () =>
          resolveSelection(
            resolver,
            resource,
            { ...emptyQuery(), includes: includesOf(resource, named.include as string[]) },
            'list',
          ),
        );
    }
  }
}
