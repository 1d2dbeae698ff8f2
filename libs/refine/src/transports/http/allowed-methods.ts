import { methodNotAllowed, type RefineException } from '../../contract/errors.js';
import { remember } from '../../contract/values.js';
import { toId } from '../../resource/convert.js';
import type { HttpRequest } from './request.js';
import { patternOf, type RouteAddress } from './route-addresses.js';
import type { BoundRoute } from './route.js';

/** A generated controller, one of the module's pages, or a controller of the app. */
type RouteOwner = 'generated' | 'page' | 'app';

interface KnownPath {
  readonly segments: readonly string[];
  /** The methods that have a route there, even one that only answers 405. */
  readonly routed: Set<string>;
  readonly allowed: Set<string>;
  readonly owners: Set<RouteOwner>;
}

/** Knows which methods each path takes, so that a request by another method is a 405 and not a 404. */
export class AllowedMethods {
  readonly #paths = new Map<string, KnownPath>();

  add(owner: RouteOwner, { method, pattern }: RouteAddress, offered = true): void {
    const known = remember(this.#paths, pattern, (): KnownPath => {
      return { segments: pattern.split('/'), routed: new Set(), allowed: new Set(), owners: new Set() };
    });
    known.owners.add(owner);
    for (const each of method === 'GET' ? ['GET', 'HEAD'] : [method]) {
      known.routed.add(each);
      if (offered) known.allowed.add(each);
    }
  }

  /** Whether a generated route matches a path, or every path of a pattern. */
  isGenerated(path: string): boolean {
    return (
      this.#paths.get(patternOf(path))?.owners.has('generated') ||
      this.#matching(path).some(({ owners }) => owners.has('generated'))
    );
  }

  /** The 405 for a request that no route has taken, if its path is ours. */
  refusalOf(request: HttpRequest): RefineException | undefined {
    const path = request.url.split('?', 1)[0]!.replace(/\/$/, '');
    // Which paths exist below a wildcard depends on what the caller may see, so only its handler can tell.
    const [known] = this.#matching(path)
      .filter(({ segments }) => segments.at(-1) !== '*')
      .sort((left, right) => parameterCount(left) - parameterCount(right));
    if (!known?.owners.has('generated') && !known?.owners.has('page')) return undefined;
    // A method that has a route was passed over for its version.
    if (known.routed.has(request.method) || known.routed.has('ALL')) return undefined;
    const refusal = methodNotAllowed([...known.allowed]);
    Object.assign(refusal.getResponse(), { requestId: request.requestId });
    return refusal;
  }

  #matching(path: string): KnownPath[] {
    const given = path.split('/');
    return [...this.#paths.values()].filter(({ segments }) => matches(segments, given));
  }
}

/**
 * `DELETE /posts/:id` also matches `/posts/count`, and `GET /posts/:id/*` matches `/posts/1/restore`. This gives the
 * check that refuses such a request for a route, unless the word can be the key of a record.
 */
export function siblingCheckOf(
  { route, resource }: BoundRoute,
  all: readonly BoundRoute[],
): ((request: HttpRequest) => RefineException | undefined) | undefined {
  if (!resource || (route.path !== ':id' && route.path !== ':id/*')) return undefined;
  const allowByPath = new Map(all.map((other) => [other.route.path, other.allow]));
  const siblings = [...allowByPath]
    .filter(([path, allow]) => path !== '' && allow.length > 0 && !allow.includes(route.method))
    .map(([path, allow]) => ({ segments: path.split('/'), allow }))
    .filter(({ segments: [first] }) => first === ':id' || toId(resource, first) === undefined);
  if (route.path === ':id') {
    // Every read by id passes here.
    const allowByWord = new Map(siblings.map(({ segments, allow }) => [segments.join('/'), allow]));
    return ({ params }) => {
      const allow = allowByWord.get(params.id!);
      return allow && methodNotAllowed(allow);
    };
  }
  return ({ params }) => {
    // Express gives a wildcard as a list of segments, and Fastify as text.
    const given = [params.id!].concat(params.rest ?? params['*']?.split('/') ?? []);
    // On Fastify, a wildcard also matches a trailing slash alone.
    if (given.at(-1) === '') given.pop();
    const sibling = siblings.find(({ segments }) => matches(segments, given));
    return sibling && methodNotAllowed(sibling.allow);
  };
}

function matches(pattern: readonly string[], given: readonly string[]): boolean {
  const fits = pattern.at(-1) === '*' ? given.length >= pattern.length : given.length === pattern.length;
  return fits && pattern.every((part, index) => (isParameter(part) ? given[index] !== '' : part === given[index]));
}

function isParameter(segment: string): boolean {
  return segment === '*' || segment.startsWith(':');
}

function parameterCount({ segments }: KnownPath): number {
  return segments.filter(isParameter).length;
}
