import fc from 'fast-check';
import { DATABASE, type TestApp } from '../../support/index.js';
import { Author, Comment, Post, Tag, TEXT_OPERATORS } from '../../fixtures/blog.js';
import type { Item, Leaf, Tree, Value } from './model.js';
import { insert } from './rows.js';

export const SEED = Number(process.env.TEST_SEED ?? 20260301);

// prettier-ignore
const PIECES = ['a', 'A', 'b', 'é', 'É', 'Ж', 'ж', '日', '😀', '%', '_', '\\', '?', '??', '\\?', '[::alias::]', "'", '"', ',', ' ', '$1', '$&', '{', '||', 'null', '+'];
const text = fc.array(fc.constantFrom(...PIECES), { minLength: 1, maxLength: 2 }).map((pieces) => pieces.join(''));
const integer = fc.integer({ min: -2, max: 3 });
const status = fc.constantFrom('draft', 'review', 'live');
const moment = fc.constantFrom(
  ...['00.000000', '00.000001', '00.000002', '00.001000', '59.999999'].map((end) => `2026-03-01T12:00:${end}Z`),
);
/** MongoDB keeps milliseconds, and is still asked for what lies between them. */
const storedMoment = DATABASE === 'mongodb' ? moment.map((text) => text.replace(/\d{3}Z/, '000Z')) : moment;
const maybe = <T>(values: fc.Arbitrary<T>) => fc.option(values, { freq: 4 });
const idUpTo = (max: number) => fc.integer({ min: 1, max });
const rows = <T extends object>(row: fc.Arbitrary<T>, numRuns: number) =>
  fc
    .sample(row, { seed: SEED + numRuns, numRuns, unbiased: true })
    .map((values, index) => ({ id: index + 1, ...(JSON.parse(JSON.stringify(values)) as T) }));

const AUTHORS = rows(fc.record({ name: text, age: maybe(integer) }), 6);
const TAGS = rows(fc.record({ name: text }), 8);
const POSTS = rows(
  fc.record({
    title: text,
    subtitle: maybe(fc.oneof(text, fc.constant(''))),
    status,
    views: maybe(integer),
    rating: maybe(fc.constantFrom(0.1, 0.1 + 0.2, 0.3, -1e-7, 1e21)),
    published: maybe(fc.boolean()),
    publishedAt: maybe(storedMoment),
    labels: maybe(fc.array(text, { maxLength: 3 })),
    config: maybe(fc.record({ size: maybe(integer), name: maybe(text) }, { requiredKeys: [] })),
    address: maybe(fc.record({ city: text, zip: maybe(integer) })),
    author: maybe(idUpTo(6)),
    tags: fc.uniqueArray(idUpTo(8), { maxLength: 3 }),
  }),
  40,
);
const COMMENTS = rows(
  fc.record({
    text,
    likes: maybe(integer),
    spam: fc.constantFrom(false, false, true),
    post: idUpTo(40),
    author: maybe(idUpTo(6)),
  }),
  70,
);

export async function seedRandomly(app: TestApp) {
  await insert(app, Author, AUTHORS);
  await insert(app, Tag, TAGS);
  await insert(
    app,
    Post,
    POSTS.map(({ labels, ...post }) => post),
  );
  // On PostgreSQL, the ORM's own array literal leaves spaces and the word null unquoted.
  for (const { id, labels } of POSTS) {
    if (!labels) continue;
    if (DATABASE !== 'postgres') await app.db.update(Post, { labels }, { id });
    else await app.sql('update post set labels = ? where id = ?', [`{${JSON.stringify(labels).slice(1, -1)}}`, id]);
  }
  await insert(app, Comment, COMMENTS);
}

const authorOf = (id: number | null) => AUTHORS.find((author) => author.id === id) ?? null;

