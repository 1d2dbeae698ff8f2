import type { JsonPropertyMetadata } from 'nestjs-refine/client';
import { type Id, isObject, isRelation, type Member, type Values } from '../api/metadata.js';
import { providers } from '../api/providers.js';

// A `PATCH` merges JSON (RFC 7396): it keeps the keys that it does not name, and takes `null` to remove one.

function findNewNull(before: unknown, after: unknown): string | undefined {
  if (!isObject(after)) return undefined;
  for (const [key, value] of Object.entries(after)) {
    const old = isObject(before) ? before[key] : undefined;
    if (value === null && old !== null) return key;
    const inner = findNewNull(old, value);
    if (inner !== undefined) return `${key}.${inner}`;
  }
  return undefined;
}

/** Why no patch can turn one value into the other. */
export function faultOfEdit(before: unknown, after: unknown): string | undefined {
  const key = findNewNull(before, after);
  return key === undefined ? undefined : `An edit cannot store null under "${key}". Give it a value, or remove the key`;
}

/** One patch that turns each of the stored values into `value`. */
function replacing(stored: unknown[], value: unknown): unknown {
  if (!isObject(value)) return value;
  const objects = stored.filter(isObject);
  const removed = objects.flatMap((object) => Object.keys(object).map((key) => [key, null]));
  const given = Object.entries(value).map(([key, inner]) => [
    key,
    replacing(
      objects.map((object) => object[key]),
      inner,
    ),
  ]);
  return Object.fromEntries([...removed, ...given]);
}

/** An object that is edited as a form, with its empty inputs named too, as a patch keeps what it omits. */
export function withEmptyCleared(properties: readonly JsonPropertyMetadata[], value: unknown): unknown {
  if (!isObject(value)) return value;
  const entries = properties
    .filter(({ readOnly }) => !readOnly)
    .map((each) => [each.name, withEmptyCleared(each.properties ?? [], value[each.name] ?? blankOf(each))]);
  return Object.fromEntries(entries);
}

/** What a new record has for a property that is left alone. */
function blankOf({ default: given, properties, array, validation }: JsonPropertyMetadata): unknown {
  if (given !== undefined) return given;
  if (!validation.required) return null;
  return array ? [] : properties ? {} : null;
}

/** The values of a bulk edit, so that the JSON in an editor replaces each record's and is not merged into it. */
export async function withJsonReplaced(
  resource: string,
  ids: Id[],
  members: Member[],
  values: Values,
): Promise<Values> {
  const names = members
    .filter((member) => !isRelation(member) && member.type === 'json' && member.json?.editorType !== 'form')
    .map(({ name }) => name)
    .filter((name) => isObject(values[name]));
  if (names.length === 0) return values;
  for (const name of names) {
    const message = faultOfEdit(undefined, values[name]);
    if (message) throw Object.assign(new Error(message), { statusCode: 422, errors: { [name]: message } });
  }
  const { data } = await providers.dataProvider.getMany({ resource, ids, meta: { fields: names } });
  const patches = names.map((name) => [
    name,
    replacing(
      data.map((record): unknown => record[name]),
      values[name],
    ),
  ]);
  return { ...values, ...(Object.fromEntries(patches) as Values) };
}
