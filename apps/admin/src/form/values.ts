import { stringifyJson } from 'nestjs-refine/client';
import { isBlank, isObject, isRelation, type Member, membersOf, type Values } from '../api/metadata.js';

/** Marks a nested child that exists already. It is never sent. */
export const STORED = '_stored';

const isSame = (left: unknown, right: unknown): boolean => stringifyJson(left ?? null) === stringifyJson(right ?? null);
export const idOf = (item: unknown): unknown => (isObject(item) ? item.id : item);
const mapItems = (value: unknown, map: (item: unknown) => unknown): unknown =>
  Array.isArray(value) ? value.map(map) : value == null ? value : map(value);

/** In a JSON editor, `[]` and `""` are values. */
const isAnyJson = (member: Member): boolean =>
  member.type === 'json' && !member.array && member.json?.editorType !== 'form';

export const isNested = (member: Member): boolean =>
  isRelation(member) && member.nested && membersOf(member).length > 0;

export function defaultsOf(members: readonly Member[]): Values {
  return Object.fromEntries(members.flatMap((member) => ('default' in member ? [[member.name, member.default]] : [])));
}

/** A record as a form holds it: links are ids, and nested children are forms of their own. */
export function toFormValues(members: readonly Member[], record: Values): Values {
  const entries = members.map((member): [string, unknown] => {
    const value = record[member.name];
    if (!isRelation(member)) return [member.name, value];
    const toChild = (item: unknown): Values => ({
      ...(isObject(item) && toFormValues(membersOf(member), item)),
      id: idOf(item),
      [STORED]: true,
    });
    return [member.name, mapItems(value, isNested(member) ? toChild : idOf)];
  });
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

/** What to send. With `original`, that is only what changed, so a save never undoes more than the user touched. */
export function toBody(members: readonly Member[], values: Values, original?: Values): Values {
  const body: Values = {};
  for (const member of members) {
    const { name } = member;
    const value = values[name];
    const before = original?.[name];
    if (member.readOnly || value === undefined) continue;
    const isEmpty = (given: unknown): boolean => (isAnyJson(member) ? given == null : isBlank(given));
    if (
      original ? isSame(value, before) || (isEmpty(value) && isEmpty(before)) : isEmpty(value) && !('default' in member)
    )
      continue;
    body[name] = toWire(member, value, before);
  }
  return body;
}

export function toWire(member: Member, value: unknown, before?: unknown): unknown {
  if (value === '' && member.nullable && !isAnyJson(member)) return null;
  if (!isRelation(member)) return mergePatchOf(before, value);
  if (!isNested(member)) return value;
  return mapItems(value, (item) => {
    const child = item as Values;
    const original = [before].flat().find((each): each is Values => isObject(each) && each.id === child.id);
    return { ...(original && { id: child.id }), ...toBody(membersOf(member), child, original) };
  });
}

/** A `PATCH` merges objects (RFC 7396), so a removed key has to be sent as `null`. */
function mergePatchOf(before: unknown, after: unknown): unknown {
  if (!isObject(before) || !isObject(after)) return after;
  const keys = [...new Set([...Object.keys(before), ...Object.keys(after)])];
  return Object.fromEntries(
    keys
      .filter((key) => !isSame(before[key], after[key]) || (before[key] === null && after[key] === undefined))
      .map((key) => [key, mergePatchOf(before[key], after[key] ?? null)]),
  );
}
