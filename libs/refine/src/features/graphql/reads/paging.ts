import { badQuery } from '../../../contract/errors.js';
import type { QueryInput } from '../../../contract/query-input.js';
import type { Resource } from '../../../contract/resource.js';
import type { SelectedField } from '../documents/prepared.js';
import { argumentOf } from './arguments.js';

type Paging = Pick<QueryInput, 'limit' | 'offset' | 'unpaged' | 'cursor' | 'backwards'>;

/** What Refine's providers send when paging is off. */
const NO_LIMIT = 2 ** 31 - 1;
/** The cursor of a row on a page that was found by its offset, as every page of a view without a key is. */
const OFFSET_CURSOR = /^offset\.(\d{1,15})$/;

export function offsetCursorOf(index: number): string {
  return `offset.${index}`;
}

/** Reads `paging`, or Relay's arguments. Nothing, if the field has none of them. */
export function pagingOf(resource: Resource, field: SelectedField): Paging | undefined {
  const { limit, offset } = argumentOf<Record<string, number | null>>(field, 'paging') ?? {};
  const relay = relayPagingOf(resource, field);
  if ((limit ?? offset ?? undefined) === undefined) return relay;
  if (relay) throw badQuery('paging', 'it cannot be combined with first, after, last or before');
  return limit === NO_LIMIT && !offset ? { unpaged: true } : { limit: limit ?? undefined, offset: offset ?? undefined };
}

/** The paging arguments that the field was given, for messages about them. */
export function pagingSourcesOf(field: SelectedField): QueryInput['sources'] {
  const has = (name: string): boolean => argumentOf(field, name) !== undefined;
  if (has('paging')) return { limit: 'paging.limit' };
  return has('last') || has('before') ? { limit: 'last', cursor: 'before' } : { limit: 'first', cursor: 'after' };
}

function relayPagingOf(resource: Resource, field: SelectedField): Paging | undefined {
  const [first, last] = [argumentOf<number>(field, 'first'), argumentOf<number>(field, 'last')];
  const [after, before] = [argumentOf<string>(field, 'after'), argumentOf<string>(field, 'before')];
  const [forwards, backwards] = [(first ?? after) !== undefined, (last ?? before) !== undefined];
  if (!forwards && !backwards) return undefined;
  if (forwards && backwards) throw badQuery('last', 'give first and after, or last and before');
  const [limit, cursor] = [first ?? last, after ?? before ?? ''];
  if (limit !== undefined && limit < 0) throw badQuery(forwards ? 'first' : 'last', 'it must be 0 or more');

  const index = OFFSET_CURSOR.exec(cursor)?.[1];
  if (index !== undefined) {
    if (forwards) return { limit, offset: Number(index) + 1 };
    const size = Math.min(limit ?? resource.pageSize, Number(index));
    return { limit: size, offset: Number(index) - size };
  }
  const isAtStart = forwards && cursor === '';
  return limit === 0 || (isAtStart && !resource.id) ? { limit } : { limit, cursor, backwards };
}
