import type { FieldType } from '#wire';
import { ConfigurationError } from '../contract/errors.js';
import {
  ARRAY_OPERATORS,
  EQUALITY_OPERATORS,
  NULL_OPERATORS,
  type Operator,
  PATTERN_OPERATORS,
  RANGE_OPERATORS,
  TEXT_OPERATORS,
} from '../contract/operators.js';
import type { Naming, PropertyOptions } from '../contract/resource-options.js';
import type { Field, MemberBase } from '../contract/resource.js';
import { suggest } from '../contract/suggest.js';
import { labelOf, renamed } from './naming.js';

export type Mutable<T> = { -readonly [K in keyof T]: T[K] };

const BASIC = [...EQUALITY_OPERATORS, ...NULL_OPERATORS];
const ORDERED = [...BASIC, ...RANGE_OPERATORS];
const TEXTUAL = [...ORDERED, ...TEXT_OPERATORS];

const OPERATORS_BY_TYPE: Record<FieldType, readonly Operator[]> = {
  text: TEXTUAL,
  enum: [...BASIC, ...TEXT_OPERATORS],
  json: [...TEXTUAL, ...ARRAY_OPERATORS],
  integer: ORDERED,
  bigint: ORDERED,
  decimal: ORDERED,
  float: ORDERED,
  date: ORDERED,
  time: ORDERED,
  timestamp: ORDERED,
  uuid: ORDERED,
  boolean: BASIC,
  binary: BASIC,
  composite: BASIC,
  embedded: NULL_OPERATORS,
  fulltext: NULL_OPERATORS,
};

/** Every operator that has a meaning for a type, regular expressions included. */
export function possibleOperators({ type, array }: Pick<Field, 'type' | 'array'>): readonly Operator[] {
  const patterns = type === 'text' || type === 'json' ? PATTERN_OPERATORS : [];
  const lists = array && type !== 'embedded' && type !== 'json' ? ARRAY_OPERATORS : [];
  return [...OPERATORS_BY_TYPE[type], ...lists, ...patterns];
}

export function allowedOperators(
  path: string,
  possible: readonly Operator[],
  filterable: PropertyOptions['filterable'],
): readonly Operator[] {
  if (!filterable) return [];
  const listed = filterable === true ? undefined : filterable.operators;
  if (!listed) return possible.filter((operator) => operator !== 'match' && operator !== 'nmatch');
  for (const operator of listed) {
    if (possible.includes(operator)) continue;
    throw new ConfigurationError(
      path,
      `the operator "${operator}" does not apply to this type.${suggest(operator, possible)}`,
      'Remove it from `operators`',
    );
  }
  return listed;
}

export function isSortable({ type, array }: Pick<Field, 'type' | 'array'>): boolean {
  return !array && type !== 'binary' && type !== 'fulltext';
}

/** What a member's options decide by themselves. */
export function memberOf(property: string, options: PropertyOptions, naming?: Naming | false): MemberBase {
  return {
    name: options.name ?? renamed(property, naming),
    property,
    label: options.label ?? labelOf(property),
    nullable: false,
    required: false,
    primary: false,
    hidden: options.hidden ?? false,
    readOnly: options.readOnly ?? options.stamp !== undefined,
    writeOnly: options.writeOnly ?? false,
    immutable: options.immutable ?? false,
    groups: options.groups?.length ? options.groups : undefined,
    read: options.read,
    write: options.write,
    operators: [],
    sortable: options.sortable ?? false,
    searchable: options.searchable ?? false,
    checks: [],
    options,
    mapping: undefined,
  };
}

/** A plain field, for the caller to fill in. All fields get their keys in this order, which keeps their use fast. */
export function fieldOf(member: MemberBase, type: FieldType): Mutable<Field> {
  return {
    ...member,
    kind: 'field',
    schema: {},
    type,
    array: false,
    source: 'stored',
    unique: false,
    lazy: false,
    default: undefined,
    values: undefined,
    validation: {},
    capacity: {},
    shape: undefined,
    parts: undefined,
    column: undefined,
    indirect: undefined,
    variants: undefined,
    apiProperty: undefined,
    toEntity: undefined,
    fromEntity: undefined,
    transform: undefined,
    serialize: undefined,
  };
}

/** Gives a field its operators, once its type is known, and checks that its options suit that type. */
export function finishField(path: string, field: Mutable<Field>): Field {
  const { filterable, sortable, searchable } = field.options;
  const asked = filterable ? 'filterable' : sortable ? 'sortable' : searchable ? 'searchable' : undefined;
  if (asked && field.source !== 'stored') {
    throw new ConfigurationError(path, `it is ${asked}, but no column holds it`, 'Make it a column or a @Formula');
  }
  if (asked && (field.writeOnly || (field.hidden && field.type !== 'fulltext'))) {
    throw new ConfigurationError(
      path,
      `it is ${asked}, which would reveal a value that is never shown`,
      `Show the property, or do not make it ${asked}`,
    );
  }
  if (sortable && !isSortable(field)) {
    throw new ConfigurationError(
      path,
      `a value of type ${field.type}${field.array ? '[]' : ''} has no order`,
      'Do not make it sortable',
    );
  }
  if (searchable && !isSearchable(field)) {
    throw new ConfigurationError(path, `search looks in text, and this is ${field.type}`, 'Make it filterable instead');
  }
  field.operators = allowedOperators(path, possibleOperators(field), filterable);
  const { length } = field.capacity;
  const maxLength = length === undefined ? {} : { maxLength: Math.min(length, field.validation.maxLength ?? length) };
  field.validation = { ...field.validation, ...maxLength, required: field.required };
  return field;
}

export function isSearchable({ type, values }: Field): boolean {
  return ['text', 'fulltext', 'embedded'].includes(type) || typeof values?.[0] === 'string';
}
