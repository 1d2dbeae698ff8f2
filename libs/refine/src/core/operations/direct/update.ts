import type { Condition } from '../../../contract/query.js';
import type { Field, KeyedResource, Member } from '../../../contract/resource.js';
import type { RowChange } from '../../../contract/store.js';
import { isObject, remember, type Row } from '../../../contract/values.js';
import { fieldsTestedBy } from '../../../query/own-columns.js';
import { classOf } from '../../../resource/declarations.js';
import { writeRuleOf } from '../../access/field-access.js';
import { type Reading, readValue } from '../../records/read-value.js';
import { validate } from '../../records/validate.js';
import type { Answer } from '../answer.js';
import type { Call, KeyedScope } from '../call.js';
import { draftContextFor } from '../create.js';
import type { Submission } from '../drafts/draft.js';
import { readingOf } from '../drafts/read-body.js';
import { mayMixOwners } from '../drafts/same-owner.js';
import { authorStamps } from '../drafts/stamps.js';
import { conditionFor, idsOf, mayWriteDirectly } from './condition.js';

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

const plainFields = new WeakMap<KeyedResource, ReadonlySet<Member>>();

/** Updates rows without reading them first. Gives them as they now are, or nothing if it has written none. */
export async function updateDirectly(
  call: Call,
  scope: KeyedScope,
  updates: readonly (Submission & { id: unknown })[],
  operation: 'update' | 'updateMany',
  answer: Answer,
): Promise<Row[] | undefined> {
  const { resource } = scope;
  const ids =
    mayWriteDirectly(call, scope, answer) && !needsOldRows(call, resource) ? idsOf(resource, updates) : undefined;
  if (!ids) return undefined;
  const reading = readingOf(draftContextFor(call, scope, operation));
  const changes: RowChange[] = [];
  for (const [index, { body, linked, preset, writePart }] of updates.entries()) {
    const values = plainValuesIn(resource, body, reading);
    if (!values || linked || preset || writePart) return undefined;
    changes.push({ id: ids[index]!, values });
  }
  const where = await conditionFor(call, scope, operation, answer);
  const stamps = authorStamps(call, resource, 'updatedBy');
  if (!where || !outlasts(where, changes, stamps)) return undefined;
  return call.storage.directly(resource, (writer) => writer.update(resource, changes, where, stamps));
}

function needsOldRows(call: Call, resource: KeyedResource): boolean {
  const { beforeUpdate, aroundUpdate, afterUpdate, beforeUpdateMany, afterUpdateMany } = resource.hooks;
  const hooked = beforeUpdate ?? aroundUpdate ?? afterUpdate ?? beforeUpdateMany ?? afterUpdateMany;
  return Boolean(hooked ?? resource.dto.update) || mayMixOwners(call, resource);
}

/** The values of a body that is valid, and means the same whatever the row holds. */
function plainValuesIn(resource: KeyedResource, body: unknown, reading: Reading): Row | undefined {
  if (!isObject(body)) return undefined;
  const plain = remember(
    plainFields,
    resource,
    () => new Set(resource.fields.filter((field) => isPlain(resource, field))),
  );
  const members = reading.byProperty ? resource.byProperty : resource.byName;
  const values: Row = {};
  const given: Field[] = [];
  for (const [key, value] of Object.entries(body)) {
    const field = members.get(key) as Field;
    // A value that is not stored as it is given may be one that was shown, and so no change.
    if (value === undefined || !plain.has(field) || readValue(field, value, undefined, key, reading, body) !== value)
      return undefined;
    values[field.property] = value;
    given.push(field);
  }
  if (resource.fields.some((field) => mayFailWhenEmpty(field) && !given.includes(field))) return undefined;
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

/** Whether a condition that holds of a row before the write must also hold after it. */
function outlasts(where: Condition, changes: readonly RowChange[], stamps: Row): boolean {
  return fieldsTestedBy(where)!.every(({ property, mapping }) => {
    const { version, generated, formula, onUpdate, persist } = mapping ?? {};
    const isWritten = property in stamps || changes.some(({ values }) => property in values);
    return !isWritten && !version && !generated && !formula && !onUpdate && persist !== false;
  });
}
