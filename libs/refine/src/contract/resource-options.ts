import type { EntitySchema } from '@mikro-orm/core';
import type { FieldForm, Validation } from '#wire';
import type { FormOptions } from './form-options.js';
import type { FileFieldOptions } from './files.js';
import type { Limits } from './limits.js';
import type { Operator } from './operators.js';
import type { Store } from './own-store.js';
import type { AccessRules, CallerContext, OwnerOptions, Rule } from './rule.js';
import type { Awaitable, Class } from './values.js';
import type {
  IncludeOf,
  InputOf,
  Path,
  PropertyName,
  RecordOf,
  RelationName,
  SortKey,
  TargetOf,
  Where,
} from './where.js';

/** An entity's class, or its schema from `defineEntity`. */
export type EntityDefinition<T = object> = Class<T> | Pick<EntitySchema<T>, 'meta'>;

/** An entity of any type. */
export type AnyEntity = Class | { readonly meta: { readonly className: string } };

/** The type of the records of a class or a schema. */
export type EntityOf<E> = E extends { '~entity': infer T } ? T : E extends EntityDefinition<infer T> ? T : unknown;

/** How the API spells the names of properties. */
export type Naming = 'snake_case' | 'camelCase' | 'PascalCase';

/** The list that `Operation` is made from. */
// prettier-ignore
export const OPERATIONS = [
  'list', 'read', 'count', 'aggregate', 'export', 'create', 'update', 'delete',
  'createMany', 'updateMany', 'deleteMany', 'import', 'restore',
] as const;

/** Something that a resource's routes can do. */
export type Operation = (typeof OPERATIONS)[number];

/** The settings of one operation, in a resource's `operations`. */
export interface OperationOptions {
  /** Nest's own method decorators, such as `UseGuards(...)`. */
  decorators?: readonly MethodDecorator[];
  /** The route's serialization groups, in place of `read` for output and `write` for input. */
  groups?: readonly string[] | { input?: readonly string[]; output?: readonly string[] };
}

/** The types that can be declared where there is no column to tell. */
export type ValueType =
  'text' | 'integer' | 'bigint' | 'decimal' | 'float' | 'boolean' | 'date' | 'time' | 'timestamp' | 'uuid' | 'json';

/** One value inside a JSON field. */
export interface JsonProperty {
  /** Dotted, from the field or from the property that lists it. */
  path: string;
  /** The name for people. */
  label?: string;
  /** What kind of value it is. */
  type?: ValueType;
  /** Whether it is a list of such values. */
  array?: boolean;
  /** The only values allowed. */
  options?: readonly (string | number)[];
  /** What a write must meet. */
  validation?: Validation;
  /** How a form shows it. */
  form?: FieldForm;
  /** The values inside it, when it is an object. */
  properties?: readonly JsonProperty[];
}

/** The option `json` of a field. */
export interface JsonOptions {
  /** A class with class-validator decorators that describes the whole value. */
  type?: () => Class;
  /** Describes some of the values, and leaves the rest free. */
  properties?: readonly JsonProperty[];
  /** `form` by default where the properties are known, and otherwise `json`. */
  editorType?: 'form' | 'json' | 'tree';
  /** Whether the editor starts open. It does by default. */
  defaultExpanded?: boolean;
}

/** The options of `@RefineField`. */
export interface FieldOptions<T = unknown> {
  /** The name in the API. */
  name?: string;
  /** The name for people. Made from the property's by default. */
  label?: string;
  /** Shown, and ignored in a body. */
  readOnly?: boolean;
  /** Accepted, and never shown. It need not be a column. */
  writeOnly?: boolean;
  /** Set on create, and never changed. */
  immutable?: boolean;
  /** Does not exist in the API. */
  hidden?: boolean;
  /** Hidden unless the caller or the route has one of these groups. A caller's roles count as groups. */
  groups?: readonly string[];
  /** Who sees the field. */
  read?: Rule<T>;
  /** Who changes the field. Falls back to `read`. */
  write?: Rule<T>;
  /** Fills the field with the caller's `sub`. */
  stamp?: 'createdBy' | 'updatedBy';
  /** How a form shows it. */
  form?: FieldForm;
  /** What a JSON field holds, and how it is edited. */
  json?: JsonOptions;
  /** Makes a text column hold the id of an uploaded file. It needs the module's option `files`. */
  file?: FileFieldOptions | boolean;
}

