import { isRefusal, notFound } from '../../contract/errors.js';
import type { OutputRecord } from '../../contract/hooks.js';
import { emptyQuery } from '../../contract/query-input.js';
import type { Relation, Resource } from '../../contract/resource.js';
import { and, idIn } from '../../query/conditions.js';
import { type Branch, branchOf, canInclude } from '../../query/include-tree.js';
import { resolverFor } from '../../query/resolve-query.js';
import type { Resolver } from '../../query/resolver.js';
import { toId } from '../../resource/convert.js';
import type { Call, KeyedScope } from './call.js';
import { planRecords } from './read.js';
import { showElsewhere } from './show.js';

export function hasNestedChildren({ relations }: Resource): boolean {
  return relations.some(({ nested }) => nested);
}

/**
 * The records that a body of this one can write, by relation, as the caller is shown them. Nothing if there are none,
 * or more than an answer may hold, as the record itself must stay readable.
 */
export async function nestedChildren(call: Call, scope: KeyedScope, given: unknown): Promise<OutputRecord | undefined> {
  const { resource } = scope;
  const id = toId(resource, given);
  if (id === undefined) throw notFound(resource, given);
  await call.access.prepare(resource, 'read');
  const paths = nestedPaths(resolverFor(resource, emptyQuery(), call.access), branchOf(resource));
  if (paths.length === 0) return undefined;
  const input = { ...emptyQuery(), fields: ['id'], includes: paths.map((path) => ({ path, source: 'include' })) };
  try {
    const query = await planRecords(call, scope, input, { operation: 'read', trash: 'any' });
    const { rows } = await call.storage.find({ ...query, where: and(idIn(resource.id, [id]), query.where) });
    const [record = {}] = await showElsewhere(call, query, rows, 'read');
    const children = Object.entries(record).filter(
      ([name, value]) => paths.includes(name) && [value ?? []].flat().length > 0,
    );
    return children.length > 0 ? Object.fromEntries(children) : undefined;
  } catch (error) {
    if (isRefusal(error)) return undefined;
    throw error;
  }
}

/** A path follows no relation twice, and does not lead back to where it came from. */
function nestedPaths(resolver: Resolver, branch: Branch): string[] {
  const { resource, trail } = branch;
  if (trail.length >= resolver.limits.relationDepth) return [];
  const isNew = (relation: Relation): boolean => !trail.some((step) => step === relation || step.inverse === relation);
  return resource.relations
    .filter((relation) => relation.nested && isNew(relation) && canInclude(resolver, branch, relation))
    .flatMap((relation) => {
      const name = resolver.nameOf(relation);
      const below = nestedPaths(resolver, branchOf(relation.target, [...trail, relation]));
      return [name, ...below.map((path) => `${name}.${path}`)];
    });
}
