import { isRelation, type Member } from '../api/metadata.js';
import { NUMERIC_TYPES } from '../values/format.js';

type Wording = Record<string, string>;

const EQUALITY = { eq: 'is', ne: 'is not' };
const CHOICE = { in: 'is', nin: 'is not' };
const TEXT = {
  contains: 'contains',
  ncontains: 'does not contain',
  ...EQUALITY,
  startswith: 'starts with',
  endswith: 'ends with',
};
const NUMBER = {
  ...EQUALITY,
  gt: 'is more than',
  gte: 'is at least',
  lt: 'is less than',
  lte: 'is at most',
  between: 'is between',
};
const MOMENT = { between: 'is between', eq: 'is', gte: 'is from', lte: 'is until' };
const EMPTINESS = { null: 'is empty', nnull: 'is not empty' };

export const takesNoValue = (operator: string): boolean => operator in EMPTINESS;

function suitedTo(member: Member): Wording {
  if (isRelation(member)) return member.toMany ? { in: 'has any of', nin: 'has none of' } : CHOICE;
  if (member.array) return { ina: 'has all of', nina: 'lacks one of' };
  if (member.options) return CHOICE;
  if (NUMERIC_TYPES.has(member.type)) return NUMBER;
  if (['date', 'time', 'timestamp'].includes(member.type)) return MOMENT;
  if (['json', 'embedded', 'binary'].includes(member.type)) return {};
  return member.type === 'boolean' ? { eq: 'is' } : member.type === 'text' ? TEXT : EQUALITY;
}

/** The conditions that suit a member's type and that the API allows on it, the likeliest first. */
export function operatorsFor(member: Member): { value: string; label: string }[] {
  const offered = Object.entries({ ...suitedTo(member), ...(member.nullable && EMPTINESS) });
  const allowed = offered.filter(([operator]) => member.operators.includes(operator));
  // A field may allow only `eq`, where a choice would use `in`.
  const usable =
    allowed.length === 0 && member.operators.includes('eq') && offered.length > 0 ? [['eq', 'is'] as const] : allowed;
  return usable.map(([value, label]) => ({ value, label }));
}
