import type { FieldType } from '#wire';
import type { Field, Shape } from '../contract/resource.js';
import { arrayOf, objectOf, type Schema } from '../contract/schema.js';

/** `patch` is an input in which every part may be left out. */
export type Direction = 'output' | 'input' | 'patch';

const BY_TYPE: Record<FieldType, Schema> = {
  text: { type: 'string' },
  fulltext: { type: 'string' },
  integer: { type: 'integer' },
  float: { type: 'number' },
  bigint: { type: 'string', format: 'int64', pattern: '^-?\\d+$', example: '1' },
  decimal: { type: 'string', format: 'decimal', pattern: '^-?\\d+(\\.\\d+)?$', example: '12.5' },
  boolean: { type: 'boolean' },
  date: { type: 'string', format: 'date' },
  time: { type: 'string', pattern: '^\\d\\d:\\d\\d', example: '14:30:00' },
  timestamp: { type: 'string', format: 'date-time' },
  uuid: { type: 'string', format: 'uuid' },
  binary: { type: 'string', format: 'byte' },
  composite: { type: 'string', description: 'The columns of the key, joined by `~`.' },
  enum: {},
  json: {},
  embedded: {},
};

/** What `@ApiProperty` may add. The column has the last word on the type, and on what is required. */
const DOCUMENTED = [
  'description',
  'title',
  'example',
  'deprecated',
  'format',
  'pattern',
  'minimum',
  'maximum',
  'minLength',
  'maxLength',
  'minItems',
  'maxItems',
  'externalDocs',
];

/** One value of a field, without its constraints. */
export function valueSchema({ type, values }: Field): Schema {
  return values
    ? { type: typeof values[0] === 'number' ? 'number' : 'string', enum: [...values] }
    : { ...BY_TYPE[type] };
}

export function fieldSchema(field: Field, direction: Direction, trail: readonly Shape[] = []): Schema {
  const documented = Object.entries(field.apiProperty ?? {}).filter(([key]) => DOCUMENTED.includes(key));
  // A serializer may return anything.
  if (field.serialize && direction === 'output') return Object.fromEntries(documented);
  const inner = direction === 'patch' && field.array ? 'input' : direction;
  const one = field.shape
    ? shapeSchema(field.shape, inner, trail)
    : { ...valueSchema(field), ...constraintsOf(field, direction) };
  const schema = field.array ? arrayOf(one) : one;
  if (field.nullable && schema.type) schema.nullable = true;
  if (field.nullable && Array.isArray(schema.enum)) schema.enum.push(null);
  if (field.default !== undefined && direction === 'input') schema.default = field.default;
  if (field.readOnly && direction === 'output') schema.readOnly = true;
  if (field.writeOnly) schema.writeOnly = true;
  return { ...schema, ...Object.fromEntries(documented) };
}

/** Rows that were stored by other means may break a validator, so an answer promises only what the column does. */
function constraintsOf({ validation, capacity, type }: Field, direction: Direction): Schema {
  const { min, max, minLength, maxLength, pattern, format } =
    direction === 'output' ? { maxLength: capacity.length } : validation;
  const numeric = type === 'integer' || type === 'float';
  const all = numeric
    ? { minimum: min, maximum: max }
    : type === 'text'
      ? { minLength, maxLength, pattern, format }
      : {};
  return Object.fromEntries(Object.entries(all).filter(([, value]) => value !== undefined));
}

export function isShown(field: Field, direction: Direction): boolean {
  return !field.hidden && (direction === 'output' ? !field.writeOnly : !field.readOnly);
}

export function shapeSchema(shape: Shape, direction: Direction, trail: readonly Shape[] = []): Schema {
  // A class that holds itself is described once.
  if (trail.includes(shape)) return { type: 'object' };
  const fields = shape.fields.filter((field) => isShown(field, direction));
  const required = fields.filter((field) => direction !== 'patch' && field.required).map(({ name }) => name);
  const properties = Object.fromEntries(
    fields.map((field) => [field.name, fieldSchema(field, direction, [...trail, shape])]),
  );
  return { ...objectOf(properties, required), ...(shape.open && { additionalProperties: true }) };
}
