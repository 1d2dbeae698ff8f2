import { stringifyJson } from './json.js';
import type { FieldMetadata, JsonPropertyMetadata, RelationMetadata, ResourceMetadata } from './metadata.js';

export type Values = Record<string, unknown>;
export type Member = FieldMetadata | RelationMetadata | JsonPropertyMetadata;

export function isObject(value: unknown): value is Values {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

export function isRelation(member: Member | undefined): member is RelationMetadata {
  return member !== undefined && 'toMany' in member;
}

/** The fields and relations of a resource or of nested children, or the described properties of a JSON value. */
export function membersOf(holder: ResourceMetadata | Member | undefined): Member[] {
  const { fields, relations, json, properties } = (holder ?? {}) as Partial<
    ResourceMetadata & FieldMetadata & JsonPropertyMetadata
  >;
  return [fields, relations, json?.properties, properties].flatMap<Member>((some) => some ?? []);
}

/** The id of a related record, whether it is given whole or by its id. */
export function idOf(item: unknown): unknown {
  return isObject(item) ? item.id : item;
}

/** The same as text, as a form may hold it. */
export function keyOf(item: unknown): string | undefined {
  return (idOf(item) as string | number | null | undefined)?.toString();
}

/** Whether two values mean the same. Related records are compared by their ids, and nested ones by their values too. */
export function isSame(member: Member | undefined, left: unknown, right: unknown): boolean {
  if (left == null || right == null) return left == null && right == null;
  if (Array.isArray(left) && Array.isArray(right))
    return left.length === right.length && left.every((item, index) => isSame(member, item, right[index]));
  if (isRelation(member))
    return (
      keyOf(left) === keyOf(right) &&
      (!isObject(left) || !isObject(right) || differing(membersOf(member), left, right).length === 0)
    );
  if (isObject(left) && isObject(right))
    return Object.keys({ ...left, ...right }).every((key) => isSame(undefined, left[key], right[key]));
  const textOf = member?.type === 'decimal' ? withoutPadding : stringifyJson;
  return textOf(left) === textOf(right);
}

/** The members that both records show, and show differently. */
export function differing(members: readonly Member[], left: Values, right: Values): Member[] {
  return members.filter((member) => {
    const { name } = member;
    return name in left && name in right && !isSame(member, left[name], right[name]);
  });
}

/** What the server makes of a value and a merge patch (RFC 7396). */
export function patched(value: unknown, patch: unknown): unknown {
  if (!isObject(value) || !isObject(patch)) return patch;
  return { ...value, ...Object.fromEntries(Object.keys(patch).map((key) => [key, patched(value[key], patch[key])])) };
}

function withoutPadding(decimal: unknown): string {
  return String(decimal).replace(/\.0*$|(\.\d*[1-9])0+$/, '$1');
}