/** The same posts as a graph in memory. */
export const posts: Item[] = POSTS.map((post) => ({
  ...post,
  author: authorOf(post.author),
  tags: TAGS.filter(({ id }) => post.tags.includes(id)),
  comments: COMMENTS.filter((comment) => comment.post === post.id && !comment.spam).map((comment) => ({
    ...comment,
    author: authorOf(comment.author),
  })),
}));

const EQUALITY = ['eq', 'ne', 'eqs', 'nes', 'in', 'nin', 'null', 'nnull'];
const ORDERED = [...EQUALITY, 'lt', 'lte', 'gt', 'gte', 'between', 'nbetween'];
const TEXTUAL = [...ORDERED, ...TEXT_OPERATORS];

type Fields = [paths: string[], values: fc.Arbitrary<Value>, operators: string[]][];

const POST_FIELDS: Fields = [
  [
    [
      'title',
      'subtitle',
      'author.name',
      'address.city',
      'config.name',
      'tags.name',
      'comments.text',
      'comments.author.name',
    ],
    text,
    TEXTUAL,
  ],
  [
    [
      'views',
      'author.age',
      'author.id',
      'tags.id',
      'address.zip',
      'config.size',
      'comments.likes',
      'comments.author.age',
    ],
    integer,
    ORDERED,
  ],
  [['labels'], text, [...TEXTUAL, 'ina', 'nina']],
  [['status'], status, EQUALITY],
  [['published'], fc.boolean(), EQUALITY],
  [['publishedAt'], moment, ORDERED],
];
const COMMENT_FIELDS: Fields = [
  [['text', 'author.name'], text, TEXTUAL],
  [['likes', 'author.age'], integer, ORDERED],
];

function leaves(fields: Fields, allowed?: string[]): fc.Arbitrary<Leaf> {
  const choices = fields.map(([paths, values, operators]) => ({
    weight: paths.length,
    arbitrary: fc
      .constantFrom(...operators.filter((operator) => allowed?.includes(operator) ?? true))
      .chain((operator) => {
        let value: fc.Arbitrary<Leaf['value']> = values;
        if (/^n?null$/.test(operator)) value = fc.constant(true);
        if (/^n?ina?$/.test(operator)) value = fc.array(values, { minLength: 1, maxLength: 4 });
        if (operator.endsWith('between')) value = fc.tuple(values, values);
        return fc.record({ field: fc.constantFrom(...paths), operator: fc.constant(operator), value });
      }),
  }));
  return fc.oneof(...choices);
}

function trees(leaf: fc.Arbitrary<Tree>, depth: number): fc.Arbitrary<Tree> {
  if (depth === 0) return leaf;
  const member = trees(leaf, depth - 1);
  return fc.oneof(
    leaf,
    fc.record({ operator: fc.constantFrom('and', 'or'), value: fc.array(member, { minLength: 1, maxLength: 3 }) }),
    fc.record({ operator: fc.constant('not'), value: fc.tuple(member) }),
  );
}

export const leafOf = (operators?: string[]) => leaves(POST_FIELDS, operators);
export const treeOf = (operators: string[]) => trees(leafOf(operators), 3);

const quantified = fc.record({
  operator: fc.constantFrom('some', 'none', 'every'),
  field: fc.constant('comments'),
  value: fc.tuple(trees(leaves(COMMENT_FIELDS), 2)),
});
export const anyTree = trees(fc.oneof({ weight: 4, arbitrary: leafOf() }, { weight: 1, arbitrary: quantified }), 3);

const SORTABLE = [
  'title',
  'subtitle',
  'status',
  'views',
  'rating',
  'published',
  'publishedAt',
  'author.name',
  'author.age',
  'address.zip',
  'config.size',
  'config.name',
];
export const anySort = fc
  .uniqueArray(fc.tuple(fc.constantFrom(...SORTABLE), fc.constantFrom('', '-')), {
    minLength: 1,
    maxLength: 3,
    selector: ([field]) => field,
  })
  .map((terms) => terms.map(([field, sign]) => sign + field));
