import { badQuery, quoted } from '../contract/errors.js';
import type { QueryInput } from '../contract/query-input.js';
import type { Query, SortTerm } from '../contract/query.js';
import type { Resource } from '../contract/resource.js';
import { partsOf } from '../resource/ids.js';
import { type Cursor, decodeCursor } from './cursor.js';
import type { Resolver } from './resolver.js';

export type Paging =
  | { kind: 'all' }
  | { kind: 'page'; offset: number; size: number }
  /** `sort` is the caller's, which a backward page reads in reverse. */
  | { kind: 'cursor'; size: number; cursor: Cursor; sort: readonly SortTerm[] };

export function resolvePaging(
  resolver: Resolver,
  resource: Resource,
  input: QueryInput,
  sort: readonly SortTerm[],
): Paging {
  const { page, offset, limit, cursor, unpaged, sources } = input;
  const asked = page !== undefined || offset !== undefined || limit !== undefined || cursor !== undefined;
  const forbidden = resource.options.pagination === false && resolver.isClient;
  if (forbidden && asked)
    throw badQuery(sources?.limit ?? 'page', `${resource.name} is not paged. Leave the paging parameters out`);
  if (unpaged && asked) throw badQuery('pagination', 'false asks for every row. Leave the other paging parameters out');
  if (unpaged || forbidden) return { kind: 'all' };

  const sizeSource = sources?.limit ?? 'pageSize';
  const size = wholeNumber(sizeSource, limit, 0) ?? Math.min(resource.pageSize, resolver.limits.pageSize);
  resolver.check(size, 'pageSize', `${sizeSource}: the page is too large`);
  if (cursor !== undefined) {
    const source = sources?.cursor ?? 'cursor';
    if (page !== undefined || offset !== undefined)
      throw badQuery(source, 'it cannot be combined with a page or an offset');
    if (!resource.id) throw badQuery(source, `${resource.name} has no key to break ties. Use page instead`);
    wholeNumber(sizeSource, size, 1);
    const secret = resolver.isClient && sort.find((term) => isHeldBack(resource, term));
    if (secret)
      throw badQuery(
        source,
        `it would hold the stored value of ${quoted(secret.field.name)}, which answers do not show. Use another sort, or page`,
      );
    const { backwards, position } = decodeCursor(resource, sort, cursor, source);
    return { kind: 'cursor', size, sort, cursor: { backwards: input.backwards ?? backwards, position } };
  }
  const start = page === undefined ? undefined : wholeNumber('page', (wholeNumber('page', page, 1)! - 1) * size, 0);
  if (start !== undefined && offset !== undefined && start !== offset)
    throw badQuery('offset', 'it disagrees with page. Give one of them');
  return { kind: 'page', size, offset: start ?? wholeNumber('offset', offset, 0) ?? 0 };
}

/** Whether a serializer or an output DTO stands between a sort value and the caller. */
function isHeldBack(root: Resource, { via, within = [], field }: SortTerm): boolean {
  const resource = via.at(-1)?.relation.target ?? root;
  const outermost = within[0] ?? field;
  if (partsOf(resource.id!).includes(outermost)) return false;
  const shown = resource.dto[via.length > 0 ? 'read' : 'list']?.shape.fields;
  const left = shown?.every(
    ({ property, hidden, serialize }) => property !== outermost.property || hidden || serialize,
  );
  return (left ?? false) || [...within, field].some(({ serialize }) => serialize);
}

function wholeNumber(parameter: string, value: number | undefined, least: number): number | undefined {
  if (value === undefined || (Number.isSafeInteger(value) && value >= least)) return value;
  throw badQuery(
    parameter,
    Number.isInteger(value) && value > least ? 'it is too large' : `it must be a whole number, ${least} or more`,
  );
}

/** The rows that a store is to give. One more than fits tells whether there are more. */
export function windowOf(
  resource: Resource,
  paging: Paging,
  sort: readonly SortTerm[],
  total: QueryInput['total'],
): Pick<Query, 'sort' | 'offset' | 'limit' | 'keyset' | 'total'> {
  const counting = total === 'none' ? undefined : (total ?? (paging.kind === 'page' ? 'exact' : undefined));
  if (paging.kind === 'all') return { sort, limit: resource.limits.unpagedRows + 1 };
  if (paging.kind === 'page') return { sort, offset: paging.offset, limit: paging.size, total: counting };
  const { backwards, position } = paging.cursor;
  const order = backwards ? sort.map((term) => ({ ...term, descending: !term.descending })) : sort;
  return { sort: order, limit: paging.size + 1, keyset: { after: position }, total: counting };
}
