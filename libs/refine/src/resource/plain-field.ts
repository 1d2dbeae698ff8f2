import { isDeepStrictEqual } from 'node:util';
import { ConfigurationError } from '../contract/errors.js';
import type { PropertyOptions, ResourceOptions } from '../contract/resource-options.js';
import type { Field, Resource } from '../contract/resource.js';
import type { Class } from '../contract/values.js';
import { reflectedType, sampleOf } from './class-metadata.js';
import { conversionsOf } from './column-types.js';
import { fieldOf, memberOf, type Mutable } from './field.js';
import { storedValueOf } from './plain-rows.js';
import { decoratedProperties, fieldOfProperty } from './shapes.js';

/** What every document has, in columns of its own, with the type that a class may declare for each. */
const DOCUMENT_COLUMNS = new Map<string, unknown>([
  ['id', String],
  ['createdAt', Date],
  ['updatedAt', Date],
]);

export function isDocumentColumn(property: string): boolean {
  return DOCUMENT_COLUMNS.has(property);
}

export function hasOwnStore({ options: { store } }: Resource): boolean {
  return store !== undefined && store !== 'documents';
}

/** The properties of a resource that the ORM does not map. */
export function plainPropertiesOf(type: Class, { store }: ResourceOptions): string[] {
  const declared = decoratedProperties(type, { stored: true });
  return store === 'documents' ? [...new Set([...declared, ...DOCUMENT_COLUMNS.keys()])] : declared;
}

/** A field of a resource that the ORM does not map. */
export function plainFieldOf(
  type: Class,
  property: string,
  own: PropertyOptions,
  { store, naming }: ResourceOptions,
): Mutable<Field> {
  if (store === 'documents' && isDocumentColumn(property)) return documentColumnOf(type, property, own, naming);
  const field = fieldOfProperty(type, property, own, { naming, stored: true });
  const [first, second] = [sampleOf(type)[property], sampleOf(type)[property]];
  const isConstant = first !== undefined && field.type !== 'timestamp' && isDeepStrictEqual(first, second);
  field.default = isConstant ? storedValueOf(field, first) : undefined;
  field.required &&= !field.hidden;
  if (property !== 'id') return field;
  if (!['text', 'integer', 'float', 'enum'].includes(field.type) || field.array)
    throw new ConfigurationError(`${type.name}.id`, 'it must be a string or a number', 'Add @IsString() or @IsInt()');
  const readOnly = own.readOnly ?? true;
  return Object.assign(field, { primary: true, immutable: true, readOnly, required: !readOnly && first === undefined });
}

function documentColumnOf(
  type: Class,
  property: string,
  own: PropertyOptions,
  naming: ResourceOptions['naming'],
): Mutable<Field> {
  const expected = DOCUMENT_COLUMNS.get(property);
  if ((reflectedType(type, property) ?? expected) !== expected || own.readOnly === false) {
    throw new ConfigurationError(
      `${type.name}.${property}`,
      `the module sets it on every document, as a ${expected === Date ? 'Date' : 'string'}`,
      'Declare it so, with no decorator, or give your own property another name',
    );
  }
  const isId = property === 'id';
  const open = !own.hidden && !own.writeOnly;
  const member = memberOf(
    property,
    { filterable: open, sortable: open, ...own, readOnly: true },
    isId ? false : naming,
  );
  const field = fieldOf({ ...member, primary: isId, immutable: isId }, isId ? 'uuid' : 'timestamp');
  return Object.assign(field, conversionsOf(field.type, 'date', undefined, false));
}
