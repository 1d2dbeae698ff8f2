import { JsonNumber } from '../../contract/json-number.js';
import type { Field } from '../../contract/resource.js';
import type { Class, Row } from '../../contract/values.js';
import { toEntityValue } from '../../resource/entity-values.js';
import { type Faults, pathTo } from './faults.js';

export interface Validation {
  faults: Faults;
  /** The class-validator group that applies, besides decorators with none. */
  group: 'create' | 'update';
  /** Whether names are those of properties, as in code, rather than the API's. */
  byProperty: boolean;
}

/** The values as an instance of their class. Properties are defined rather than set, so no setter runs. */
export function instanceOf(type: Class | undefined, fields: readonly Field[], row: Row): Row {
  const values: Row = { ...row };
  for (const field of fields) {
    const value = row[field.property];
    if (value === undefined) continue;
    const inner =
      field.shape?.type && value !== null
        ? (item: unknown): Row => instanceOf(field.shape!.type, field.shape!.fields, item as Row)
        : undefined;
    values[field.property] = inner
      ? Array.isArray(value)
        ? value.map(inner)
        : inner(value)
      : toEntityValue(field, value);
  }
  if (!type) return values;
  const prototype = type.prototype as object;
  for (const property in values) if (property in prototype) return { __proto__: prototype, ...values };
  // With no setter in the way, this is the same and several times faster.
  return Object.assign(Object.create(prototype) as Row, values);
}

/** Validators such as `@IsNumber()` and `@Min()` take only plain numbers. */
function checkedValue(field: Field, value: unknown): unknown {
  if (field.type === 'float' && Array.isArray(value)) return value.map((item) => checkedValue(field, item));
  return value instanceof JsonNumber ? Number(value) : value;
}

/** Runs the user's validators on what was `given`. They see it over what is `kept`, so they can compare fields. */
export function validate(
  type: Class | undefined,
  fields: readonly Field[],
  given: Row,
  kept: Row | undefined,
  path: string,
  { faults, group, byProperty }: Validation,
): void {
  let instance: Row | undefined;
  for (const field of fields) {
    if (field.checks.length === 0 || field.source === 'computed') continue;
    const isGiven = given[field.property] !== undefined;
    if (!isGiven && (field.hidden || field.readOnly || (kept && field.source === 'transient'))) continue;
    const at = pathTo(path, byProperty ? field.property : field.name);
    if (faults.has(at)) continue;
    // A document that is older than this field need not be given it to be changed.
    if (!field.nullable && kept?.[field.property] === null && (given[field.property] ?? null) === null) continue;
    const absent = (isGiven ? given : kept)?.[field.property] == null;
    // A value that is left out gets its default, and a missing one is reported once, as required.
    if (!isGiven && (!absent || (!kept && (field.default !== undefined || field.required)))) continue;
    instance ??= instanceOf(type, fields, kept ? { ...kept, ...given } : given);
    for (const check of field.checks) {
      if ((absent && !check.judgesAbsence) || (check.groups && !check.groups.includes(group))) continue;
      const verdict = check.run(checkedValue(field, instance[field.property]), instance);
      if (typeof verdict === 'string') faults.add(at, verdict);
      else if (verdict) faults.addLater(at, verdict);
    }
  }
}
