import { RefineException } from '../../contract/errors.js';
import { groupBy } from '../../contract/values.js';
import { foldCase } from '../letter-case.js';
import { LIKES } from '../sql/comparisons.js';
import type { TextTest } from '../sql/dialect.js';

/** SQLite writes a counted repeat out, and runs in this process. */
const MOST_REPEATS = 255;

let letters: Map<string, string[]> | undefined;

/** SQLite knows the cases of ASCII only, so each letter becomes the class of its cases. */
export function globOf(test: TextTest, text: string): string {
  const { anyCase, before, after } = LIKES[test]!;
  const body = text.replace(/./gsu, (character) => {
    const cases = anyCase ? casesOf(character) : character;
    return cases !== character || '*?['.includes(character) ? `[${cases}]` : character;
  });
  return `${before ? '*' : ''}${body}${after ? '*' : ''}`;
}

function casesOf(character: string): string {
  letters ??= groupBy(
    Array.from({ length: 0x20000 }, (_, code) => String.fromCodePoint(code)).filter((one) => foldCase(one) !== one),
    foldCase,
  );
  const lower = foldCase(character);
  return lower + (letters.get(lower)?.join('') ?? '');
}

/** Refuses what SQLite's small engine would misread. What it cannot read at all, it refuses itself. */
export function regexpOf(pattern: string): string {
  const outline = pattern.replace(/\\.|\[(?:\\.|[^\\\]])*]/gs, (part) =>
    /^\[\^?]|^\[.*\[:|-]$/s.test(part) ? '??' : 'x',
  );
  const repeats = [...outline.matchAll(/\{(\d+)(?:,(\d*))?}/g)].reduce(
    (product, [, least, most]) => product * Math.max(Number(most || least), 1),
    1,
  );
  if (/[*+?}]\?|\(\?/.test(outline) || repeats > MOST_REPEATS)
    throw new RefineException('unsupported', 'SQLite cannot read this regular expression');
  // It would apply a leading ^ to every alternative.
  return `(${pattern})`;
}
