import type { FieldType } from '#wire';
import { ConfigurationError } from '../contract/errors.js';
import type { JsonProperty, Naming, Parameter, PropertyOptions, ValueType } from '../contract/resource-options.js';
import type { Field, Shape } from '../contract/resource.js';
import { type Class, groupBy } from '../contract/values.js';
import { checksOfValidation, type Constraints, constraintsOf, validatedProperties } from './checks.js';
import {
  apiPropertyOf,
  documentedProperties,
  exposedProperties,
  impliedOptions,
  isGetter,
  reflectedType,
  sampleOf,
  transformedType,
  transformsOf,
  typedProperties,
} from './class-metadata.js';
import { conversionsOf, typeOfRuntime } from './column-types.js';
import { propertiesDeclaredOn } from './declarations.js';
import { fieldOf, finishField, memberOf, type Mutable } from './field.js';

export interface ShapeSettings {
  naming?: Naming | false;
  /** For the class of a resource that the ORM does not map: its types are those of columns, and its objects embedded. */
  stored?: boolean;
  /** The shapes being built, so that a class may hold itself. */
  building?: Map<Class, Shape>;
}

const TYPE_BY_DECORATOR: Record<string, FieldType> = {
  isInt: 'integer',
  isNumber: 'float',
  isBoolean: 'boolean',
  isDate: 'timestamp',
  isString: 'text',
  isEmail: 'text',
  isUuid: 'text',
};

const BUILT_IN_CLASSES = new Set<unknown>([
  Object,
  Array,
  String,
  Number,
  Boolean,
  Date,
  BigInt,
  Buffer,
  Uint8Array,
  Function,
]);

/** The properties of a plain class that some decorator names: TypeScript leaves no trace of the others. */
export function decoratedProperties(type: Class, { stored }: ShapeSettings): string[] {
  const declared = [...propertiesDeclaredOn(type).keys(), ...(stored ? typedProperties(type) : [])];
  return [
    ...new Set([...validatedProperties(type), ...documentedProperties(type), ...exposedProperties(type), ...declared]),
  ];
}

export function shapeOfClass(type: Class, settings: ShapeSettings): Shape {
  const building = settings.building ?? new Map<Class, Shape>();
  const known = building.get(type);
  if (known) return known;
  const fields: Field[] = [];
  const properties = decoratedProperties(type, settings);
  const shape: Shape = { type, fields, open: properties.length === 0 };
  building.set(type, shape);
  const declared = propertiesDeclaredOn(type);
  for (const property of properties) {
    const options = { ...impliedOptions(type, property), ...declared.get(property) };
    fields.push(
      finishField(`${type.name}.${property}`, fieldOfProperty(type, property, options, { ...settings, building })),
    );
  }
  return shape;
}

/** A field that no column describes, from the property's type and decorators alone. */
export function fieldOfProperty(
  owner: Class,
  property: string,
  options: PropertyOptions,
  settings: ShapeSettings,
): Mutable<Field> {
  const constraints = constraintsOf(owner, property);
  const apiProperty = apiPropertyOf(owner, property);
  const reflected = reflectedType(owner, property);
  const array = reflected === Array || constraints.names.has('isArray') || constraints.each;
  const valueClass = transformedType(owner, property) ?? (array ? documentedClass(apiProperty) : reflected);
  const shape = describedShape(owner, property, options, settings);
  // An input has no other way to ask for a day.
  const isDay = valueClass === String && apiProperty?.format === 'date';
  const storedType =
    (settings.stored || isDay) && !options.json ? storedTypeOf(shape, constraints, apiProperty) : undefined;
  const type = storedType ?? (shape ? 'json' : typeOfProperty(valueClass, constraints));
  const initial = sampleOf(owner)[property];
  const computed = isGetter(owner, property);
  const optional = constraints.optional || apiProperty?.required === false;
  const isText = storedType !== undefined && (valueClass !== Date || holdsDateText(constraints));
  const runtime = type === 'timestamp' || type === 'date' ? (isText ? 'string' : 'date') : type;
  return Object.assign(fieldOf(memberOf(property, options, settings.naming), type), {
    array,
    shape,
    apiProperty,
    source: computed ? 'computed' : 'stored',
    readOnly: computed || (options.readOnly ?? options.stamp !== undefined),
    nullable: optional || apiProperty?.nullable === true,
    required: !optional && !computed && initial === undefined && !options.readOnly && !options.stamp,
    default: initial instanceof Date ? undefined : initial,
    values: type === 'enum' ? (constraints.values ?? (apiProperty!.enum as Field['values'])) : undefined,
    checks: constraints.checks,
    validation: constraints.validation,
    ...conversionsOf(type, runtime, undefined, array),
    ...transformsOf(owner, property),
  } satisfies Partial<Field>);
}

