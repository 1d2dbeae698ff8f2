export const EQUALITY_OPERATORS = ['eq', 'ne', 'eqs', 'nes', 'in', 'nin'] as const;
export const NULL_OPERATORS = ['null', 'nnull'] as const;
export const RANGE_OPERATORS = ['lt', 'gt', 'lte', 'gte', 'between', 'nbetween'] as const;
export const ARRAY_OPERATORS = ['ina', 'nina'] as const;
export const PATTERN_OPERATORS = ['match', 'nmatch'] as const;
// prettier-ignore
export const TEXT_OPERATORS = [
  'contains', 'ncontains', 'containss', 'ncontainss',
  'startswith', 'nstartswith', 'startswiths', 'nstartswiths',
  'endswith', 'nendswith', 'endswiths', 'nendswiths',
  'containsi', 'ieq',
] as const;

/** The list that `Operator` is made from. */
export const OPERATORS = [
  ...EQUALITY_OPERATORS,
  ...RANGE_OPERATORS,
  ...TEXT_OPERATORS,
  ...ARRAY_OPERATORS,
  ...NULL_OPERATORS,
  ...PATTERN_OPERATORS,
] as const;

/** Refine's 28 filter operators, and `ieq`, `containsi`, `match` and `nmatch`. */
export type Operator = (typeof OPERATORS)[number];

/** The operators whose value is a list. */
export const LIST_OPERATORS: ReadonlySet<string> = new Set(['in', 'nin', 'ina', 'nina', 'between', 'nbetween']);
