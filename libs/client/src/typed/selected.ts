import type { Path, PathChoices, SortKey } from './paths.js';
import type { At, Flat, Inferring, RelationName, RelationOf, TargetOf, View } from './resource-types.js';
import type { IncludeFilter } from './where.js';

/** The relation at the end of a dotted path. */
type LastRelation<R, P> = P extends `${infer First}.${infer Rest}`
  ? LastRelation<TargetOf<R, First>, Rest>
  : RelationOf<R, P>;

/** The items of a list, or the one value that stands for a list. */
type ItemOf<T> = T extends readonly (infer Item)[] ? Item : T;

interface RecordOptions<Target, V extends View, Given> {
  fields?: readonly Path<Target, V, ItemOf<At<Given, 'fields'>>>[];
  filter?: IncludeFilter<Target>;
}

interface MembersOptions<Target, Given> extends RecordOptions<Target, 'list', Given> {
  sort?: SortKey<Target, ItemOf<At<Given, 'sort'>>> | readonly SortKey<Target, ItemOf<At<Given, 'sort'>>>[];
  /** For each parent. */
  limit?: number;
}

type OptionsOf<R, P, Given> = P extends `${string}._count`
  ? never
  : LastRelation<R, P> extends { many: true }
    ? MembersOptions<TargetOf<R, P>, Given>
    : RecordOptions<TargetOf<R, P>, 'read', Given>;

type IncludeChoices<R, I> = I extends readonly (infer P)[]
  ? readonly Path<R, 'include', P>[]
  : { [P in PathChoices<R, 'include', keyof I>]?: true | OptionsOf<R, P, At<I, P>> };

/** `I`, checked as what a resource can include: a list of paths, or `true` or options by path. */
export type Include<R, I> = Inferring<I, IncludeChoices<R, I>>;

/** Scopes or preloads: the names of those that need nothing, or by name what each needs. */
export type Named<Choices> = [keyof Choices] extends [never]
  ? never
  : readonly { [Name in keyof Choices]: true extends Choices[Name] ? Name : never }[keyof Choices][] | Partial<Choices>;

/** What shapes the records of an answer. Its type parameters are inferred, and `Selected` takes the same. */
export interface Selection<R, V extends View, I, F, Can> {
  /** Paths of relations, as in `['author', 'comments.author']`, or options by path: `{ comments: { limit: 3 } }`. */
  include?: Include<R, I>;
  /** Only these fields, and `id`. A path includes the relations that it goes through. */
  fields?: readonly Path<R, V, F>[];
  /** Named includes, or the value of each by name. */
  preloads?: Named<At<R, 'preloads'>>;
  /** Adds `_can` to each record. */
  can?: Can;
}

/** Each included path, and `path:field` for each of an include's own `fields`. */
type IncludedPaths<I> = I extends readonly (infer P)[]
  ? P
  : { [P in keyof I & string]: P | `${P}:${ItemOf<At<I[P], 'fields'>> & string}` }[keyof I & string];

type After<Paths, Start extends string> = Paths extends `${Start}${infer Rest}` ? Rest : never;

/** The first name of each path. */
type Head<Paths> = Paths extends `${infer Start}:${string}`
  ? Head<Start>
  : Paths extends `${infer First}.${string}`
    ? First
    : Paths;

/** The relations that the paths count at this level. */
type Counted<Paths> = Paths extends `${infer Name}.${infer Rest}`
  ? [Rest, Head<Name>] extends ['_count', Name]
    ? Name
    : never
  : never;

type WithoutCounts<Paths> = Exclude<Paths, `${Counted<Paths>}._count`>;

/** The relations that come unasked: those that `fields` does not leave out, and that have not led here. */
type Unasked<R, V extends View, F, Trail, Name = Flagged<R, 'included', V>> = Name extends string
  ? At<RelationOf<R, Name>, 'link'> extends Trail
    ? never
    : Name & ([F] extends [never] ? unknown : F)
  : never;

/** The relations that have a flag in this kind of answer. */
type Flagged<R, Flag extends string, V, Name = RelationName<R, Record<Flag, View>>> = Name extends string
  ? V extends At<RelationOf<R, Name>, Flag>
    ? Name
    : never
  : never;

/** `fields` includes a relation by a path through it, and a to-many relation by its name. */
type IncludedNames<R, V extends View, Paths, F, Trail> = Exclude<
  | Head<WithoutCounts<Paths>>
  | Head<WithoutCounts<Extract<F, `${string}.${string}`>>>
  | (F & RelationName<R, { many: true }>)
  | Unasked<R, V, F, Trail>,
  Flagged<R, 'mapped', V>
> &
  string;

type Related<Relation, Paths, F, Trail> = Relation extends { many: true }
  ? Shaped<At<Relation, 'target'>, 'list', Paths, F, Trail | At<Relation, 'link'>>[]
  : | Shaped<At<Relation, 'target'>, 'read', Paths, F, Trail | At<Relation, 'link'>>
    | (Relation extends { nullable: true } ? null : never);

type Includes<R, Names extends string, Paths, F, Trail> = {
  [Name in Names]: Related<
    RelationOf<R, Name>,
    After<Paths, `${Name}.`>,
    After<F, `${Name}.`> | After<Paths, `${Name}:`>,
    Trail
  >;
};

type Counts<R, Names> = [Names] extends [never]
  ? unknown
  : { _count: Flat<WithGuarded<R, Record<Names & string, number>>> };

/** Makes the relations optional that a rule may leave out. */
type WithGuarded<R, T, Guarded = RelationName<R, { guarded: true }>> = [Guarded] extends [never]
  ? T
  : Omit<T, Guarded & string> & Partial<Pick<T, Guarded & keyof T>>;

/** The key always comes. In a view that has none, a column named `id` is like any other. */
type Picked<R, T, F> = Pick<T, (F | ([At<R, 'id'>] extends [never] ? never : 'id')) & keyof T>;

type Assembled<R, V extends View, Names extends string, Paths, F, Trail> = Flat<
  Omit<[F] extends [never] ? At<R, V> : Picked<R, At<R, V> & At<R, 'lazy'>, F>, Names> &
    WithGuarded<R, Includes<R, Names, WithoutCounts<Paths>, WithoutCounts<F>, Trail>> &
    Counts<R, Counted<Paths | F>>
>;

/** A record that nothing has reshaped keeps its name. */
type Shaped<R, V extends View, Paths, F, Trail> = [Paths | F | Unasked<R, V, F, Trail>] extends [never]
  ? At<R, V>
  : Assembled<R, V, IncludedNames<R, V, Paths, F, Trail>, Paths, F, Trail>;

/** What `can` adds: whether the caller may do each thing to the record. */
export interface Permitted {
  _can: Record<string, boolean>;
}

/**
 * A record of the resource `R`, as `include` and `fields` shape it.
 *
 * @example
 * type Row = Selected<Api['posts'], 'list', ['author'], 'title' | 'author.name'>;
 */
export type Selected<R, V extends View = 'read', I = never, F = never, Can = false> = [Can] extends [true]
  ? Shaped<R, V, IncludedPaths<I>, F, never> & Permitted
  : Shaped<R, V, IncludedPaths<I>, F, never>;
