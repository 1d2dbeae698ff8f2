/** What filters and sorts mean, written over plain objects with no help from the library. */

import { DATABASE } from '../../support/index.js';

export type Value = string | number | boolean | null;
export type Item = { id: number; [name: string]: unknown };

export type Tree =
  | { operator: 'and' | 'or'; value: Tree[] }
  | { operator: 'not'; value: [Tree] }
  | { operator: 'some' | 'none' | 'every'; field: string; value: [Tree] }
  | Leaf;

export interface Leaf {
  operator: string;
  field: string;
  value: Value | Value[];
}

export function isLeaf(tree: Tree): tree is Leaf {
  return !['and', 'or', 'not', 'some', 'none', 'every'].includes(tree.operator);
}

/** The weights that MariaDB's usual collation gives these tests' letters. It pads with spaces, which sort first here. */
const loosely = (text: string) =>
  text
    .normalize('NFD')
    .replace(/\p{M}/gu, '')
    .replace(/[\u{10000}-\u{10ffff}]/gu, '\ufffd')
    .toUpperCase()
    .trimEnd();

/** MySQL's usual collation is Unicode's own, by base letters. */
const IGNORING_ACCENTS = new Intl.Collator('en', { sensitivity: 'base' });

/** Text is in the order of its column's collation, which is by code point in the other test databases. */
export function compare(a: unknown, b: unknown, field: string): number {
  if (typeof a !== 'string') return Number(a) - Number(b);
  const isColumn = !/labels|config|stops/.test(field);
  if (DATABASE === 'mysql' && isColumn) return IGNORING_ACCENTS.compare(a, b as string);
  const weigh = DATABASE === 'mariadb' && isColumn ? loosely : String;
  return Buffer.compare(Buffer.from(weigh(a)), Buffer.from(weigh(b as string)));
}

/** Every value at the end of a path. A missing to-one gives null, and an empty to-many nothing. */
function reach(item: unknown, [name, ...rest]: string[]): unknown[] {
  if (name === undefined) return [item];
  if (item === null) return [null];
  const value = (item as Item)[name] ?? null;
  return Array.isArray(value) ? value.flatMap((member) => reach(member, rest)) : reach(value, rest);
}

type Check = (actual: string, wanted: string, field: string) => boolean;
const anyCase =
  (check: Check): Check =>
  (actual, wanted, field) =>
    check(actual.toLowerCase(), wanted.toLowerCase(), field);
const containss: Check = (actual, wanted) => actual.includes(wanted);
const startswiths: Check = (actual, wanted) => actual.startsWith(wanted);
const endswiths: Check = (actual, wanted) => actual.endsWith(wanted);
const eq: Check = (actual, wanted) => actual === wanted;

const POSITIVES: Record<string, Check> = {
  eq,
  eqs: eq,
  ieq: anyCase(eq),
  lt: (actual, wanted, field) => compare(actual, wanted, field) < 0,
  lte: (actual, wanted, field) => compare(actual, wanted, field) <= 0,
  gt: (actual, wanted, field) => compare(actual, wanted, field) > 0,
  gte: (actual, wanted, field) => compare(actual, wanted, field) >= 0,
  in: (actual, list) => list.includes(actual),
  between: (actual, bounds, field) => compare(actual, bounds[0], field) >= 0 && compare(actual, bounds[1], field) <= 0,
  containss,
  startswiths,
  endswiths,
  contains: anyCase(containss),
  containsi: anyCase(containss),
  startswith: anyCase(startswiths),
  endswith: anyCase(endswiths),
};

function passes(item: Item, { field, operator, value }: Leaf): boolean {
  if (operator !== 'null' && operator.startsWith('n')) {
    const positive = { ne: 'eq', nes: 'eqs' }[operator] ?? operator.slice(1);
    return !passes(item, { field, operator: positive, value });
  }
  const found = reach(item, field.split('.'));
  if (operator === 'null') return found.includes(null);
  if (operator === 'ina') return (value as Value[]).every((wanted) => found.includes(wanted));
  return found.some((actual) => actual !== null && POSITIVES[operator]!(actual as string, value as string, field));
}

export function matches(item: Item, tree: Tree): boolean {
  if (isLeaf(tree)) return passes(item, tree);
  if (!('field' in tree)) {
    const results = tree.value.map((member) => matches(item, member));
    return tree.operator === 'or' ? results.includes(true) : results.includes(false) === (tree.operator === 'not');
  }
  const results = (item[tree.field] as Item[]).map((member) => matches(member, tree.value[0]));
  if (tree.operator === 'every') return !results.includes(false);
  return results.includes(true) === (tree.operator === 'some');
}

/** Null is the largest value. */
export function sorted(items: Item[], keys: string[]): Item[] {
  return items.toSorted((a, b) => {
    for (const key of keys) {
      const [x, y] = [a, b].map((item) => reach(item, key.replace('-', '').split('.'))[0]);
      const order = x === null || y === null ? Number(x === null) - Number(y === null) : compare(x, y, key);
      if (order !== 0) return key.startsWith('-') ? -order : order;
    }
    return 0;
  });
}
