import type { Field, KeyedResource, Member } from '../../../contract/resource.js';
import { type Id, isObject, remember, type Row } from '../../../contract/values.js';
import { classOf } from '../../../resource/declarations.js';
import { writeRuleOf } from '../../access/field-access.js';
import { type Reading, readValue } from '../../records/read-value.js';
import { validate } from '../../records/validate.js';

/** The types whose stored value is shown exactly, so that writing back what was shown changes nothing. */
const EXACT_TYPES = new Set([
  'text',
  'integer',
  'bigint',
  'decimal',
  'float',
  'boolean',
  'uuid',
  'enum',
  'date',
  'time',
]);

const kinds = new WeakMap<KeyedResource, { plain: ReadonlySet<Member>; needed: readonly Field[] }>();

/** The values of a body that is valid, and means the same whatever the row holds. */
export function plainValuesIn(resource: KeyedResource, id: Id, body: unknown, reading: Reading): Row | undefined {
  if (!isObject(body)) return undefined;
  const { plain, needed } = remember(kinds, resource, () => ({
    plain: new Set(resource.fields.filter((field) => isPlain(resource, field))),
    needed: resource.fields.filter(mayFailWhenEmpty),
  }));
  const members = reading.byProperty ? resource.byProperty : resource.byName;
  const values: Row = {};
  const given: Field[] = [];
  for (const key of Object.keys(body)) {
    const field = members.get(key) as Field;
    const value = body[key];
    // A form or an item of a batch repeats the id.
    if (field === resource.id && value === id && !field.transform) continue;
    // A value that is not stored as it is given may be one that was shown, and so no change.
    if (value === undefined || !plain.has(field) || readValue(field, value, undefined, key, reading, body) !== value)
      return undefined;
    values[field.property] = value;
    given.push(field);
  }
  if (given.length === 0 || !needed.every((field) => given.includes(field))) return undefined;
  validate(classOf(resource.entity), given, values, undefined, '', reading);
  return reading.faults.any ? undefined : values;
}

/** Whether anybody who may update a row may set this field, and nothing about it depends on the stored values. */
function isPlain({ id, owners, softDelete }: KeyedResource, field: Field): boolean {
  const { type, source, column, capacity, checks } = field;
  const isGuarded =
    field.hidden || field.readOnly || field.writeOnly || field.immutable || field.groups || writeRuleOf(field);
  const isSpecial =
    field === id || field === softDelete || owners.some((owner) => owner.field.property === field.property);
  // A `number` may not hold all the digits, and a time without a zone may not exist in that of the process.
  const isExact =
    type === 'timestamp' ? /tz|with time/.test(column?.type ?? '') : EXACT_TYPES.has(type) && field.toEntity !== Number;
  return (
    source === 'stored' &&
    isExact &&
    !isGuarded &&
    !isSpecial &&
    !field.array &&
    !field.transform &&
    !capacity.padded &&
    !checks.some(({ readsRecord }) => readsRecord)
  );
}

/** Such a field is checked even when a body leaves it out. */
function mayFailWhenEmpty({ nullable, checks }: Field): boolean {
  return nullable && checks.some(({ judgesAbsence }) => judgesAbsence);
}
