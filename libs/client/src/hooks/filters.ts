import type { AllPaths, FilterAt, Path, PathChoices } from '../typed/paths.js';
import type { At, RelationName, TargetOf } from '../typed/resource-types.js';
import type { FilterValue, Operand } from '../typed/where.js';

/** The value of a control that has been emptied. The data provider drops such a filter. */
type Cleared = '' | null | undefined;

/** A range may be open at either end. */
type ValueFor<Operator, V> = Operator extends 'between' | 'nbetween'
  ? readonly [V | Cleared, V | Cleared]
  : Operand<Operator, V>;

type Comparison<Field, Operator, V> = Operator extends string
  ? { field: Field; operator: Operator; value: ValueFor<Operator, V> | Cleared }
  : never;

/** One member for each field and operator, so that the compiler can say which of the three is wrong. */
type FieldFilter<R, Field> = Field extends string
  ? Comparison<Field, At<FilterAt<R, Field>, 'operators'>, FilterValue<FilterAt<R, Field>>>
  : never;

type RelatedFilter<R, Name = RelationName<R, { many: true }> & keyof At<R, 'filters'>> = Name extends string
  ? { field: Name; operator: 'some' | 'none' | 'every'; value: readonly Filter<TargetOf<R, Name>>[] }
  : never;

interface FilterGroup<R, P> {
  operator: 'and' | 'or' | 'not';
  /** What `setFilters` tells groups apart by. */
  key?: string;
  value: readonly Filter<R, P>[];
}

interface SearchFilter {
  field: 'q';
  operator: 'eq' | 'contains';
  value: string | null | undefined;
}

/**
 * Resolves to nothing. It has the compiler infer `P` from each `field`, and keep a literal `value` that a callback returns,
 * which it does only where it sees some literal expected.
 */
type InferredFrom<P> = P extends never ? { field: P; value: '' | 0 | readonly ('' | 0)[] } : never;

/**
 * One of Refine's filters, on a filterable field of the resource `R` and with one of that field's operators. A hook takes
 * paths of any length. Written out, the type has those through one relation, and `P` names others.
 *
 * @example
 * const filters: Filter<Api['posts']>[] = [{ field: 'author.name', operator: 'contains', value: 'Ada' }];
 */
export type Filter<R, P = AllPaths<R, 'filter'>> =
  FieldFilter<R, PathChoices<R, 'filter', P>> | RelatedFilter<R> | FilterGroup<R, P> | SearchFilter | InferredFrom<P>;

/** One of Refine's sorters, on a sortable field of the resource `R`. */
export interface Sorter<R, S = AllPaths<R, 'sort'>> {
  field: Path<R, 'sort', S>;
  order: 'asc' | 'desc';
}

/** The filters and sorters of a list. */
export interface Listing<R, P, S> {
  filters?: readonly Filter<R, P>[];
  sorters?: readonly Sorter<R, S>[];
}
