import { createHash } from 'node:crypto';
import { badQuery } from '../contract/errors.js';
import type { Position, SortTerm } from '../contract/query.js';
import type { Resource } from '../contract/resource.js';
import { isStorable } from '../resource/convert.js';

const VERSION = '1';

export interface Cursor {
  backwards: boolean;
  /** Absent at either end of the list. */
  position?: Position;
}

/**
 * A cursor is `version.payload.checksum`. It holds only sort values, which its holder may read, so it needs no secret
 * and works on every instance. The checksum ties it to its resource and its sort.
 */
export function encodeCursor(resource: Resource, sort: readonly SortTerm[], { backwards, position }: Cursor): string {
  const payload = Buffer.from(JSON.stringify([backwards ? 1 : 0, ...(position ?? [])])).toString('base64url');
  return `${VERSION}.${payload}.${checksumOf(resource, sort, payload)}`;
}

export function decodeCursor(resource: Resource, sort: readonly SortTerm[], token: string, source: string): Cursor {
  if (token === '') return { backwards: false };
  const [version, payload = '', checksum, ...rest] = token.split('.');
  const [direction, ...position] =
    version === VERSION && rest.length === 0 && checksum === checksumOf(resource, sort, payload)
      ? valuesIn(payload)
      : [];
  const fits =
    (position.length === 0 || position.length === sort.length) &&
    position.every((value) => value === null || (typeof value === 'string' && isStorable(value)));
  if ((direction !== 0 && direction !== 1) || !fits) {
    throw badQuery(source, 'it was altered, or belongs to another sort. Start again with an empty cursor');
  }
  return { backwards: direction === 1, position: position.length > 0 ? (position as Position) : undefined };
}

function valuesIn(payload: string): unknown[] {
  try {
    return [...(JSON.parse(Buffer.from(payload, 'base64url').toString()) as unknown[])];
  } catch {
    return [];
  }
}

function checksumOf(resource: Resource, sort: readonly SortTerm[], payload: string): string {
  const terms = sort.map(({ via, within = [], field, path = [], descending }) => [
    descending,
    ...[...via.map(({ relation }) => relation), ...within, field].map(({ property }) => property),
    ...path,
  ]);
  return createHash('sha256')
    .update(JSON.stringify([VERSION, resource.name, terms, payload]))
    .digest('base64url')
    .slice(0, 16);
}
