import { unescape } from 'node:querystring';
import { ConfigurationError } from '../contract/errors.js';
import type { Owner, Relation, Resource } from '../contract/resource.js';
import type { OwnerOptions, OwnerSource } from '../contract/rule.js';
import { suggest } from '../contract/suggest.js';
import { isObject, toArray } from '../contract/values.js';

/** A claim by its name, or by a dotted path into it. */
export function claimOf(user: object | undefined, claim: string): unknown {
  if (user && claim in user) return (user as Record<string, unknown>)[claim];
  return claim.split('.').reduce<unknown>((value, key) => (isObject(value) ? value[key] : undefined), user);
}

/** The sources that go by who calls, and by nothing else in the request, each with its claim. */
export const claimSources = new WeakMap<OwnerSource, string>();

/** Takes the owner from a claim of the caller. */
export function ownerFromJwt(claim = 'sub'): OwnerSource {
  const source: OwnerSource = ({ user }) => claimOf(user, claim);
  claimSources.set(source, claim);
  return source;
}

/** Takes the owner from a header. The caller chooses it, so it needs `verify` or `trusted`. */
export function ownerFromHeader(name: string): OwnerSource {
  const header = name.toLowerCase();
  return chosen('header', name, ({ request }) => request?.headers[header]);
}

/** Takes the owner from a query parameter. The caller chooses it, so it needs `verify` or `trusted`. */
export function ownerFromQuery(name: string): OwnerSource {
  return chosen('query', name, ({ request }) => new URLSearchParams(request?.url.replace(/^[^?]*/, '')).get(name));
}

/** Takes the owner from a cookie. The caller chooses it, so it needs `verify` or `trusted`. */
export function ownerFromCookie(name: string): OwnerSource {
  return chosen('cookie', name, ({ request }) => {
    const cookie = request?.headers.cookie?.split(/; */).find((pair) => pair.startsWith(`${name}=`));
    return cookie && unescape(cookie.slice(name.length + 1).replace(/^"(.*)"$/, '$1'));
  });
}

function chosen(location: 'header' | 'query' | 'cookie', name: string, source: OwnerSource): OwnerSource {
  return Object.assign(source, { chosenBy: { in: location, name } });
}

export function ownersOf(resource: Resource): Owner[] {
  return toArray(resource.options.owner || undefined).map((given) => {
    const { field: path, from, ...settings }: OwnerOptions = typeof given === 'string' ? { field: given } : given;
    const optionPath = `${resource.className}.${path}`;
    const sources = from ? toArray(from) : [ownerFromJwt()];
    const open = sources.find((source) => source.chosenBy)?.chosenBy;
    if (open && !settings.verify && !settings.trusted) {
      throw new ConfigurationError(
        optionPath,
        `any caller could name any owner in the ${open.in} "${open.name}"`,
        'Add `verify`, or `trusted: true` if a gateway sets it',
      );
    }
    return { ...settings, sources, ...follow(resource, path, optionPath) };
  });
}

function follow(resource: Resource, path: string, optionPath: string): Pick<Owner, 'via' | 'field'> {
  const via: Relation[] = [];
  const properties = path.split('.');
  let current = resource;
  for (const [index, property] of properties.entries()) {
    const member = current.byProperty.get(property);
    if (!member) {
      const problem = `\`owner\` names it, but ${current.className} has no property "${property}".${suggest(property, current.byProperty.keys())}`;
      throw new ConfigurationError(
        optionPath,
        problem,
        `Give ${resource.className} its own \`owner\`, or \`owner: false\``,
      );
    }
    const last = index === properties.length - 1 || (properties[index + 1] === 'id' && index === properties.length - 2);
    const field = member.kind === 'field' ? member : member.foreignKey;
    if (last && field?.source === 'stored') return { via, field };
    if (member.kind === 'field' || member.toMany) break;
    via.push(member);
    current = member.target;
  }
  throw new ConfigurationError(
    optionPath,
    'an owner is a column or a foreign key, reached through to-one relations',
    'Use an `access` rule for anything else',
  );
}
