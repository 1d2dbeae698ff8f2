/** The answer of `GET /_meta`. Everything in it is as this caller may see it. */
export interface ApiMetadata {
  title: string;
  features: Features;
  /** Whether the server knows who calls. */
  signedIn: boolean;
  /** Who that is. */
  caller?: CallerMetadata;
  /** By name. A resource that the caller can do nothing with is left out. */
  resources: Record<string, ResourceMetadata>;
}

/** The answer of `GET /_types`, which `nestjs-refine types` asks for. */
export interface ApiTypes {
  /** A TypeScript file that describes what this caller may see. */
  source: string;
  /** Whether the server tells callers apart, and does not know this one. */
  anonymous: boolean;
}

/** A signed-in user, in one tenant. */
export interface CallerMetadata {
  /** The same for as long as the user and the tenant are, whatever their token and roles. */
  key: string;
  /** The user's `name`, `username` or `email`. */
  name?: string;
  /** The tenant, if a claim names it in words. */
  tenant?: string;
}

/** What the server has switched on. */
export interface Features {
  /** Whether the server tells callers apart. With `auth: false` it does not, and the API is open. */
  auth: boolean;
  login: boolean;
  /** What a sign-in's body must hold. The first names the account. Empty without `login`. */
  loginFields: readonly string[];
  captcha: boolean;
  audit: boolean;
  live: boolean;
  files: boolean;
  /** Whether a write that repeats an `Idempotency-Key` is carried out only once. */
  idempotency: boolean;
}

/** Something that a resource's routes can do. */
// prettier-ignore
export type Operation =
  | 'list' | 'read' | 'count' | 'aggregate' | 'export' | 'create' | 'update' | 'delete'
  | 'createMany' | 'updateMany' | 'deleteMany' | 'import' | 'restore';

/** `'row'` when it depends on the record: read with `can=true`, and look at `_can`. */
export type Permission = boolean | 'row';

/** Names of fields and relations. `form` is for a create, and `editable` for an update. */
export type Lists = Record<
  'filterable' | 'sortable' | 'searchable' | 'required' | 'editable' | 'table' | 'form',
  string[]
>;

/** The answer of `GET /_meta/R` and of `OPTIONS /R`. */
export interface ResourceMetadata {
  name: string;
  label: string;
  icon?: string;
  /** Null for a view that has no key. */
  idField: 'id' | null;
  /** The field that names a record to people. `id` when no other suits. */
  labelField: string;
  /** Whether a delete moves records to a trash. */
  softDelete: boolean;
  /** The field to send back with an update, which is then refused if somebody else saved first. */
  versionField?: string;
  pageSize: number;
  /** The largest page that may be asked for. */
  maxPageSize: number;
  /** False when every list is whole, and paging parameters are refused. */
  pagination: boolean;
  /** The operations that are on, whoever may use them. */
  operations: Operation[];
  fields: FieldMetadata[];
  relations: RelationMetadata[];
  defaultSort: { field: string; order: 'asc' | 'desc' }[];
  /** The named filters, for `scope[name][param]=value`. */
  filters: ScopeMetadata[];
  lists: Lists;
  permissions: Record<Operation | 'purge' | 'audit', Permission>;
  actions: ActionMetadata[];
}

/** `composite` is an id of several columns, and `fulltext` a `tsvector`. */
// prettier-ignore
export type FieldType =
  | 'text' | 'integer' | 'bigint' | 'decimal' | 'float' | 'boolean' | 'date' | 'time' | 'timestamp' | 'uuid'
  | 'json' | 'enum' | 'embedded' | 'binary' | 'composite' | 'fulltext';

/** What a value must meet. */
export interface Validation {
  /** Whether it must be given. */
  required?: boolean;
  /** The least number allowed. */
  min?: number;
  /** The greatest number allowed. */
  max?: number;
  /** The fewest characters. */
  minLength?: number;
  /** The most characters. */
  maxLength?: number;
  /** A regular expression that text must match. */
  pattern?: string;
  /** A format of OpenAPI, such as `email`. */
  format?: string;
}

/** How a form shows a field. */
export interface FieldForm {
  /**
   * The app's own, or the one that suits the type: text, textarea, email, url, password, number, switch, date, time,
   * datetime, select, multiselect, tags, json, file, relation or nested.
   */
  widget?: string;
  /** Shown in the empty input. */
  placeholder?: string;
  /** Shown under the input. */
  help?: string;
  /** Shown beside the label, on hover. */
  tooltip?: string;
  /** The field whose value this one depends on. */
  dependentOn?: string;
  /** The choices to offer, by the value of `dependentOn`. */
  optionsBy?: Record<string, readonly (string | number)[]>;
}

