import { type EntityManager, JsonType, ScalarReference } from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import { isJsonNumeric, JsonNumber, mayHaveLongNumber, parseJson } from '../../contract/json-number.js';
import { parseJsonPaced } from '../../contract/paced-json.js';
import { isOverdue, nextTurn } from '../../contract/pacing.js';
import { type Field, isKeyed, type MappedResource } from '../../contract/resource.js';
import { isObject, type Row } from '../../contract/values.js';
import { withoutChange } from '../../patches/orm-entity-state.js';
import { convert, Invalid } from '../../resource/convert.js';
import { toEntityValue } from '../../resource/entity-values.js';
import { isMongo } from '../mongodb/driver.js';
import { restoreBsonNumbers } from '../mongodb/entity-numbers.js';
import { keyAsText, keyIn } from '../sql/comparisons.js';
import { dialectOf } from '../databases.js';
import { columnOf } from '../sql/operands.js';
import { type TextRow, valueIn } from '../sql/results.js';
import { SqlWriter } from '../sql/sql-writer.js';
import { type Entity, idOfEntity } from './entities.js';
import { someInside } from './json-columns.js';

/** One loaded value of a JSON column. `holder` is the entity, or an embeddable that is spread over columns. */
interface Loaded {
  field: Field;
  holder: Row;
}

/** The first whole number of 16 digits. */
const LEAST_LONG = 1e15;

const withLongNumbers = new WeakSet<Entity>();

/**
 * The driver and the ORM parse JSON with `JSON.parse`, and nothing in a double shows that it was rounded. So the
 * columns that hold a number are read again as text, in one statement, and these entities get the digits back.
 */
export async function restoreDigits(
  em: EntityManager,
  resource: MappedResource,
  entities: readonly Entity[],
  connectionType: 'read' | 'write' = em.config.get('preferReadReplicas') ? 'read' : 'write',
): Promise<void> {
  const { id: key, metadata } = resource;
  if (isMongo(em) && isKeyed(resource)) return restoreBsonNumbers(em, resource, entities);
  const candidates = resource.fields.filter(({ type }) => type === 'json' || type === 'embedded');
  if (candidates.length === 0 || !key || !dialectOf(em) || typeof metadata.expression === 'function') return;
  const found = entities.flatMap((entity) => {
    const loaded = withNumbers(candidates, entity);
    return loaded.length > 0 ? [[idOfEntity(resource, entity), { entity, loaded }] as const] : [];
  });
  if (found.length === 0) return;

  const byId = new Map(found);
  const fields = [...new Set(found.flatMap(([, { loaded }]) => loaded.map(({ field }) => field)))];
  const sql = new SqlWriter(em);
  const table = { alias: sql.alias(), resource };
  const keys = sql.key(table.alias, key);
  const outputs = [
    ...keyAsText(sql, keys, key, 'k'),
    ...fields.map((field, index) => `${sql.dialect.asText(columnOf(sql, table, field))} as j${index}`),
  ];
  const where = keyIn(sql, keys, key, [...byId.keys()]);
  const text = `select ${outputs.join(', ')} from ${sql.rows(metadata)} ${table.alias} where ${where}`;
  for (const row of await (em as SqlEntityManager).execute<TextRow[]>(...sql.positional(text), { connectionType })) {
    const { entity, loaded = [] } = byId.get(valueIn(row, 'k', key, sql)!) ?? {};
    const long: (Loaded & { stored: unknown })[] = [];
    for (const one of loaded) {
      const stored = await storedIn(row[`j${fields.indexOf(one.field)}`]);
      if (stored !== undefined) long.push({ ...one, stored });
      if (isOverdue()) await nextTurn();
    }
    if (long.length === 0) continue;
    withLongNumbers.add(entity!);
    withoutChange(em, entity!, () => long.forEach(({ field, holder, stored }) => restore(holder, field, stored)));
  }
}

/** The same for an entity that no unit of work knows, where the text of its columns is at hand. */
export function restoreDigitsFrom(
  { fields }: MappedResource,
  entity: Entity,
  textOf: (field: Field) => string | null | undefined,
): void {
  for (const { field, holder } of withNumbers(fields, entity)) {
    const text = textOf(field);
    const stored = text && mayHaveLongNumber(text) ? parseJson(text) : undefined;
    if (someInside(stored, isLong)) restore(holder, field, stored);
  }
}

