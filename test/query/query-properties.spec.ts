import fc from 'fast-check';
import { expect, it } from 'vitest';
import { isLeaf, matches, sorted, type Leaf, type Tree, type Value } from './reading/model.js';
import { anySort, anyTree, leafOf, posts, SEED, seedRandomly, treeOf } from './reading/random.js';
import { idsOf, json, useBlog } from './reading/rows.js';
import { describeOnAdapters } from '../support/index.js';

const RUNS = Number(process.env.TEST_RUNS ?? 32);
const escaped = (value: unknown) => encodeURIComponent(String(value));

// prettier-ignore
const SYMBOLS: Record<string, string> = { eq: '==', ne: '!=', lt: '<', lte: 'le', gt: 'gt', gte: '>=', ieq: ':=', in: 'in', null: '== null', nnull: '!= null' };
// prettier-ignore
const DOLLARS: Record<string, string> = {
  eq: '$eq', ne: '$ne', lt: '$lt', lte: '$lte', gt: '$gt', gte: '$gte', in: '$in', nin: '$notin', between: '$between',
  null: '$isnull', nnull: '$notnull', ieq: '$eqL', contains: '$contL', ncontains: '$exclL', containss: '$cont',
  ncontainss: '$excl', startswith: '$startsL', startswiths: '$starts', endswith: '$endsL', endswiths: '$ends',
};
const SUFFIXES: Record<string, string> = { eq: '', in: '', ne: '_ne', lte: '_lte', gte: '_gte', contains: '_like' };

function literal(value: Value | Value[]): string {
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
  return typeof value === 'string' ? `'${value.replaceAll("'", "''")}'` : String(value);
}

function expression(tree: Tree): string {
  if (isLeaf(tree))
    return `${tree.field} ${SYMBOLS[tree.operator]} ${tree.operator.endsWith('null') ? '' : literal(tree.value)}`;
  const inner = `(${tree.value.map(expression).join(` ${tree.operator} `)})`;
  return tree.operator === 'not' ? `not ${inner}` : inner;
}

function search(tree: Tree): object {
  if (isLeaf(tree)) return { [tree.field]: { [DOLLARS[tree.operator]!]: tree.value } };
  return { [`$${tree.operator}`]: tree.value.map(search) };
}

const assigned = (name: string, { value }: Leaf) =>
  Array.isArray(value) ? value.map((item) => `${name}[]=${escaped(item)}`).join('&') : `${name}=${escaped(value)}`;

/** Flat spellings join tests with AND or OR, and name each field once. */
const flat = (operators?: string[], operator: 'and' | 'or' = 'and') =>
  fc
    .uniqueArray(leafOf(operators), { minLength: 1, maxLength: 2, selector: ({ field }) => field })
    .map((value): Tree => ({ operator, value }));
const each = (spell: (leaf: Leaf) => string) => (tree: Tree) => (tree.value as Leaf[]).map(spell).join('&');

const SPELLINGS: [name: string, trees: fc.Arbitrary<Tree>, path: string, spell: (tree: Tree) => string][] = [
  ['filters', anyTree, '/posts?limit=99', (tree) => `filters=${json([tree])}`],
  // An expression refuses to compare a field that is never null with null.
  [
    'where',
    treeOf(Object.keys(SYMBOLS)).filter((tree) => !/\b(title|status|text) [!=]= null/.test(expression(tree))),
    '/posts?limit=99',
    (tree) => `where=${escaped(expression(tree))}`,
  ],
  ['brackets', flat(), '/posts?limit=99', each((leaf) => assigned(`filter[${leaf.field}][${leaf.operator}]`, leaf))],
  ['plain names', flat(['eq', 'in']), '/posts?limit=99', each((leaf) => assigned(leaf.field, leaf))],
  [
    'refine-gin',
    flat(),
    '/posts?per_page=99',
    each((leaf) => `${assigned(`filters[${leaf.field}]`, leaf)}&operators[${leaf.field}]=${leaf.operator}`),
  ],
  [
    'gst',
    flat(undefined, 'or'),
    '/posts?_size=99&_or=true',
    each((leaf) => `${assigned(leaf.field, leaf)}&${leaf.field}_operator=${leaf.operator}`),
  ],
  ['quickapi', flat(['eq', 'in']), '/posts?take=99', each((leaf) => assigned(`where[${leaf.field}]`, leaf))],
  [
    'simple-rest',
    flat(Object.keys(SUFFIXES)),
    '/rest/posts?',
    each((leaf) => assigned(leaf.field + SUFFIXES[leaf.operator], leaf)),
  ],
  ['nestjsx-crud', treeOf(Object.keys(DOLLARS)), '/crud/posts?', (tree) => `s=${json(search(tree))}`],
];

