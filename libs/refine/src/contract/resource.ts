import type { EntityMetadata, EntityProperty } from '@mikro-orm/core';
import type { FieldType, FormLayout, Lists, Validation } from '#wire';
import type { ActionOptions, HookName } from './hooks.js';
import type { Limits } from './limits.js';
import type { Operator } from './operators.js';
import type { AnyEntity, Operation, OperationOptions, PropertyOptions, ResourceOptions } from './resource-options.js';
import type { AccessRules, CallerContext, OwnerOptions, OwnerSource, Rule } from './rule.js';
import type { Schema } from './schema.js';
import type { Awaitable, Class, Row } from './values.js';

// Each interface that users see comes in two parts. The second is left out of the published types.

/** One class-validator decorator, ready to run. Returns what is wrong. */
export interface Check {
  readonly groups?: readonly string[];
  /** Whether it also judges a value that is missing or null. */
  readonly judgesAbsence: boolean;
  /** Whether it may look at the rest of the record, as the app's own code can. */
  readonly readsRecord: boolean;
  run(value: unknown, object: object): Awaitable<string | undefined>;
}

/** What fields and relations have in common. */
export interface MemberBase {
  /** The name in the API. */
  readonly name: string;
  /** The name in the class. */
  readonly property: string;
  /** The name for people. */
  readonly label: string;
  /** Whether it may be `null`. */
  readonly nullable: boolean;
  /** Whether a create must give it. */
  readonly required: boolean;
  /** Whether it is part of the primary key. */
  readonly primary: boolean;
  /** Whether it is left out of the API. */
  readonly hidden: boolean;
  /** Whether a body cannot set it. */
  readonly readOnly: boolean;
  /** Whether it is accepted, and never shown. */
  readonly writeOnly: boolean;
  /** Whether only a create may set it. */
  readonly immutable: boolean;
  /** Empty unless it is filterable. */
  readonly operators: readonly Operator[];
  /** Whether `sort` may name it. */
  readonly sortable: boolean;
  /** Whether `q` looks in it. */
  readonly searchable: boolean;
}

/** @internal */
export interface MemberBase {
  readonly groups?: readonly string[];
  readonly read?: Rule;
  readonly write?: Rule;
  readonly checks: readonly Check[];
  /** What the user declared. */
  readonly options: PropertyOptions;
  /** The ORM's own description. */
  readonly mapping?: EntityProperty;
}

/** A property that is not a relation. */
export interface Field extends MemberBase {
  readonly kind: 'field';
  /** For an array, the type of its elements. */
  readonly type: FieldType;
  /** Whether it holds a list. */
  readonly array: boolean;
  /** Whether no two records share a value. */
  readonly unique: boolean;
  /** Loaded only when `fields` names it. */
  readonly lazy: boolean;
  /** The constant that it has when a create leaves it out. */
  readonly default?: unknown;
  /** The values of an enum. */
  readonly values?: readonly (string | number)[];
  /** What the column and the decorators demand, for documents and forms. */
  readonly validation: Validation;
  /** The JSON schema of its value, as OpenAPI 3.0 writes one. */
  readonly schema: Readonly<Schema>;
}

/** @internal */
export interface Field {
  /** `computed` comes from a getter, and `transient` is an input that no column keeps. */
  readonly source: 'stored' | 'computed' | 'transient';
  /** What the column itself can hold. */
  readonly capacity: {
    min?: number;
    max?: number;
    length?: number;
    precision?: number;
    scale?: number;
    objectId?: boolean;
    /** It keeps the time on the clock of the process, without the offset. */
    localTime?: boolean;
    /** Matches what it can hold beyond the usual values of its type, such as `infinity`. */
    special?: RegExp;
    /** It fills text up with spaces, as `char(n)` does. */
    padded?: boolean;
    /** It compares text without case, as `citext` does. */
    caseless?: boolean;
    /** Its collation may take two spellings for one, which `eq` still tells apart. */
    collated?: boolean;
    unsigned?: boolean;
    /** For text, the column's type if that is not one of text, such as `inet` or `point`. */
    otherType?: string;
    /** It is filtered and sorted by its text, as the database cannot compare its values, or not as they are shown. */
    comparedAsText?: boolean;
    /** It is one of MySQL's geometries. */
    spatial?: boolean;
    /** It is MySQL's `bit(n)`. */
    bits?: boolean;
    /** It may hold numbers and bytes beside text, as SQLite allows. */
    looselyTyped?: boolean;
  };
  /** What is inside an embedded or a described JSON field. */
  readonly shape?: Shape;
  /** The columns of a composite id, one field each. */
  readonly parts?: readonly Field[];
  /** Absent for a formula, and for an embedded field that is spread over columns. */
  readonly column?: Column;
  /**
   * Set on a foreign key, and on each of its parts, whose columns do not simply hold the target's id: that of a relation
   * with a `targetKey` or a `discriminator`. `id` is what the field stands for in the target.
   */
  readonly indirect?: { readonly relation: ForeignKeyRelation; readonly id: Field };
  /** For a polymorphic to-one, the relation to each of its targets. At most one of them is set. */
  readonly variants?: readonly ForeignKeyRelation[];
  /** What `@ApiProperty` says. */
  readonly apiProperty?: Readonly<Record<string, unknown>>;
  /** From a `Row`'s value to the entity's, where they differ. Never given null. */
  readonly toEntity?: (value: unknown) => unknown;
  /** From the entity's value to a `Row`'s, where they differ. Never given null. */
  readonly fromEntity?: (value: unknown) => unknown;
  /** The user's `@Transform` of a body's value. */
  readonly transform?: (value: unknown, body: Row) => unknown;
  /** The user's serializer, or `@Transform` of an answer's value. It takes the entity's value. */
  readonly serialize?: (value: unknown, record: () => object) => unknown;
}