/** The options of `@Filterable`. */
export interface FilterableOptions {
  /** The only operators allowed. `match` and `nmatch` work only when listed. */
  operators?: readonly Operator[];
}

/** The options of `@Relation`. `Target` is the entity that the relation leads to. */
export interface RelationOptions<Target = unknown> {
  /** Included unless `fields` says otherwise. */
  include?: boolean;
  /** A write may create and update the related records. */
  nested?: boolean;
  /**
   * The rows that its cascade deletes are not asked for their `delete` rule. Their hooks, audit entries and events
   * still apply. It may stand on either side, and a `nested` one-to-many or one-to-one that cascades implies it.
   */
  dependent?: boolean;
  /** A create must give it, and an update cannot empty it. */
  required?: boolean;
  /** The fewest members of a to-many relation. */
  minItems?: number;
  /** The most members of a to-many relation. */
  maxItems?: number;
  /** The name for people. Made from the property's by default. */
  label?: string;
  /** The target's properties that show through this relation. An entity with no resource shows only these. */
  fields?: readonly (PropertyName<Target> | 'id')[] | 'all';
  /** Which existing records may be linked. Needed when the target is not a resource. */
  link?: Rule<Target>;
}

/** What the property decorators say, by name. */
export interface PropertyOptions<T = unknown> extends FieldOptions<T> {
  /** As `@Filterable`. */
  filterable?: boolean | FilterableOptions;
  /** As `@Sortable`. */
  sortable?: boolean;
  /** As `@Searchable`. */
  searchable?: boolean;
}

/** A parameter of a scope or a preload. It is required unless it has a default or is `optional`. */
export type Parameter =
  | ValueType
  | {
      type: ValueType;
      array?: boolean;
      options?: readonly (string | number)[];
      optional?: boolean;
      default?: unknown;
      description?: string;
    };

/** A named filter: `?scope[name][param]=value`. */
export interface ScopeOptions<T = unknown> {
  /** Shown in OpenAPI and in the metadata. */
  description?: string;
  /** The types of its parameters, by name. */
  params?: Record<string, Parameter>;
  /** Its condition, or a function that makes one from the parameters. */
  where?: Where<T> | { make(params: Record<string, unknown>, context: CallerContext): Awaitable<Where<T>> }['make'];
  /** The order that it adds. */
  sort?: SortKey<T> | readonly SortKey<T>[];
  /** The relations that it includes. */
  include?: readonly IncludeOf<T>[];
}

/** A named include: `?preload[name]=value`. */
export interface PreloadOptions<T = unknown> {
  /** Shown in OpenAPI. */
  description?: string;
  /** The type of its value, if it takes one. */
  param?: Parameter;
  /** The includes, or a function that makes them from the value. */
  include:
    | readonly IncludeOf<T>[]
    | { make(value: unknown, context: CallerContext): Awaitable<readonly IncludeOf<T>[]> }['make'];
}

/** A class that a body must match. Without `toEntity`, its properties go to the entity's of the same names. */
export type InputDto<T> = Class | { type: Class; toEntity(dto: object, context: CallerContext): Awaitable<InputOf<T>> };

/** A class that answers match. Without `fromEntity`, its properties come from the entity's of the same names. */
export type OutputDto<T> = Class | { type: Class; fromEntity(record: RecordOf<T>, context: CallerContext): object };

/** Classes that stand in for the entity in bodies and answers. */
export interface DtoOptions<T = unknown> {
  /** The body of a create. */
  create?: InputDto<T>;
  /** Falls back to `create`. */
  update?: InputDto<T>;
  /** The answer with one record. */
  read?: OutputDto<T>;
  /** Falls back to `read`. */
  list?: OutputDto<T>;
}

