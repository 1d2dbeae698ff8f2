import type { FieldForm, Validation } from '#wire';
import type { FileFieldOptions } from './files.js';
import type { FieldLayout, FormOptions, FormSection } from './form-options.js';
import type { ActionOptions } from './hooks.js';
import { DEFAULT_LIMITS, type Limits } from './limits.js';
import { OPERATORS } from './operators.js';
import {
  anyObject,
  anything,
  callback,
  choice,
  classType,
  count,
  either,
  exactly,
  flag,
  lazy,
  listOf,
  mapOf,
  notUndefined,
  number,
  off,
  oneOrMany,
  optionsOf,
  type OptionSchemas,
  required,
  rule,
  text,
} from './option-schema.js';
import {
  type DtoOptions,
  type FilterableOptions,
  type InputDto,
  type JsonOptions,
  type JsonProperty,
  type OperationOptions,
  OPERATIONS,
  type OutputDto,
  type Parameter,
  type PreloadOptions,
  type PropertyOptions,
  type RelationOptions,
  type ResourceOptions,
  type ScopeOptions,
} from './resource-options.js';
import type { AccessRules, OwnerOptions } from './rule.js';
import type { IncludeOptions } from './where.js';

// What each option of a decorator may be. Whether it suits the entity is checked when the resource is compiled.

const texts = listOf(text);
const allowedValues = listOf(either(text, number));
const propertyNames = either(texts, exactly('all'), off);
// prettier-ignore
const valueType = choice('a type', [
  'text', 'integer', 'bigint', 'decimal', 'float', 'boolean', 'date', 'time', 'timestamp', 'uuid', 'json',
]);

export const naming = choice('a naming', ['snake_case', 'camelCase', 'PascalCase']);

export const limits = optionsOf<Partial<Limits>>(
  Object.fromEntries(Object.keys(DEFAULT_LIMITS).map((name) => [name, notUndefined(count)])) as OptionSchemas<
    Partial<Limits>
  >,
);

const fieldForm = optionsOf<FieldForm>({
  widget: text,
  placeholder: text,
  help: text,
  tooltip: text,
  dependentOn: text,
  optionsBy: mapOf(allowedValues),
});

const jsonProperty: typeof anyObject = optionsOf<JsonProperty>({
  path: required(text),
  label: text,
  type: valueType,
  array: flag,
  options: allowedValues,
  validation: optionsOf<Validation>({
    required: flag,
    min: number,
    max: number,
    minLength: number,
    maxLength: number,
    pattern: text,
    format: text,
  }),
  form: fieldForm,
  properties: listOf(lazy(() => jsonProperty)),
});

export const PROPERTY_OPTIONS = optionsOf<PropertyOptions>({
  name: text,
  label: text,
  readOnly: flag,
  writeOnly: flag,
  immutable: flag,
  hidden: flag,
  groups: texts,
  read: rule,
  write: rule,
  stamp: choice('a stamp', ['createdBy', 'updatedBy']),
  sortable: flag,
  searchable: flag,
  filterable: either(flag, optionsOf<FilterableOptions>({ operators: listOf(choice('an operator', OPERATORS)) })),
  form: fieldForm,
  file: either(flag, optionsOf<FileFieldOptions>({ maxBytes: number, types: texts })),
  json: optionsOf<JsonOptions>({
    type: callback,
    properties: listOf(jsonProperty),
    editorType: choice('an editor', ['form', 'json', 'tree']),
    defaultExpanded: flag,
  }),
});

export const RELATION_OPTIONS = optionsOf<RelationOptions>({
  include: flag,
  nested: flag,
  dependent: flag,
  required: flag,
  minItems: number,
  maxItems: number,
  label: text,
  fields: either(texts, exactly('all')),
  link: rule,
});

export const ACTION_OPTIONS = optionsOf<ActionOptions>({
  name: text,
  label: text,
  description: text,
  method: choice('a method', ['GET', 'POST', 'PUT', 'PATCH', 'DELETE']),
  on: choice('something to act on', ['record', 'collection']),
  input: classType,
  output: oneOrMany(classType),
  access: rule,
});

// A rule that is `undefined`, as after a circular import, must not fall back to a wider one.
const givenRule = notUndefined(rule);
const updateRule = notUndefined(
  either(
    rule,
    optionsOf<Extract<AccessRules['update'], { before: unknown }>>({ before: required(rule), after: required(rule) }),
  ),
);