export interface Column {
  readonly name: string;
  readonly type: string;
  /** Where the value is inside the column, when that is JSON. */
  readonly path?: readonly string[];
}

/** The fields of an object that is not a resource: an embeddable, described JSON, a DTO or an action's input. */
export interface Shape {
  readonly type?: Class;
  readonly fields: readonly Field[];
  /** Whether it may hold other keys too. */
  readonly open: boolean;
}

/** What all relations have in common. */
export interface RelationBase extends MemberBase {
  readonly kind: 'relation';
  /** Whether it leads to a list of records. */
  readonly toMany: boolean;
  /** Whether this side holds the foreign key, or owns the pivot table. */
  readonly owning: boolean;
  /** The resource that has the relation. */
  readonly owner: MappedResource;
  /** The resource that it leads to. */
  readonly target: KeyedMappedResource;
  /** Whether `@Relation` opens it to includes and nested routes. */
  readonly includable: boolean;
  /** Whether a read includes it unasked. */
  readonly includedByDefault: boolean;
  /** Whether a write may create and update the related records. */
  readonly nested: boolean;
  /** The fewest members. */
  readonly minItems?: number;
  /** The most members. */
  readonly maxItems?: number;
}

/** @internal */
export interface RelationBase {
  /** The key in a `Row` under which a store puts the included row or rows. */
  readonly slot: string;
  /** False when the target's own routes are the only way to read it. */
  readonly reachable: boolean;
  /** The only members of the target that show through it, besides `id`. */
  readonly shows?: ReadonlySet<Member>;
  readonly link?: Rule;
  readonly mapping: EntityProperty;
  /** On the side that holds the link: the unique field of the target that it holds in place of the id. */
  readonly targetKey?: Field;
  /** On the side of a polymorphic relation that holds the link, and on both sides of a many-to-many. */
  readonly discriminator?: Discriminator;
}

/**
 * The column that tells which entity a polymorphic link is about. For a many-to-many it is in the pivot table.
 * @internal
 */
export interface Discriminator {
  readonly column: string;
  readonly value: string;
  /** Which end of the relation the value stands for. */
  readonly names: 'owner' | 'target';
}

/** A to-one relation whose own row holds the foreign key. */
export interface ForeignKeyRelation extends RelationBase {
  readonly type: 'many-to-one' | 'one-to-one';
  readonly toMany: false;
  readonly owning: true;
  /** The same relation, seen from the target, if the target declares it. */
  readonly inverse?: InverseRelation;
  /**
   * The target's id, as this row holds it.
   * @internal
   */
  readonly foreignKey: Field;
}

/** A relation whose foreign key is in the target's rows. */
export interface InverseRelation extends RelationBase {
  readonly type: 'one-to-many' | 'one-to-one';
  readonly owning: false;
  readonly owner: KeyedMappedResource;
  /** The same relation, seen from the target. */
  readonly inverse: ForeignKeyRelation;
  /** @internal */
  readonly foreignKey?: undefined;
}

/** Either side of a many-to-many relation. */
export interface ManyToManyRelation extends RelationBase {
  readonly type: 'many-to-many';
  readonly toMany: true;
  readonly owner: KeyedMappedResource;
  /** The same relation, seen from the target. */
  readonly inverse: ManyToManyRelation;
  /** @internal */
  readonly foreignKey?: undefined;
}