// prettier-ignore
const FRAGMENTS = [
  'title', 'views', 'config', 'author', 'tags', 'labels', 'stops', 'price', 'publishedAt', 'id', 'all', '.', ',', ':', '-', ' ', '(', ')', '[', ']', '{', '}',
  "'", '"', '\\', '?', '\0', '||', '==', '~', ' in ', ' and ', 'not ', 'null', '0', '1e999', '99999999999999999999', '$eq', '$in', '$or', '__proto__',
  'constructor', 'sum', 'month', 'desc', '0000-01-01', '9999-12-31',
];
const hex = (bytes: Uint8Array) => Array.from(bytes, (byte) => `%${byte.toString(16).padStart(2, '0')}`).join('');
const noise = fc.oneof(
  fc.uint8Array({ maxLength: 30 }).map(hex),
  fc.string({ unit: 'binary' }).map(escaped),
  fc.json({ maxDepth: 3 }).map(escaped),
  {
    weight: 5,
    arbitrary: fc.array(fc.constantFrom(...FRAGMENTS), { maxLength: 4 }).map((parts) => escaped(parts.join(''))),
  },
);
// prettier-ignore
const TARGETS = [
  '/posts?@', '/posts?@=@', '/posts?where=@', '/posts?filters=@', '/posts?filter[@][@]=@', '/posts?filter[config.@][gt]=@', '/posts?q=@', '/posts?sort=@',
  '/posts?filter[title][match]=@', '/posts?filter[publishedAt][lte]=@', '/posts?price=@', '/posts?rating=@', '/posts?labels=@', '/posts?cursor=@',
  '/posts?sort=config.@&cursor=', '/posts?include=@', '/posts?include[@][sort]=@', '/posts?fields=@', '/posts?scope[by][names]=@', '/posts?preload[best]=@',
  '/posts?tz=@&publishedAt=2026-03-01', '/posts?page=@', '/posts?_sortby=@', '/posts/aggregate?groupBy=@', '/posts/aggregate?metrics=@',
  '/rest/posts?@_like=@', '/crud/posts?s=@', '/crud/posts?filter=@', '/crud/posts?join=@',
];

describeOnAdapters('random queries', (adapter) => {
  const { app, body, ids } = useBlog(adapter, {}, seedRandomly);
  const options = (numRuns: number) => ({ seed: SEED + adapter.length, numRuns });
  const expectedIds = (tree: Tree) => idsOf(posts.filter((post) => matches(post, tree)));

  it.each(SPELLINGS)('%s finds the rows that the model finds', async (_name, trees, path, spell) => {
    const sizes = new Set<number>();
    const agrees = async (tree: Tree) => {
      const found = await ids(`${path}&fields=id&${spell(tree)}`);
      expect(found).toEqual(expectedIds(tree));
      sizes.add(found.length);
    };
    await fc.assert(fc.asyncProperty(trees, agrees), options(RUNS));
    expect(sizes.size).toBeGreaterThan(4);
  });

  it('splits the table between a filter and its negation', async () => {
    const splits = async (tree: Tree) => {
      const find = (filter: object) => ids(`/posts?limit=99&fields=id&filters=${json([filter])}`);
      const both = [...(await find(tree)), ...(await find({ operator: 'not', value: [tree] }))];
      expect(both.toSorted((a, b) => a - b)).toEqual(idsOf(posts));
    };
    await fc.assert(fc.asyncProperty(anyTree, splits), options(RUNS));
  });

  it('walks any sort by cursor, forwards and back, in the order of the model', async () => {
    const walks = async (keys: string[], direction: string, size: number) => {
      const sort = [...keys, `${direction}id`];
      const path = `/posts?fields=id&sort=${sort.join()}&pageSize=${size}&cursor=`;
      const pages = [await body(path)];
      while (pages.at(-1).meta.cursor.next && pages.length < 20)
        pages.push(await body(path + pages.at(-1).meta.cursor.next));
      expect(pages.flatMap((page) => idsOf(page.data))).toEqual(idsOf(sorted(posts, sort)));
      let page = pages.pop();
      for (const earlier of pages.toReversed()) {
        page = await body(path + page.meta.cursor.prev);
        expect(page.data).toEqual(earlier.data);
      }
      expect(page.meta.cursor.prev).toBeNull();
    };
    await fc.assert(
      fc.asyncProperty(anySort, fc.constantFrom('', '-'), fc.integer({ min: 6, max: 13 }), walks),
      options(RUNS / 4),
    );
  });

  it('answers noise in any parameter with a result or a 400', async () => {
    const survives = async (target: string, fills: string[]) => {
      let index = 0;
      const answer = await app.get(target.replaceAll('@', () => fills[index++]!));
      expect([200, 400], answer.text).toContain(answer.status);
    };
    await fc.assert(
      fc.asyncProperty(fc.constantFrom(...TARGETS), fc.tuple(noise, noise, noise), survives),
      options(RUNS * 10),
    );
  });

  it('answers any JSON as the value of any operator with a result or a 400', async () => {
    const survives = async (leaf: Leaf, field: string | null, value: unknown) => {
      const answer = await app.get(
        `/posts?fields=id&filters=${json([{ ...leaf, field: field ?? leaf.field, value }])}`,
      );
      expect([200, 400], answer.text).toContain(answer.status);
    };
    const fields = fc.option(
      fc.constantFrom(
        'config',
        'price',
        'big',
        'rating',
        'day',
        'code',
        'tags',
        'author',
        'address',
        'stops',
        'stops.zip',
      ),
      { freq: 2 },
    );
    await fc.assert(
      fc.asyncProperty(leafOf(), fields, fc.jsonValue({ maxDepth: 1, stringUnit: 'binary' }), survives),
      options(RUNS * 4),
    );
  });
});