/** Some of an entity's properties, or all of them. */
export type PropertyList<T> = readonly PropertyName<T>[] | 'all';

/** The options of `@RefineResource`. `false` opts out of one of the module's `defaults`. */
export interface ResourceOptions<T = unknown> {
  /** The path segment. The class's name in plural kebab case by default. */
  name?: string;
  /** The name for people. Made from `name` by default. */
  label?: string;
  /** The name of an icon, for the front end to look up. */
  icon?: string;
  /** A list of the only operations to serve, or settings by operation, where `false` switches one off. */
  operations?: readonly Operation[] | { [O in Operation]?: OperationOptions | false } | false;
  /** The order unless the caller asks, with `-` in front for descending. */
  defaultSort?: SortKey<T> | readonly SortKey<T>[] | false;
  /** Rows on a page unless the caller asks. 10 by default. */
  pageSize?: number | false;
  /** `false` refuses the caller's paging: every list is whole. */
  pagination?: boolean;
  /** `false` refuses the caller's sorting. */
  sorting?: boolean;
  /** Renames its fields. The module's `naming` by default. */
  naming?: Naming | false;
  /** Its own limits, over those of the module. */
  limits?: Partial<Limits> | false;
  /** The properties that callers may filter by, as with `@Filterable`. */
  filterable?: PropertyList<T> | false;
  /** The properties that callers may sort by, as with `@Sortable`. */
  sortable?: PropertyList<T> | false;
  /** The properties that `q` looks in, as with `@Searchable`. */
  searchable?: PropertyList<T> | false;
  /** The columns of a table in a front end. */
  columns?: PropertyList<T> | false;
  /** The field that names a record in a front end. One such as `name` or `title` by default. */
  labelField?: PropertyName<T>;
  /** The layout and the first values of its form. */
  form?: FormOptions<T> | false;
  /** `false` keeps the resource's changes out of the audit log. */
  audit?: boolean;
  /** The options of `@RefineField`, `@Filterable`, `@Sortable` and `@Searchable`, by property. */
  fields?: { [K in PropertyName<T>]?: PropertyOptions<T> };
  /** The options of `@Relation` by property, or `'all'`. */
  relations?: { [K in RelationName<T>]?: RelationOptions<TargetOf<T, K>> | true } | 'all' | false;
  /** A condition that every record of the resource meets, on every path. */
  where?: Where<T> | false;
  /** Rules by operation, or one rule for reading and writing. */
  access?: AccessRules<T> | Rule<T> | false;
  /** Confines each caller to their own rows. Give several for a tenant and a user. */
  owner?: Path<T> | OwnerOptions<T> | readonly (Path<T> | OwnerOptions<T>)[] | false;
  /** The caller's serialization groups, besides their roles. */
  groups?: ((context: CallerContext) => Awaitable<readonly string[]>) | false;
  /** Classes that stand in for the entity in bodies and answers. */
  dto?: DtoOptions<T>;
  /** Named filters: `?scope[name][param]=value`. */
  scopes?: Record<string, ScopeOptions<T>> | false;
  /** Named includes: `?preload[name]=value`. */
  preloads?: Record<string, PreloadOptions<T>> | false;
  /** `true` uses `deletedAt`. On by default for a `RefineBaseEntity`. */
  softDelete?: boolean | PropertyName<T>;
  /** The `Cache-Control` of reads. `private, no-cache` by default. */
  cacheControl?: string | false;
  /** With the module's `cache`: `false` keeps the resource out of it, and `ttl` gives it seconds of its own. */
  cache?: boolean | { ttl?: number };
  /** `false` sends no `ETag`. */
  etag?: boolean;
  /** For a class that the ORM does not map: `'documents'` keeps it as JSON, or give a `Store` or its provider's class. */
  store?: 'documents' | Class<Store> | Store;
  /** Nest's own class decorators, such as `UseGuards(...)`. */
  decorators?: readonly ClassDecorator[] | false;
}
