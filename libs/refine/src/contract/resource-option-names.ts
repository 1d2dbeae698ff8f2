import type { FieldForm, Validation } from '#wire';
import type { FileFieldOptions } from './files.js';
import type { FieldLayout, FormOptions, FormSection } from './form-options.js';
import type { ActionOptions } from './hooks.js';
import { EACH, type Names, type NamesOf } from './option-names.js';
import type {
  DtoOptions,
  FilterableOptions,
  JsonOptions,
  JsonProperty,
  OperationOptions,
  Parameter,
  PreloadOptions,
  PropertyOptions,
  RelationOptions,
  ResourceOptions,
  ScopeOptions,
} from './resource-options.js';
import type { OwnerOptions } from './rule.js';
import type { IncludeOptions } from './where.js';

// prettier-ignore
const FIELD_FORM: NamesOf<FieldForm> = {
  widget: true, placeholder: true, help: true, tooltip: true, dependentOn: true, optionsBy: true,
};

// prettier-ignore
const VALIDATION: NamesOf<Validation> = {
  required: true, min: true, max: true, minLength: true, maxLength: true, pattern: true, format: true,
};

// prettier-ignore
const JSON_PROPERTY: NamesOf<JsonProperty> = {
  path: true, label: true, type: true, array: true, options: true, validation: VALIDATION, form: FIELD_FORM,
  get properties(): Names {
    return JSON_PROPERTY;
  },
};

// prettier-ignore
export const PROPERTY_OPTIONS: NamesOf<PropertyOptions> = {
  name: true, label: true, readOnly: true, writeOnly: true, immutable: true, hidden: true, groups: true,
  read: true, write: true, stamp: true, sortable: true, searchable: true, form: FIELD_FORM,
  filterable: { operators: true } satisfies NamesOf<FilterableOptions>,
  file: { maxBytes: true, types: true } satisfies NamesOf<FileFieldOptions>,
  json: { type: true, properties: JSON_PROPERTY, editorType: true, defaultExpanded: true } satisfies NamesOf<JsonOptions>,
};

// prettier-ignore
export const RELATION_OPTIONS: NamesOf<RelationOptions> = {
  include: true, nested: true, required: true, minItems: true, maxItems: true, label: true, fields: true, link: true,
  dependent: true,
};

// prettier-ignore
export const ACTION_OPTIONS: NamesOf<ActionOptions> = {
  name: true, label: true, description: true, method: true, on: true, input: true, output: true, access: true,
};

// prettier-ignore
const OWNER: NamesOf<OwnerOptions> = {
  field: true, from: true, verify: true, trusted: true, default: true, enforce: true, bypass: true, foreignStatus: true,
};

// prettier-ignore
const PARAMETER: NamesOf<Extract<Parameter, object>> = {
  type: true, array: true, options: true, optional: true, default: true, description: true,
};

// prettier-ignore
const FORM: NamesOf<FormOptions> = {
  columns: true, gutter: true, defaultValues: true, dependencies: true,
  sections: { id: true, title: true, icon: true, collapsible: true, fields: true } satisfies NamesOf<FormSection>,
  fieldLayouts: { field: true, sectionId: true, column: true, row: true, colSpan: true } satisfies NamesOf<FieldLayout>,
};

const INCLUDE: NamesOf<IncludeOptions> = { path: true, where: true, sort: true, limit: true };
const OPERATION: NamesOf<OperationOptions> = { decorators: true, groups: { input: true, output: true } };
const PRELOAD: NamesOf<PreloadOptions> = { description: true, param: PARAMETER, include: INCLUDE };
const INPUT_DTO: Names = { type: true, toEntity: true };
const OUTPUT_DTO: Names = { type: true, fromEntity: true };

// prettier-ignore
const SCOPE: NamesOf<ScopeOptions> = {
  description: true, params: { [EACH]: PARAMETER }, where: true, sort: true, include: INCLUDE,
};

/** Those that the module's `defaults` may have too. The names in `access` and `limits` are checked with their values. */
// prettier-ignore
export const SHARED_OPTIONS = {
  icon: true, defaultSort: true, pageSize: true, pagination: true, sorting: true, naming: true, limits: true,
  filterable: true, sortable: true, searchable: true, columns: true, labelField: true, audit: true, where: true,
  access: true, groups: true, softDelete: true, cacheControl: true, etag: true, decorators: true,
  form: FORM, owner: OWNER, cache: { ttl: true },
  operations: { [EACH]: OPERATION }, relations: { [EACH]: RELATION_OPTIONS },
  scopes: { [EACH]: SCOPE }, preloads: { [EACH]: PRELOAD },
} as const satisfies Partial<NamesOf<ResourceOptions>>;

// prettier-ignore
export const RESOURCE_OPTIONS: NamesOf<ResourceOptions> = {
  ...SHARED_OPTIONS, name: true, label: true, store: true, fields: { [EACH]: PROPERTY_OPTIONS },
  dto: { create: INPUT_DTO, update: INPUT_DTO, read: OUTPUT_DTO, list: OUTPUT_DTO } satisfies NamesOf<DtoOptions>,
};
