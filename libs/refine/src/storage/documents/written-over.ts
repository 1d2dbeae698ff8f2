import { stringifyJson } from '../../contract/json-number.js';
import type { Field } from '../../contract/resource.js';
import { groupBy, isObject, type Row } from '../../contract/values.js';

/**
 * A document with some of its fields replaced. It keeps the keys that the class does not declare, which may have been
 * removed by mistake, or added by a newer version of the app.
 */
export function writtenOver(stored: Row, values: Row, fields: readonly Field[]): Row {
  const data = { ...stored };
  for (const field of fields) {
    const value = values[field.property];
    if (value === undefined || field.source !== 'stored') continue;
    data[field.property] = field.type === 'embedded' ? embeddedOver(stored[field.property], value, field) : value;
  }
  return data;
}

function embeddedOver(stored: unknown, value: unknown, field: Field): unknown {
  const { fields } = field.shape!;
  if (isObject(value)) {
    const whole = Object.fromEntries(fields.map(({ property }) => [property, value[property] ?? null]));
    return writtenOver(isObject(stored) ? stored : {}, whole, fields);
  }
  if (!Array.isArray(value)) return value;
  // An element has no identity, so only one that has not changed is known to be the same.
  const declaredPartOf = (item: unknown): unknown => embeddedOver(undefined, item, field);
  const earlier = groupBy<unknown, string>(Array.isArray(stored) ? stored : [], (item) =>
    stringifyJson(declaredPartOf(item)),
  );
  return value.map(declaredPartOf).map((item) => earlier.get(stringifyJson(item))?.shift() ?? item);
}