/** For an entity that the app's code has had. A query that finds it again gives it the rounded values, as does a copy. */
export async function restoreDigitsAgain(em: EntityManager, resource: MappedResource, entity: unknown): Promise<void> {
  if (withLongNumbers.has(entity as Entity)) await restoreDigits(em, resource, [entity as Entity], 'write');
}

function withNumbers(fields: readonly Field[], holder: Row): Loaded[] {
  return fields.flatMap((field): Loaded[] => {
    if (field.source !== 'stored' || (field.type !== 'json' && field.type !== 'embedded')) return [];
    const value = holder[field.property];
    if (field.type === 'embedded' && !field.column)
      return isObject(value) ? withNumbers(field.shape!.fields, value) : [];
    if (field.toEntity && !(field.mapping?.customType instanceof JsonType)) return [];
    const mayBeRounded =
      someInside(value, (inner) => typeof inner === 'number' || inner instanceof Number || isLongDigits(inner)) ||
      (value != null && hasDigits(field));
    return mayBeRounded ? [{ field, holder }] : [];
  });
}

/** From Node 22 on, MySQL's driver gives a whole number past 2^53 inside JSON as such a string. */
function isLongDigits(value: unknown): boolean {
  return typeof value === 'string' && /^-?\d{16,}$/.test(value);
}

/** The ORM keeps these as strings in JSON, but another program may have stored a number. */
function hasDigits({ type, shape }: Field): boolean {
  return type === 'embedded' ? shape!.fields.some(hasDigits) : type === 'bigint' || type === 'decimal';
}

/** Nothing, unless the text has a number that the driver may have changed. */
async function storedIn(text: string | null | undefined): Promise<unknown> {
  if (!text || !mayHaveLongNumber(text)) return undefined;
  try {
    const stored = await parseJsonPaced(text);
    return someInside(stored, isLong) ? stored : undefined;
  } catch {
    // SQLite lets a JSON column hold any text.
    return undefined;
  }
}

function isLong(value: unknown): boolean {
  return value instanceof JsonNumber || (Number.isInteger(value) && Math.abs(value as number) >= LEAST_LONG);
}

function restore(holder: Row, field: Field, stored: unknown): void {
  const held = holder[field.property];
  const value: unknown = held instanceof ScalarReference ? held.unwrap() : held;
  const exact = restored(value, stored, field);
  if (exact === value) return;
  if (held instanceof ScalarReference) held.set(exact);
  else holder[field.property] = exact;
}

/** Only a number that still is the rounded one is replaced, as an `onLoad` hook may have changed the value. */
function restored(value: unknown, stored: unknown, field: Field | undefined): unknown {
  const takesNumbers = !field || ['json', 'float', 'integer'].includes(field.type);
  if (takesNumbers && isJsonNumeric(stored) && isLongDigits(value) && value === String(stored)) return stored;
  if (stored instanceof JsonNumber) {
    // `structuredClone` makes a boxed number of a `JsonNumber`.
    const isBoxed = value instanceof Number && !(value instanceof JsonNumber);
    if ((typeof value === 'object' && !isBoxed) || Number(value) !== Number(stored)) return value;
    if (!field || field.array || !hasDigits(field)) return typeof value === 'number' || isBoxed ? stored : value;
    const digits = convert(field, stored);
    return digits instanceof Invalid ? value : toEntityValue(field, digits);
  }
  if (typeof value !== 'object' || value === null || typeof stored !== 'object' || stored === null) return value;
  const [object, source] = [value as Row, stored as Row];
  if (field?.type === 'embedded' && !Array.isArray(value)) {
    for (const inner of field.shape!.fields)
      if (inner.column?.path) restore(object, inner, source[inner.column.path.at(-1)!]);
    return value;
  }
  for (const [key, inner] of Object.entries(object)) {
    const exact = Object.hasOwn(source, key) ? restored(inner, source[key], field) : inner;
    if (exact !== inner) object[key] = exact;
  }
  return value;
}
