import type { FieldType } from '#wire';
import type { Field, Shape } from '../../../contract/resource.js';
import { type Direction, isShown } from '../../../resource/field-schemas.js';
import { arrayOf, literal, object, type Property, property, union } from './syntax.js';

/** The types that do not travel as text. */
const NOT_TEXT: Partial<Record<FieldType, string>> = {
  integer: 'number',
  float: 'number',
  boolean: 'boolean',
  json: 'unknown',
  embedded: 'unknown',
};

/** What a request may have in place of the text that an answer has. */
const ALSO_TAKEN: Partial<Record<FieldType, string>> = {
  timestamp: 'Date',
  decimal: 'number',
  bigint: 'number | bigint',
};

/** Gives the type of a shape that has a name of its own. */
export type NamedShapes = (shape: Shape) => string | undefined;

/** One value as an answer has it: for an array, one element. */
export function scalarType({ type, values }: Field): string {
  return values ? union(values.map(literal)) : (NOT_TEXT[type] ?? 'string');
}

export function alsoTaken({ type, values }: Field): string | undefined {
  return values ? undefined : ALSO_TAKEN[type];
}

export function fieldType(
  field: Field,
  direction: Direction,
  named?: NamedShapes,
  trail: readonly Shape[] = [],
): string {
  // A serializer may return anything.
  if (field.serialize && direction === 'output') return 'unknown';
  // A patch replaces an array whole.
  const inner = direction === 'patch' && field.array ? 'input' : direction;
  const one = field.shape
    ? shapeType(field.shape, inner, named, trail)
    : union([scalarType(field), direction !== 'output' && alsoTaken(field)]);
  return union([field.array ? arrayOf(one) : one, field.nullable && 'null']);
}

export function shapeType(
  shape: Shape,
  direction: Direction,
  named?: NamedShapes,
  trail: readonly Shape[] = [],
): string {
  // A class that holds itself is described once.
  if (trail.includes(shape)) return 'Record<string, unknown>';
  return named?.(shape) ?? object(shapeProperties(shape, direction, named, trail));
}

export function shapeProperties(
  shape: Shape,
  direction: Direction,
  named?: NamedShapes,
  trail: readonly Shape[] = [],
): Property[] {
  const properties = shape.fields
    .filter((field) => isShown(field, direction))
    .map((field) =>
      property(field.name, fieldType(field, direction, named, [...trail, shape]), isOptional(field, direction)),
    );
  return shape.open ? [...properties, { key: '[key: string]', type: 'unknown' }] : properties;
}

/** An answer has null for an embeddable's empty property, while a plain object simply lacks it. */
export function isOptional({ required, nullable, mapping }: Field, direction: Direction): boolean {
  return direction === 'output' ? nullable && !required && !mapping : direction === 'patch' || !required;
}
