import type { At, RelationName, TargetOf, View } from './resource-types.js';

// A union of every path would grow with the power of its depth. So each path is checked as it was written, a step at
// a time, and a wrong one is compared with only the names that could stand where it goes wrong.

/** What a path may name. */
export type PathUse = 'filter' | 'sort' | 'group' | 'include' | View;

/** `rentals._count`, for each relation whose records can be counted. */
type CountPath<R> = `${RelationName<R, { many: true; includable: true }>}._count`;

/** The names that may end a path. */
interface Ends<R> {
  filter: keyof At<R, 'filters'>;
  sort: At<R, 'sorts'>;
  group: At<R, 'groups'>;
  include: RelationName<R, { includable: true }> | CountPath<R>;
  read: keyof At<R, 'read'> | keyof At<R, 'lazy'> | this['include'];
  list: keyof At<R, 'list'> | keyof At<R, 'lazy'> | this['include'];
}

/** The relations that a path may go through. */
interface Steps<R> {
  filter: RelationName<R> & keyof At<R, 'filters'>;
  sort: RelationName<R> & At<R, 'sorts'>;
  group: this['filter'];
  include: RelationName<R, { includable: true }>;
  read: this['include'];
  list: this['include'];
}

/** An included record has the shape of a list's if there are many, and of a read's if there is one. */
type UseBelow<R, Name, Use extends PathUse> = Use extends View
  ? Name extends RelationName<R, { many: true }>
    ? 'list'
    : 'read'
  : Use;

/** The names that could stand in the place of the last step of `P`, or of its first wrong one. */
export type PathChoices<R, Use extends PathUse, P> = P extends `${infer First}.${infer Rest}`
  ? P extends Ends<R>[Use]
    ? P
    : First extends Steps<R>[Use]
      ? `${First}.${PathChoices<TargetOf<R, First>, UseBelow<R, First, Use>, Rest>}`
      : Ends<R>[Use] & string
  : Ends<R>[Use] & string;

/** `P` if it is one of the choices, and else the choices, which the compiler then suggests. */
export type OneOf<P, Choices> = P extends Choices ? P : Choices;

/** `P`, checked as a dotted path from the resource `R`. Give it a type parameter, which is inferred from the argument. */
export type Path<R, Use extends PathUse, P> = OneOf<P, PathChoices<R, Use, P>>;

/** The same for a sort, which may have `-` in front. */
export type SortKey<R, S> = OneOf<
  S,
  S extends `-${infer P}` ? `-${PathChoices<R, 'sort', P>}` : PathChoices<R, 'sort', S>
>;

/** Every path through at most as many relations as `Hops` has items, for where no type parameter can be inferred. */
export type AllPaths<R, Use extends PathUse, Hops extends unknown[] = [1]> =
  | (Ends<R>[Use] & string)
  | (Hops extends [unknown, ...infer Fewer]
      ? {
          [Name in Steps<R>[Use]]: `${Name}.${AllPaths<TargetOf<R, Name>, UseBelow<R, Name, Use>, Fewer>}`;
        }[Steps<R>[Use]]
      : never);

/** The `FilterTypes` at the end of a dotted path. */
export type FilterAt<R, P> = P extends keyof At<R, 'filters'>
  ? At<R, 'filters'>[P]
  : P extends `${infer First}.${infer Rest}`
    ? FilterAt<TargetOf<R, First>, Rest>
    : never;
