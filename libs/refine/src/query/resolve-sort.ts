import { badQuery, quoted } from '../contract/errors.js';
import type { SortInput } from '../contract/query-input.js';
import type { ReachedOperand, SortTerm } from '../contract/query.js';
import type { Relation, Resource } from '../contract/resource.js';
import { RELATED_COUNT } from '../resource/counts.js';
import { isSortable } from '../resource/field.js';
import { partsOf } from '../resource/ids.js';
import { ALWAYS } from './conditions.js';
import { resolvePathOrCount } from './counts.js';
import type { ResolvedPath } from './paths.js';
import type { Resolver } from './resolver.js';
import { sortOf } from './where.js';

/** The one value that a path has for each row. */
export function singleValueOf({ relations, operand, end }: ResolvedPath, name: string, source: string): ReachedOperand {
  const hops = operand ? relations : [...relations, end!];
  const { field, within, path } = operand ?? { field: end!.target.id };
  const followed = field === RELATED_COUNT ? hops.slice(0, -1) : hops;
  if (followed.some((relation) => relation.toMany) || field.array || within?.some((outer) => outer.array)) {
    throw badQuery(source, `${quoted(name)} has several values for each row`);
  }
  if (field.type === 'embedded' || (field.shape && !path?.length))
    throw badQuery(source, `${quoted(name)} is not one value. Name a field inside it`);
  // A binary key has an order, as each page is sorted by its key.
  if (!isSortable(field) && !field.mapping?.primary) throw badQuery(source, `${quoted(name)} has no order`);
  return { field, within, path, via: hops.map((relation) => ({ relation, where: ALWAYS })) };
}

export function resolveSort(
  resolver: Resolver,
  resource: Resource,
  inputs: readonly SortInput[],
  entry?: Relation,
): SortTerm[] {
  return inputs.flatMap((input) => {
    resolver.countCondition();
    return termsOf(resolvePathOrCount(resolver, resource, input.field, 'sort', input.source, entry), input);
  });
}

/** A sort that the resource's own code gives. An order by what the caller cannot read would reveal it, and is left out. */
export function resolveOwnSort(
  resolver: Resolver,
  resource: Resource,
  inputs: readonly SortInput[],
  entry?: Relation,
): SortTerm[] {
  return inputs.flatMap((input) => {
    const path = resolvePathOrCount(resolver.asAuthor(), resource, input.field, 'sort', input.source);
    let [owner, via] = [resource, entry];
    for (const member of path.members) {
      if (!resolver.isSystem && resolver.sees(owner, member, via) !== true) return [];
      if (member.kind === 'relation') [owner, via] = [member.target, member];
    }
    return termsOf(path, input);
  });
}

function termsOf(path: ResolvedPath, { field: name, descending, source }: SortInput): SortTerm[] {
  const value = singleValueOf(path, name, source);
  return partsOf(value.field).map((field) => ({ descending, ...value, field }));
}

/** Falls back to the default sort, and breaks ties by the key, so that every row has one place. */
export function completeSort(
  resolver: Resolver,
  resource: Resource,
  asked: readonly SortTerm[],
  entry?: Relation,
): SortTerm[] {
  const terms =
    asked.length > 0 ? [...asked] : resolveOwnSort(resolver, resource, defaultSortOf(resource, entry), entry);
  const tieBreakers = resource.id
    ? partsOf(resource.id)
    : resource.fields.filter(
        (field) => field.column && isSortable(field) && field.type !== 'json' && resolver.viewer.sees(field) === true,
      );
  // In the direction of the last term, so that one index on a column and the key serves both orders.
  const descending = terms.at(-1)?.descending ?? false;
  for (const field of tieBreakers) {
    const present = terms.some(
      (term) =>
        term.via.length === 0 &&
        !term.path &&
        (field.column ? term.field.column?.name === field.column.name : term.field === field),
    );
    if (!present) terms.push({ field, via: [], descending });
  }
  return terms;
}

/** The ORM's own `orderBy` counts, where it names plain properties. */
function defaultSortOf(resource: Resource, entry: Relation | undefined): SortInput[] {
  const declared = entry?.mapping.orderBy ?? (resource.defaultSort.length > 0 ? undefined : resource.metadata?.orderBy);
  if (!declared) return sortOf(resource.defaultSort);
  const orders = [declared].flat().flatMap((order) => Object.entries<unknown>(order as Record<string, unknown>));
  return orders
    .filter(([, direction]) => typeof direction !== 'object')
    .map(([field, direction]) => ({ field, descending: /^(desc|-1)/i.test(String(direction)), source: 'orderBy' }));
}
