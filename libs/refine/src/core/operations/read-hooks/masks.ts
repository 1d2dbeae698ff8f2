import { isDeepStrictEqual } from 'node:util';
import type { Access } from '../../access/access.js';
import type { OutputRecord } from '../../../contract/hooks.js';
import type { Query } from '../../../contract/query.js';
import type { Member } from '../../../contract/resource.js';
import { isPlainObject } from '../../../contract/values.js';
import { nameOf } from './whole-view.js';

/** A copy that a hook may change without changing a row, or a record that shares a part with it. */
export function copyOf<T>(value: T): T {
  if (Array.isArray(value)) return value.map(copyOf) as T;
  if (!isPlainObject(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, copyOf(inner)])) as T;
}

/** The members whose values the hooks changed or took out, in making `after` of `before`. */
export function maskedMembers(
  access: Access,
  { resource, view }: Query,
  before: OutputRecord,
  after: OutputRecord | undefined,
): Member[] {
  const { members, dto } = view!;
  const changed = new Set(Object.keys(before).filter((name) => !isDeepStrictEqual(before[name], after?.[name])));
  const others = members.filter((member) => member !== resource.id);
  if (!dto) return others.filter((member) => changed.has(nameOf(access, resource, member)));
  // A mapper may have made a value of any member.
  if (dto.map) return changed.size > 0 ? others : [];
  return others.filter((member) =>
    dto.fields.some(({ name, property }) => property === member.property && changed.has(name)),
  );
}