/** A property that leads to other records. */
export type Relation = ForeignKeyRelation | InverseRelation | ManyToManyRelation;

/** A field or a relation. */
export type Member = Field | Relation;

export interface Owner extends Omit<OwnerOptions, 'field' | 'from'> {
  /** The to-one relations that lead to `field`. */
  readonly via: readonly Relation[];
  readonly field: Field;
  readonly sources: readonly OwnerSource[];
}

/** A custom route of a resource. */
export interface ResourceAction {
  /** The last segment of its route. */
  readonly name: string;
  /** The name for people. */
  readonly label: string;
  readonly description?: string;
  /** The method of its route. */
  readonly method: NonNullable<ActionOptions['method']>;
  /** Whether its route names a record. */
  readonly on: 'record' | 'collection';
}

/** @internal */
export interface ResourceAction {
  readonly writes: boolean;
  readonly input?: Shape;
  readonly output?: Shape;
  /** Whether it is declared to return a list of `output`. */
  readonly returnsList: boolean;
  readonly access?: Rule;
  readonly run: (context: object) => unknown;
}

export interface Dto {
  readonly shape: Shape;
  readonly map?: (value: never, context: CallerContext) => unknown;
}

export type BoundHook = (context: object, next?: () => Promise<unknown>) => unknown;

/** What is known about an entity, compiled once at boot. `ResourceRegistry` gives it. */
export interface Resource {
  /** The path segment. */
  readonly name: string;
  /** The name for people. */
  readonly label: string;
  /** The `icon` option. */
  readonly icon?: string;
  /** The class or the schema that it was made from. */
  readonly entity: AnyEntity;
  /** The entity's name. */
  readonly className: string;
  /** The key as one value named `id`. Absent for a view with no key. */
  readonly id?: Field;
  /** Hidden ones too. Starts with `id`. */
  readonly fields: readonly Field[];
  /** Hidden ones too. */
  readonly relations: readonly Relation[];
  /** The operations that are on, with their settings. */
  readonly operations: ReadonlyMap<Operation, OperationOptions>;
  /** Its `@Action` methods. */
  readonly actions: readonly ResourceAction[];
  /** Property paths, with `-` in front for descending. */
  readonly defaultSort: readonly string[];
  /** Rows on a page unless the caller asks. */
  readonly pageSize: number;
  /** Its own limits over those of the module. */
  readonly limits: Limits;
  /** Names of fields and relations, as in its metadata but before any rule narrows them. */
  readonly lists: Readonly<Lists>;
  /** Where each field of `lists.form` stands in a form. */
  readonly form: Readonly<FormLayout>;
}

/** @internal */
export interface Resource {
  /** False for an entity that is only the target of relations. */
  readonly declared: boolean;
  readonly byName: ReadonlyMap<string, Member>;
  readonly byProperty: ReadonlyMap<string, Member>;
  /** The sets of stored fields and foreign keys that are unique, the primary key first. */
  readonly uniqueKeys: readonly (readonly Field[])[];
  readonly hooks: Readonly<Partial<Record<HookName, readonly BoundHook[]>>>;
  readonly access?: AccessRules;
  readonly owners: readonly Owner[];
  /** From a record to itself, in each resource of a subclass. */
  readonly subtypes: readonly ForeignKeyRelation[];
  readonly dto: Readonly<Partial<Record<'create' | 'update' | 'read' | 'list', Dto>>>;
  /** The parameters of each scope, and the one of each preload, which is named `value`. */
  readonly parameters: Readonly<Record<'scopes' | 'preloads', ReadonlyMap<string, Shape>>>;
  readonly softDelete?: Field;
  readonly version?: Field;
  /** What the user declared, with the module's defaults. */
  readonly options: ResourceOptions;
  /** The ORM's own description. Absent when the resource has a store of its own. */
  readonly metadata?: EntityMetadata;
}

/** A resource with a primary key. Only a view can lack one. */
export interface KeyedResource extends Resource {
  readonly id: Field;
}

/** A resource that MikroORM maps, rather than one with a `store`. */
export interface MappedResource extends Resource {
  /** @internal */
  readonly metadata: EntityMetadata;
}

/** A resource that MikroORM maps and that has a primary key, as the target of every relation does. */
export type KeyedMappedResource = KeyedResource & MappedResource;

/** @internal */
export function isKeyed<R extends Resource>(resource: R): resource is R & KeyedResource {
  return resource.id !== undefined;
}

/** @internal */
export function isMapped<R extends Resource>(resource: R): resource is R & MappedResource {
  return resource.metadata !== undefined;
}