/** One value of an enum. */
export interface Choice {
  value: string | number;
  label: string;
}

/** What fields and relations have in common. */
export interface MemberMetadata {
  name: string;
  label: string;
  /** Whether a create must give it. */
  required: boolean;
  nullable: boolean;
  /** Whether this caller can never write it. */
  readOnly: boolean;
  /** Whether it is accepted, and never shown. */
  writeOnly: boolean;
  /** Whether only a create may set it. */
  immutable: boolean;
  filterable: boolean;
  operators: string[];
  sortable: boolean;
  searchable: boolean;
  form: FieldForm;
}

/** A field, as one caller may see it. */
export interface FieldMetadata extends MemberMetadata {
  /** For an array, the type of its elements. */
  type: FieldType;
  array: boolean;
  unique: boolean;
  /** Whether a read shows it only when `fields` names it. */
  lazy: boolean;
  default?: unknown;
  /** The values of an enum. */
  options?: Choice[];
  validation: Validation;
  /** On a JSON or an embedded field. */
  json?: JsonMetadata;
  /** On a field that holds an upload: its `file` option. */
  file?: { maxBytes?: number; types?: readonly string[] };
}

/** How a JSON or an embedded field is edited. */
export interface JsonMetadata {
  editorType: 'form' | 'json' | 'tree';
  defaultExpanded: boolean;
  properties: JsonPropertyMetadata[];
}

/** One value inside a JSON or an embedded field. */
export interface JsonPropertyMetadata {
  /** The key in the object that holds it. */
  name: string;
  /** Dotted, from the field: `email.port`. */
  path: string;
  label: string;
  type: FieldType;
  array: boolean;
  readOnly: boolean;
  default?: unknown;
  options?: Choice[];
  validation: Validation;
  form: FieldForm;
  properties?: JsonPropertyMetadata[];
}

/** A relation, as one caller may see it. */
export interface RelationMetadata extends MemberMetadata {
  type: 'many-to-one' | 'one-to-one' | 'one-to-many' | 'many-to-many';
  toMany: boolean;
  /** The target's name. Null when it has no routes of its own, or none for this caller. */
  resource: string | null;
  /** The target's field that names a record to people. `id` when no other suits. */
  labelField: string;
  /** The same relation on the target, when the caller sees it there. */
  inverse?: string;
  /** Whether `include` and nested routes reach it. */
  includable: boolean;
  includedByDefault: boolean;
  /** Whether `sort` and `filter` take `name._count`. Any to-many that is includable can show its count. */
  countable: boolean;
  /** Whether a write may create and update the related records. */
  nested: boolean;
  /** Whether an update may give `{add, update, remove}` in place of the whole list. An update DTO takes only the list. */
  takesChanges: boolean;
  minItems?: number;
  maxItems?: number;
  /** The children's own fields and relations, on a nested relation. */
  fields?: FieldMetadata[];
  relations?: RelationMetadata[];
}

/** What deleting some records for good would do to those of one resource. `GET /_meta/R/delete-effects` lists these. */
export interface DeleteEffect {
  /** A record is changed by losing its link to a deleted one. */
  effect: 'delete' | 'change';
  resource: string;
  label: string;
  count: number;
}

/** A named filter. */
export interface ScopeMetadata {
  name: string;
  label: string;
  description?: string;
  params: FieldMetadata[];
}

/** Served at `/R/actions/name`, or at `/R/:id/actions/name`. */
export interface ActionMetadata {
  name: string;
  label: string;
  description?: string;
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  on: 'record' | 'collection';
  permission: true | 'row';
  input: FieldMetadata[];
}

/** The answer of `GET /R/form`, for a create, and of `GET /R/form/:id`, for an update. */
export interface FormMetadata {
  /** In the layout's order. Only a relation has `toMany`. */
  fields: (FieldMetadata | RelationMetadata)[];
  layout: FormLayout;
  /** The defaults, or the record's own values and its version. */
  defaultValues: Record<string, unknown>;
  /** For each field, those that depend on it. */
  dependencies: Record<string, string[]>;
}

/** Where each field stands in a form. */
export interface FormLayout {
  columns: number;
  /** In pixels. */
  gutter: number;
  /** At least one, unless the form has no fields. A section without a title needs no frame. */
  sections: { id: string; title?: string; icon?: string; collapsible: boolean }[];
  /** One for each field. Rows and columns count from 0, within the section. */
  fieldLayouts: { field: string; sectionId: string; column: number; row: number; colSpan: number }[];
}
