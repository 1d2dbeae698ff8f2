/**
 * What `nestjs-refine types` writes for one resource. Its `Api` has one of these under each resource's name.
 * The members are loose on purpose: checking a relation's target here would walk the whole API for each resource.
 */
export interface ResourceTypes {
  /** `never` for a view with no key. */
  id: unknown;
  /** The operations that are on, and `purge`. */
  operations: string;
  /** A record as a read gives it, with no relation included. */
  read: object;
  /** The same for a list, which may have a DTO of its own. */
  list: object;
  /** The fields that come only when `fields` names them. */
  lazy: object;
  /** The body of a create, or `never`. */
  create: object;
  /** The body of an update, or `never`. */
  update: object;
  /** A `RelationTypes` by name. */
  relations: object;
  /** A `FilterTypes` by the name of a field or a relation, or by a path into an embedded or a JSON field. */
  filters: object;
  /** The same kind of names, for a sort. */
  sorts: string;
  /** The same, for `groupBy`. A date is there with each of its buckets too. */
  groups: string;
  /** What `metrics` takes, such as `sum:total`. `distinct:` takes the names of `groups`. */
  metrics: string;
  /** The parameters of each scope, or `true` for one that needs none. */
  scopes: object;
  /** The same for the value of each preload. */
  preloads: object;
  /** An `ActionTypes` by name. */
  actions: object;
}

/** One relation of a resource. A flag that is absent is false. */
export interface RelationTypes {
  /** A `ResourceTypes`. */
  target: object;
  many?: true;
  nullable?: true;
  /** A rule may leave it out of a record. */
  guarded?: true;
  includable?: true;
  /** The kinds of answer that include it unasked. */
  included?: View;
  /** The same on both sides of a relation that is included unasked, which happens only once on a path. */
  link?: string;
  /** The kinds of answer in which a DTO's mapping decides what it looks like. */
  mapped?: View;
  /** The names in the target's body that a nested route gives. */
  parent?: string;
}

/** How one name is filtered. */
export interface FilterTypes {
  /** As an answer has it. For an array, one element. */
  value: unknown;
  operators: string;
  /** What else may stand for a value, such as a `Date`. */
  also: unknown;
}

/** One `@Action`. */
export interface ActionTypes {
  on: 'record' | 'collection';
  method: string;
  input?: object;
  /** Absent when it answers with its record. */
  output?: unknown;
}

/** Which of a resource's two shapes a record has. */
export type View = 'read' | 'list';

/** `T[K]`, or `never` if there is no such key. */
export type At<T, K> = K extends keyof T ? T[K] : never;

/** The names of the resources that offer an operation. */
export type ResourceName<Api, Operation extends string = string> = {
  [Name in keyof Api]: string extends Operation ? Name : Operation extends At<Api[Name], 'operations'> ? Name : never;
}[keyof Api] &
  string;

/** The names of the relations that have these flags. */
export type RelationName<R, Flags = unknown> = Having<At<R, 'relations'>, Flags>;

type Having<Relations, Flags, Name extends keyof Relations = keyof Relations> = Name extends string
  ? Relations[Name] extends Flags
    ? Name
    : never
  : never;

/** What is known of one relation. */
export type RelationOf<R, Name> = At<At<R, 'relations'>, Name>;

/** The resource at the end of a relation, or of a dotted path of relations. */
export type TargetOf<R, Path> = Path extends `${infer First}.${infer Rest}`
  ? TargetOf<At<RelationOf<R, First>, 'target'>, Rest>
  : At<RelationOf<R, Path>, 'target'>;

/** An object type with its members spelled out, so that an editor shows them. */
export type Flat<T> = { [K in keyof T]: T[K] } & {};

/**
 * `Wanted`, from whose argument the compiler also infers `Given`. An argument of the type `Given` itself would not be
 * checked for unknown keys. The first branch is taken only for `any`.
 */
export type Inferring<Given, Wanted> = 0 extends 1 & Given ? Given : Wanted;
