import { isDeepStrictEqual } from 'node:util';
import type { Comparison, Condition, Hop, ReachedOperand } from '../contract/query.js';
import { keyOfOperand } from './condition-key.js';

/** The first and the last millisecond since 1970. An end that is open is infinite. */
export type TimeRange = readonly [first: number, last: number];

const ALL_TIME: readonly TimeRange[] = [[-Infinity, Infinity]];
const DAY_MS = 86_400_000;

/** The ranges, in order, outside which a condition lets no value of a date or a timestamp through. A day is in UTC. */
export function timeRangesOf(where: Condition, operand: ReachedOperand): readonly TimeRange[] {
  const rangesIn = (condition: Condition, via: readonly Hop[], negated: boolean): readonly TimeRange[] => {
    switch (condition.kind) {
      case 'and':
      case 'or': {
        const members = condition.conditions.map((member) => rangesIn(member, via, negated));
        return (condition.kind === 'or') === negated ? intersection(members) : union(members);
      }
      case 'not':
        return rangesIn(condition.condition, via, !negated);
      case 'related':
        return condition.relation === via[0]?.relation && !condition.count
          ? rangesIn(condition.condition, via.slice(1), negated)
          : ALL_TIME;
      case 'comparison': {
        const isAbout = via.length === 0 && isDeepStrictEqual(keyOfOperand(condition), keyOfOperand(operand));
        const passing = isAbout ? passingRanges(condition) : undefined;
        if (!passing) return ALL_TIME;
        return negated ? complement(passing) : passing;
      }
    }
  };
  return rangesIn(where, operand.via, false);
}

/** Nothing for a test that is not about order, or whose value is special, such as `infinity`. */
function passingRanges({ field, test, value }: Comparison): readonly TimeRange[] | undefined {
  if (test === 'null') return [];
  const values = [value].flat().map((text): TimeRange => {
    const first = Date.parse(String(text));
    return [first, field.type === 'date' ? first + DAY_MS - 1 : first];
  });
  if (values.some(([first]) => Number.isNaN(first))) return undefined;
  if (test === 'eq' || test === 'in') return union([values]);
  const [first, last] = [values[0]![0], values.at(-1)![1]];
  if (test === 'between') return union([[[first, last]]]);
  if (test === 'lt' || test === 'lte') return [[-Infinity, test === 'lt' ? first - 1 : last]];
  return test === 'gt' || test === 'gte' ? [[test === 'gt' ? last + 1 : first, Infinity]] : undefined;
}

function union(members: readonly (readonly TimeRange[])[]): TimeRange[] {
  const merged: [number, number][] = [];
  for (const [first, last] of members.flat().sort(([left], [right]) => (left === right ? 0 : left - right))) {
    const previous = merged.at(-1);
    if (previous && first <= previous[1] + 1) previous[1] = Math.max(previous[1], last);
    else if (first <= last) merged.push([first, last]);
  }
  return merged;
}

function complement(ranges: readonly TimeRange[]): TimeRange[] {
  const firsts = [-Infinity, ...ranges.map(([, last]) => last + 1)];
  const gaps = firsts.map((first, index): TimeRange => [first, (ranges[index]?.[0] ?? Infinity) - 1]);
  return gaps.filter(([first, last]) => first < Infinity && last > -Infinity);
}

function intersection(members: readonly (readonly TimeRange[])[]): TimeRange[] {
  return complement(union(members.map(complement)));
}