function storedTypeOf(
  shape: Shape | undefined,
  constraints: Constraints,
  { type, format, enum: choices }: Record<string, unknown> = {},
): FieldType | undefined {
  // A class that holds itself is still being built, and has no end to spell out.
  if (shape)
    return !shape.open && shape.fields.length === decoratedProperties(shape.type!, { stored: true }).length
      ? 'embedded'
      : 'json';
  if (format === 'date') return 'date';
  if (format === 'date-time' || holdsDateText(constraints)) return 'timestamp';
  if (Array.isArray(choices) && choices.length > 0) return 'enum';
  return type === 'integer' ? 'integer' : undefined;
}

function holdsDateText({ names }: Constraints): boolean {
  return names.has('isDateString') || names.has('isIso8601');
}

function documentedClass(apiProperty: Record<string, unknown> | undefined): unknown {
  return apiProperty?.type === Array ? undefined : apiProperty?.type;
}

function typeOfProperty(valueClass: unknown, { names, values }: Constraints): FieldType {
  if (values?.length && values.every((value) => typeof value === 'string' || typeof value === 'number')) return 'enum';
  const decorator = Object.keys(TYPE_BY_DECORATOR).find((name) => names.has(name));
  return decorator ? TYPE_BY_DECORATOR[decorator]! : typeOfRuntime((valueClass as Class | undefined)?.name);
}

/** What is inside a JSON property, if a class or `json.properties` describes it. */
export function describedShape(
  owner: Class,
  property: string,
  { json }: PropertyOptions,
  settings: ShapeSettings,
): Shape | undefined {
  if (json?.properties && json.type) {
    throw new ConfigurationError(
      `${owner.name}.${property}`,
      '`json` has both `type` and `properties`',
      'Keep one of them',
    );
  }
  if (json?.properties) return shapeOfProperties(json.properties);
  const type = json?.type?.() ?? transformedType(owner, property) ?? reflectedType(owner, property);
  if (typeof type !== 'function' || BUILT_IN_CLASSES.has(type)) return undefined;
  return shapeOfClass(type as Class, settings);
}

function shapeOfProperties(properties: readonly JsonProperty[]): Shape {
  const byKey = groupBy(properties, ({ path }) => path.split('.')[0]!);
  const fields = [...byKey].map(([key, group]) => {
    const own = group.find(({ path }) => path === key);
    const inner = [
      ...(own?.properties ?? []).map((child) => ({ ...child, path: child.path.replace(`${key}.`, '') })),
      ...group.filter((other) => other !== own).map((child) => ({ ...child, path: child.path.slice(key.length + 1) })),
    ];
    const { validation = {}, label, form } = own ?? {};
    const field = declaredField(
      key,
      { ...own, type: inner.length > 0 ? 'json' : (own?.type ?? 'json') },
      { label, form },
    );
    return Object.assign(field, {
      shape: inner.length > 0 ? shapeOfProperties(inner) : undefined,
      required: validation.required ?? false,
      nullable: !validation.required,
      validation,
      checks: checksOfValidation(validation),
    });
  });
  return { fields, open: true };
}

/** The parameters of a scope or a preload. */
export function shapeOfParameters(parameters: Record<string, Parameter>): Shape {
  const fields = Object.entries(parameters).map(([name, parameter]) => {
    const details = typeof parameter === 'string' ? { type: parameter } : parameter;
    const field = declaredField(name, details, {});
    return Object.assign(field, {
      required: !details.optional && details.default === undefined,
      default: details.default,
      apiProperty: details.description ? { description: details.description } : undefined,
      ...conversionsOf(field.type, field.type === 'timestamp' ? 'date' : 'string', undefined, field.array),
      ...(field.type === 'float' ? { toEntity: undefined } : {}),
    });
  });
  return { fields, open: false };
}

function declaredField(
  name: string,
  details: Pick<JsonProperty, 'array' | 'options'> & { type: ValueType },
  options: PropertyOptions,
): Mutable<Field> {
  const field = fieldOf(memberOf(name, options), details.options ? 'enum' : details.type);
  return Object.assign(field, { array: details.array ?? false, values: details.options });
}
