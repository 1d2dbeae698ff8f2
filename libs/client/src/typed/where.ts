import type { At, RelationOf, TargetOf } from './resource-types.js';

/** What an operator compares a value of type `V` with. */
export type Operand<Operator, V> = Operator extends 'eq' | 'ne' | 'eqs' | 'nes'
  ? V
  : Operator extends 'lt' | 'lte' | 'gt' | 'gte'
    ? NonNullable<V>
    : Operator extends 'in' | 'nin' | 'ina' | 'nina'
      ? readonly V[]
      : Operator extends 'between' | 'nbetween'
        ? readonly [NonNullable<V>, NonNullable<V>]
        : Operator extends 'null' | 'nnull'
          ? boolean
          : string;

/** What may be given as a value of a filter. */
export type FilterValue<F> = At<F, 'value'> | At<F, 'also'>;

/** Tests of one value, by the operators `O`. */
export type Comparisons<V, O> = { [Operator in O & string]?: Operand<Operator, V> };

type ComparisonsOf<F> = Comparisons<FilterValue<F>, At<F, 'operators'>>;

/** A value to equal, or a list to be in. */
type Shorthand<F> =
  | ('eq' extends At<F, 'operators'> ? FilterValue<F> : never)
  | ('in' extends At<F, 'operators'> ? readonly (At<F, 'value'> | At<F, 'also'>)[] : never);

/** What a condition may say of one field. */
export type FieldTest<F> = F extends { operators: infer O }
  ? Shorthand<F> | Comparisons<At<F, 'value'> | At<F, 'also'>, O>
  : never;

type Logic = 'and' | 'or' | 'not';
type Quantifier = 'some' | 'none' | 'every';
type TextTest = `${'' | 'n'}${'contains' | 'startswith' | 'endswith'}${'' | 's'}`;
// prettier-ignore
type OperatorName =
  | `${'' | 'n'}${'in' | 'ina' | 'null' | 'between' | 'match'}` | TextTest
  | 'eq' | 'ne' | 'eqs' | 'nes' | 'ieq' | 'lt' | 'lte' | 'gt' | 'gte' | 'containsi';

/** The keys that are not taken for the names of fields below a relation. */
export type Keyword = Logic | Quantifier | OperatorName;

/** The keys of a condition. A count is written below its relation. */
type FilterName<R, Path = keyof At<R, 'filters'>> = Path extends `${infer Name}._count` ? Name : Path;

type CountTest<R, Name extends string> = `${Name}._count` extends keyof At<R, 'filters'>
  ? { _count?: FieldTest<At<At<R, 'filters'>, `${Name}._count`>> }
  : unknown;

type Quantified<R, Name> =
  RelationOf<R, Name> extends { many: true } ? { [Q in Quantifier]?: Where<TargetOf<R, Name>> } : unknown;

type RelatedKeys<R, Name extends string> = ComparisonsOf<At<At<R, 'filters'>, Name>> &
  Conditions<TargetOf<R, Name>, Keyword> &
  Quantified<R, Name> &
  CountTest<R, Name>;

/** Tests of the related id, and conditions on the related record. It is one type, so that an error can name it. */
type RelatedWhere<R, Name extends string> = { [Key in keyof RelatedKeys<R, Name>]: RelatedKeys<R, Name>[Key] };

type RelationTest<R, Name extends string> = Name extends keyof At<R, 'filters'>
  ? Shorthand<At<R, 'filters'>[Name]> | RelatedWhere<R, Name>
  : CountTest<R, Name>;

type Test<R, Name extends string> = Name extends keyof At<R, 'relations'>
  ? RelationTest<R, Name>
  : FieldTest<At<At<R, 'filters'>, Name>>;

type Tests<R, Names extends string> = { [Name in Names]?: Test<R, Name> };

/** A field that has the name of a keyword is written with a dot in front. Few have, so the rest is spared that work. */
type Conditions<R, Reserved, Names extends string = FilterName<R> & string> = ([Names & Reserved] extends [never]
  ? Tests<R, Names>
  : { [Name in Names as Name extends Reserved ? `.${Name}` : Name]?: Test<R, Name> }) &
  Groups<R>;

interface Groups<R> {
  and?: readonly Where<R>[];
  or?: readonly Where<R>[];
  not?: Where<R>;
}

/**
 * A condition on the filterable fields of a resource. A key whose value is `undefined` is left out.
 *
 * @example
 * const popular: Where<Api['posts']> = { views: { gt: 10 }, author: { name: 'Ada' }, or: [{ status: 'review' }] };
 */
export type Where<R> = Conditions<R, Logic>;

/** Tests of the own fields of included records. A URL cannot spell `null`, so use the operator of that name. */
export type IncludeFilter<R> = {
  [Name in keyof At<R, 'filters'>]?: FieldTest<WithoutNull<At<R, 'filters'>[Name]>>;
};

type WithoutNull<F> = { value: NonNullable<At<F, 'value'>>; operators: At<F, 'operators'>; also: At<F, 'also'> };
