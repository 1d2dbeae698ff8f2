import type { Item } from './rentals.js';

// What a report must answer, worked out from the records with plain loops. It shares no code with the library.

export interface Report {
  groupBy: string[];
  metrics: string[];
  having: [metric: string, operator: string, value: string][];
  sort: string[];
  limit?: number;
  fill: boolean;
  tz: string;
}

type Value = string | number | null;

/** The caller is an admin, or else the clerk 1. */
export function isReadable(item: Item, isAdmin: boolean): boolean {
  return !item.deletedAt && (isAdmin || !(item.adult || item.lost || item.clerk === 2));
}

/** Every combination of values that some paths have for one record. Paths that start alike go through the same record. */
function combinations(item: Item | null, paths: string[][], isAdmin: boolean): Value[][] {
  let found: Value[][] = [paths.map(() => null)];
  for (const step of item ? new Set(paths.map(([first]) => first!)) : []) {
    const value = item![step];
    const places = [...paths.keys()].filter((place) => paths[place]![0] === step);
    const rests = places.map((place) => paths[place]!.slice(1));
    let inner: Value[][];
    if (Array.isArray(value)) {
      const members = value.filter((member) => isReadable(member, isAdmin));
      const below = rests.map((rest) => (rest.length > 0 ? rest : ['id']));
      inner = (members.length > 0 ? members : [null]).flatMap((member) => combinations(member, below, isAdmin));
    } else if (value?.id) {
      // A foreign key belongs to the row that holds it.
      const below = rests.map((rest) => (rest.length > 0 ? rest : ['id']));
      inner = combinations(isReadable(value, isAdmin) ? value : null, below, isAdmin).map((values) =>
        values.map((each, at) => (rests[at]!.length === 0 ? value.id : each)),
      );
    } else inner = [places.map(() => (value instanceof Date ? value.toISOString() : value))];
    found = found.flatMap((start) =>
      inner.map((values) => start.map((old, place) => (places.includes(place) ? values[places.indexOf(place)]! : old))),
    );
  }
  return found;
}

/** A number with 30 decimal places. */
function exact(value: Value | bigint): bigint {
  const [whole, fraction = ''] = String(value).split('.');
  return BigInt(whole + fraction.padEnd(30, '0'));
}

function digits(value: bigint, fewestPlaces: number): string {
  const all = String(value < 0 ? -value : value).padStart(31, '0');
  const fraction = all.slice(-30).replace(/0+$/, '').padEnd(fewestPlaces, '0');
  return `${value < 0 ? '-' : ''}${all.slice(0, -30)}${fraction && '.'}${fraction}`;
}

function compare(left: Value, right: Value): number {
  if (left === null || right === null) return Number(left === null) - Number(right === null);
  const [a, b] = /^-?[\d.]+$/.test(String(left)) ? [exact(left), exact(right)] : [left, right];
  return a < b ? -1 : Number(a > b);
}

function measure(kind: string, name: string, items: Item[]): Value {
  const values = items.map((item) => item[name]).filter((value) => value !== null);
  if (values.length === 0) return null;
  if (kind === 'min' || kind === 'max') {
    const texts = values.map((value) => (typeof value === 'object' ? value.toISOString() : value));
    const best = texts.sort(compare).at(kind === 'min' ? 0 : -1);
    return typeof best === 'bigint' ? String(best) : best;
  }
  const sum = values.reduce((total, value) => total + exact(value), 0n);
  const count = kind === 'avg' ? values.length : 1;
  if (typeof values[0] === 'number') return Number(digits(sum, 0)) / count;
  const scale = name === 'amount' ? 2 : 0;
  const unit = 10n ** BigInt(30 - scale - 20);
  const quotient = sum / BigInt(count);
  return digits(((quotient + (quotient < 0 ? -unit : unit) / 2n) / unit) * unit, scale);
}

function monthOf(moment: Value, timeZone: string): Value {
  return moment && `${new Date(moment).toLocaleDateString('sv', { timeZone }).slice(0, 7)}-01`;
}

const TESTS: Record<string, number[]> = { eq: [0], lt: [-1], lte: [-1, 0], gt: [1], gte: [0, 1] };

export function expectedOf(all: Item[], report: Report, isAdmin: boolean): object[] {
  const { groupBy, metrics, having, sort, limit, fill, tz } = report;
  const names = groupBy.map((text) => text.split(':')[0]!);
  const used = [...metrics, ...having.map(([metric]) => metric), ...sort.map((term) => term.replace(/^-/, ''))];
  const distinct = used.filter((metric) => metric.startsWith('distinct:'));
  const paths = [...names, ...distinct.map((metric) => metric.slice(9))].map((path) => path.split('.'));

  const groups = new Map<string, { keys: Value[]; items: Set<Item>; counted: Value[][] }>();
  const groupOf = (keys: Value[]) => {
    if (!groups.has(JSON.stringify(keys))) groups.set(JSON.stringify(keys), { keys, items: new Set(), counted: [] });
    return groups.get(JSON.stringify(keys))!;
  };
  if (names.length === 0) groupOf([]);
  for (const item of all.filter((each) => isReadable(each, isAdmin))) {
    for (const values of combinations(item, paths, isAdmin)) {
      const group = groupOf(groupBy.map((text, at) => (text.includes(':') ? monthOf(values[at]!, tz) : values[at]!)));
      group.items.add(item);
      group.counted.push(values.slice(names.length));
    }
  }
  if (fill) {
    const axis = groupBy.findIndex((text) => text.includes(':'));
    const existing = [...groups.values()].map(({ keys }) => keys);
    const months = existing.flatMap((keys) => keys[axis] ?? []).sort(compare);
    for (let month = -1; month < 12; month++) {
      const name = new Date(Date.UTC(2026, month)).toISOString().slice(0, 10);
      if (name >= months[0]! && name <= months.at(-1)!) for (const keys of existing) groupOf(keys.with(axis, name));
    }
  }

  const valueOf = ({ keys, items, counted }: ReturnType<typeof groupOf>, text: string): Value => {
    if (names.includes(text)) return keys[names.indexOf(text)]!;
    if (text === 'count') return items.size;
    const [kind, name] = text.split(':') as [string, string];
    if (kind === 'distinct') return new Set(counted.flatMap((values) => values[distinct.indexOf(text)] ?? [])).size;
    if (kind === 'sum' && items.size === 0 && names.length > 0) return { amount: '0.00', points: '0' }[name] ?? 0;
    return measure(kind, name, [...items]);
  };
  const holds = (value: Value, operator: string, bound: string): boolean =>
    operator === 'ne' ? !holds(value, 'eq', bound) : value !== null && TESTS[operator]!.includes(compare(value, bound));
  return [...groups.values()]
    .filter((group) => having.every(([metric, operator, bound]) => holds(valueOf(group, metric), operator, bound)))
    .sort((left, right) => {
      for (const term of [...sort, ...names]) {
        const text = term.replace(/^-/, '');
        const [a, b] = [valueOf(left, text), valueOf(right, text)];
        const isReversed = text !== term && (names.includes(text) || (a !== null && b !== null));
        if (compare(a, b) !== 0) return compare(a, b) * (isReversed ? -1 : 1);
      }
      return 0;
    })
    .slice(0, limit)
    .map((group) => {
      const record: Item = { group: Object.fromEntries(names.map((name) => [name, valueOf(group, name)])) };
      for (const metric of metrics) {
        const [kind, name] = metric.split(':') as [string, string?];
        record[kind] = name ? { ...record[kind], [name]: valueOf(group, metric) } : valueOf(group, metric);
      }
      return record;
    });
}
