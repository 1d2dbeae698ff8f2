import type { EntityMetadata, EntityProperty } from '@mikro-orm/core';
import type { ActionOptions, HookName } from './hooks.js';
import type { Limits } from './limits.js';
import type { Operator } from './operators.js';
import type {
  AnyEntity,
  Operation,
  OperationOptions,
  PropertyOptions,
  ResourceOptions,
  Validation,
  ValueType,
} from './resource-options.js';
import type { AccessRules, CallerContext, OwnerOptions, OwnerSource, Rule } from './rule.js';
import type { Awaitable, Class, Row } from './values.js';

/** `composite` is an id of several columns, and `fulltext` a `tsvector`. */
export type FieldType = ValueType | 'enum' | 'embedded' | 'binary' | 'composite' | 'fulltext';

/** One class-validator decorator, ready to run. Returns what is wrong. */
export interface Check {
  readonly groups?: readonly string[];
  /** Whether it also judges a value that is missing or null. */
  readonly judgesAbsence: boolean;
  run(value: unknown, object: object): Awaitable<string | undefined>;
}

/** What fields and relations have in common. */
export interface MemberBase {
  /** The name in the API. */
  readonly name: string;
  /** The name in the class, and the key in a `Row`. */
  readonly property: string;
  readonly label: string;
  readonly nullable: boolean;
  /** Whether a create must give it. */
  readonly required: boolean;
  /** Whether it is part of the primary key. */
  readonly primary: boolean;
  readonly hidden: boolean;
  readonly readOnly: boolean;
  readonly writeOnly: boolean;
  readonly immutable: boolean;
  readonly groups?: readonly string[];
  readonly read?: Rule;
  readonly write?: Rule;
  /** Empty unless it is filterable. */
  readonly operators: readonly Operator[];
  readonly sortable: boolean;
  readonly searchable: boolean;
  readonly checks: readonly Check[];
  /** What the user declared. */
  readonly options: PropertyOptions;
  /** The ORM's own description. */
  readonly mapping?: EntityProperty;
}

export interface Field extends MemberBase {
  readonly kind: 'field';
  /** For an array, the type of its elements. */
  readonly type: FieldType;
  readonly array: boolean;
  /** `computed` comes from a getter, and `transient` is an input that no column keeps. */
  readonly source: 'stored' | 'computed' | 'transient';
  readonly unique: boolean;
  /** Loaded only when `fields` names it. */
  readonly lazy: boolean;
  /** The constant that it has when a create leaves it out. */
  readonly default?: unknown;
  /** The values of an enum. */
  readonly values?: readonly (string | number)[];
  /** What the column and the decorators demand, for documents and forms. */
  readonly validation: Validation;
  /** What the column itself can hold. */
  readonly capacity: {
    min?: number;
    max?: number;
    length?: number;
    precision?: number;
    scale?: number;
    objectId?: boolean;
  };
  /** What is inside an embedded or a described JSON field. */
  readonly shape?: Shape;
  /** The columns of a composite id, one field each. */
  readonly parts?: readonly Field[];
  /** Absent for a formula, and for an embedded field that is spread over columns. */
  readonly column?: Column;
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

export interface Relation extends MemberBase {
  readonly kind: 'relation';
  readonly type: 'many-to-one' | 'one-to-one' | 'one-to-many' | 'many-to-many';
  readonly toMany: boolean;
  /** Whether this side holds the foreign key, or owns the pivot table. */
  readonly owning: boolean;
  readonly owner: Resource;
  readonly target: Resource;
  /** The same relation, seen from the target. */
  readonly inverse?: Relation;
  /** The target's id as this row holds it. Only on an owning to-one. */
  readonly foreignKey?: Field;
  /** The key in a `Row` under which a store puts the included row or rows. */
  readonly slot: string;
  /** Whether `@Relation` opens it to includes and nested routes. */
  readonly includable: boolean;
  /** False when the target's own routes are the only way to read it. */
  readonly reachable: boolean;
  readonly includedByDefault: boolean;
  readonly nested: boolean;
  readonly minItems?: number;
  readonly maxItems?: number;
  /** The only members of the target that show through it, besides `id`. */
  readonly shows?: ReadonlySet<Member>;
  readonly link?: Rule;
  readonly mapping: EntityProperty;
}

export type Member = Field | Relation;

export interface Owner extends Omit<OwnerOptions, 'field' | 'from'> {
  /** The to-one relations that lead to `field`. */
  readonly via: readonly Relation[];
  readonly field: Field;
  readonly sources: readonly OwnerSource[];
}

export interface ResourceAction {
  readonly name: string;
  readonly label: string;
  readonly description?: string;
  readonly method: NonNullable<ActionOptions['method']>;
  readonly on: 'record' | 'collection';
  readonly input?: Shape;
  readonly output?: Shape;
  readonly access?: Rule;
  readonly run: (context: object) => unknown;
}

export interface Dto {
  readonly shape: Shape;
  readonly map?: (value: never, context: CallerContext) => unknown;
}

export type BoundHook = (context: object, next?: () => Promise<unknown>) => unknown;

/** Everything that is known about an entity, compiled once at boot. */
export interface Resource {
  readonly name: string;
  readonly label: string;
  readonly icon?: string;
  readonly entity: AnyEntity;
  readonly className: string;
  /** False for an entity that is only the target of relations. */
  readonly declared: boolean;
  /** The key as one value named `id`. Absent for a view with no key. */
  readonly id?: Field;
  /** Hidden ones too. Starts with `id`. */
  readonly fields: readonly Field[];
  /** Hidden ones too. */
  readonly relations: readonly Relation[];
  readonly byName: ReadonlyMap<string, Member>;
  readonly byProperty: ReadonlyMap<string, Member>;
  /** The sets of stored fields and foreign keys that are unique, the primary key first. */
  readonly uniqueKeys: readonly (readonly Field[])[];
  /** The operations that are on, with their settings. */
  readonly operations: ReadonlyMap<Operation, OperationOptions>;
  readonly actions: readonly ResourceAction[];
  readonly hooks: Readonly<Partial<Record<HookName, readonly BoundHook[]>>>;
  readonly access?: AccessRules;
  readonly owners: readonly Owner[];
  readonly dto: Readonly<Partial<Record<'create' | 'update' | 'read' | 'list', Dto>>>;
  /** The parameters of each scope, and the one of each preload, which is named `value`. */
  readonly parameters: Readonly<Record<'scopes' | 'preloads', ReadonlyMap<string, Shape>>>;
  /** Property paths, with `-` in front for descending. */
  readonly defaultSort: readonly string[];
  readonly pageSize: number;
  readonly limits: Limits;
  readonly softDelete?: Field;
  readonly version?: Field;
  /** What the user declared, with the module's defaults. */
  readonly options: ResourceOptions;
  /** The ORM's own description. Absent when the resource has a store of its own. */
  readonly metadata?: EntityMetadata;
}