// prettier-ignore
const accessRules = optionsOf<AccessRules>({
  read: givenRule, list: givenRule, count: givenRule, aggregate: givenRule, export: givenRule, audit: givenRule,
  write: givenRule, create: givenRule, createMany: givenRule, import: givenRule, update: updateRule, updateMany: updateRule,
  delete: givenRule, deleteMany: givenRule, restore: givenRule, purge: givenRule,
});

const owner = either(
  text,
  optionsOf<OwnerOptions>({
    field: required(text),
    from: oneOrMany(callback),
    verify: callback,
    trusted: flag,
    default: either(text, number),
    enforce: flag,
    bypass: rule,
    foreignStatus: either(exactly(403), exactly(404)),
  }),
);

const form = optionsOf<FormOptions>({
  columns: number,
  gutter: number,
  sections: listOf(
    optionsOf<FormSection>({ id: required(text), title: text, icon: text, collapsible: flag, fields: texts }),
  ),
  fieldLayouts: listOf(
    optionsOf<FieldLayout>({ field: required(text), sectionId: text, column: number, row: number, colSpan: number }),
  ),
  defaultValues: anyObject,
  dependencies: mapOf(texts),
});

const operation = optionsOf<OperationOptions>({
  decorators: listOf(callback),
  groups: either(
    texts,
    optionsOf<Exclude<OperationOptions['groups'], readonly string[] | undefined>>({ input: texts, output: texts }),
  ),
});

const parameter = either(
  valueType,
  optionsOf<Extract<Parameter, object>>({
    type: required(valueType),
    array: flag,
    options: allowedValues,
    optional: flag,
    default: anything,
    description: text,
  }),
);

const includes = listOf(
  either(
    text,
    optionsOf<IncludeOptions>({ path: required(text), where: anyObject, sort: oneOrMany(text), limit: number }),
  ),
);

const scope = optionsOf<ScopeOptions>({
  description: text,
  params: mapOf(parameter),
  where: either(anyObject, callback),
  sort: oneOrMany(text),
  include: includes,
});

const preload = optionsOf<PreloadOptions>({
  description: text,
  param: parameter,
  include: required(either(includes, callback)),
});

const inputDto = either(
  classType,
  optionsOf<Extract<InputDto<unknown>, { type: unknown }>>({ type: required(classType), toEntity: required(callback) }),
);

const outputDto = either(
  classType,
  optionsOf<Extract<OutputDto<unknown>, { type: unknown }>>({
    type: required(classType),
    fromEntity: required(callback),
  }),
);

/** `false` opts out of any of the module's `defaults`. A `store` is checked once it exists, by its methods. */
interface AcceptedOptions extends Omit<ResourceOptions, 'icon' | 'labelField' | 'store'> {
  icon?: string | false;
  labelField?: string | false;
  store?: unknown;
}

/** The options that the module's `defaults` may have too. */
const SHARED: OptionSchemas<Omit<AcceptedOptions, 'name' | 'label' | 'fields' | 'dto' | 'store'>> = {
  icon: either(text, off),
  operations: either(listOf(choice('an operation', OPERATIONS)), mapOf(either(operation, flag)), off),
  defaultSort: either(oneOrMany(text), off),
  pageSize: either(count, off),
  pagination: flag,
  sorting: flag,
  naming: either(naming, off),
  limits: either(limits, off),
  filterable: propertyNames,
  sortable: propertyNames,
  searchable: propertyNames,
  columns: propertyNames,
  labelField: either(text, off),
  form: either(form, off),
  audit: flag,
  relations: either(mapOf(either(RELATION_OPTIONS, exactly(true))), exactly('all'), off),
  where: either(anyObject, off),
  access: either(accessRules, rule, off),
  owner: either(oneOrMany(owner), off),
  groups: either(callback, off),
  scopes: either(mapOf(scope), off),
  preloads: either(mapOf(preload), off),
  softDelete: either(flag, text),
  cacheControl: either(text, off),
  cache: either(flag, optionsOf<Extract<ResourceOptions['cache'], object>>({ ttl: count })),
  etag: flag,
  decorators: either(listOf(callback), off),
};

export const DEFAULT_OPTIONS = optionsOf(SHARED);

export const RESOURCE_OPTIONS = optionsOf<AcceptedOptions>({
  ...SHARED,
  name: text,
  label: text,
  fields: mapOf(PROPERTY_OPTIONS),
  dto: optionsOf<DtoOptions>({ create: inputDto, update: inputDto, read: outputDto, list: outputDto }),
  store: anything,
});
