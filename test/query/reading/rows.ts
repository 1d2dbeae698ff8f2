import { beforeAll, expect } from 'vitest';
import { DATABASE, MYSQL_FAMILY, useApp, type Adapter, type AppOptions, type TestApp } from '../../support/index.js';
import { Author, Category, Comment, entities, Post, Profile, resources, Tag } from '../../fixtures/blog.js';

export const CODE = '0b0e7b5c-8a51-4c0e-9f0a-5d2f6a1c3e47';
export const ODD_TITLE = `What's "this"? ?? [::alias::] $1`;

// prettier-ignore
const POSTS = [
  { id: 1, title: 'Alpha', slug: '007', subtitle: 'First light', note: 'kept', body: 'A long text', status: 'draft', views: 10, price: '10.50', big: '9007199254740993', rating: 0.1, published: true, publishedAt: '2026-03-01T00:00:00Z', day: '2026-03-01', code: CODE, labels: ['a', 'b'], config: { email: { port: 25 }, mode: 'fast', on: true, sizes: [1, 2] }, address: { city: 'Paris', zip: 75, doorCode: '1234' }, stops: [{ city: 'Rome', zip: 1 }, { city: 'Oslo', zip: 2 }], author: 1, category: 3, tags: [3, 4] },
  { id: 2, title: 'alpha beta', slug: '12e5', subtitle: '', status: 'review', views: 20, price: '0.10', big: '9007199254740992', rating: 2.5, published: false, publishedAt: '2026-03-01T23:59:59.999999Z', day: '2026-03-02', labels: ['b'], config: { email: { port: 587 }, mode: 'Slow', on: false }, address: { city: 'Oslo', zip: 3 }, stops: [{ city: 'Rome', zip: 2 }], author: 1, category: 2, tags: [1, 2] },
  { id: 3, title: '100% _sure_ \\', slug: 'true', status: 'live', views: 30, price: '12345678901234567.89', published: true, publishedAt: '2026-03-02T00:00:00Z', day: '2026-04-10', labels: [], config: { email: { port: 'none' }, mode: null }, stops: [], author: 2, category: 2, tags: [1, 5] },
  { id: 4, title: 'Élan', slug: 'null', status: 'live', views: 30, price: '0.20', publishedAt: '2026-02-28T23:30:00Z', author: 3 },
  { id: 5, title: ODD_TITLE, slug: '7', status: 'draft' },
  { id: 6, title: 'Gone', status: 'live', views: 99, author: 4, tags: [6], deletedAt: '2026-01-01T00:00:00Z' },
];

/** Five on each of the first two posts, one on the third, and spam on the fourth. */
const COMMENTS = Array.from({ length: 12 }, (_, index) => ({
  id: index + 1,
  text: `Comment ${index + 1}`,
  likes: [3, 9, 1, 9, null, 2, 4, 6, 8, 5, 7, 50][index],
  spam: index === 11,
  post: index < 10 ? Math.floor(index / 5) + 1 : index - 7,
  author: (index % 2) + 1,
}));

/** MariaDB reads no zone in a moment. */
function withoutZones(row: object): object {
  if (!MYSQL_FAMILY) return row;
  return JSON.parse(JSON.stringify(row).replace(/(At":"[^"]+)Z"/g, '$1"'));
}

/** Inserts plain rows, because an entity's `Date` would lose microseconds. They name each column of an address. */
export async function insert(app: TestApp, entity: new () => object, rows: object[]) {
  const flat = rows.map(withoutZones).map(({ address, ...row }: { address?: object | null }) => ({
    ...row,
    ...Object.fromEntries(Object.entries(address ?? {}).map(([name, value]) => [`address_${name}`, value])),
  }));
  await app.em().insertMany(entity, DATABASE === 'mongodb' ? flat.map(withDates) : flat);
}

/** MongoDB has no columns to make a moment of text. */
function withDates(row: object) {
  const dated = Object.entries(row).map(([name, value]) => [
    name,
    name.endsWith('At') ? value && new Date(value) : value,
  ]);
  return Object.fromEntries(dated);
}

export async function seedBlog(app: TestApp) {
  await insert(app, Author, [
    { id: 1, name: 'Ada', age: 36, password: 'hunter2', token: 'hunter2', phone: 'hunter2' },
    { id: 2, name: 'Grace', age: 85 },
    { id: 3, name: 'Émile' },
    { id: 4, name: 'Quiet', age: 20 },
  ]);
  await insert(app, Profile, [
    { id: 1, bio: 'Poet', author: 2 },
    { id: 2, bio: 'Analyst', author: 1 },
  ]);
  await insert(app, Category, [
    { id: 1, name: 'Science' },
    { id: 2, name: 'Physics', parent: 1 },
    { id: 3, name: 'Optics', parent: 2 },
    { id: 4, name: 'Lasers', parent: 3 },
    { id: 5, name: 'Hen' },
    { id: 6, name: 'Egg', parent: 5 },
  ]);
  await app.db.update(Category, { parent: 6 }, { id: 5 });
  await insert(
    app,
    Tag,
    ['a', 'b', 'news', 'tech', 'a,b', 'old'].map((name, index) => ({ id: index + 1, name })),
  );
  await insert(app, Post, POSTS);
  await insert(app, Comment, COMMENTS);
}

/** The blog, served in every dialect: at the root, under /rest and under /crud. */
export function useBlog(adapter: Adapter, options: AppOptions = {}, seed = seedBlog) {
  const mounts = [
    { prefix: 'rest', dialect: 'simple-rest' },
    { prefix: 'crud', dialect: 'nestjsx-crud' },
  ] as const;
  const app = useApp({ adapter, entities, resources, ...options, refine: { mounts, ...options.refine } });
  beforeAll(() => seed(app));
  return { app, ...readerOf(app) };
}

export function readerOf(app: TestApp, token?: () => string | undefined) {
  const body = async (path: string) => {
    const answer = await app.get(path, { token: token?.() });
    expect(answer.status, `${path} answered ${answer.text}`).toBe(200);
    return answer.body;
  };
  const data = async (path: string) => {
    const answer = await body(path);
    return answer.data ?? answer;
  };
  /** The message of a 400 that was given without asking the database. */
  const refusal = async (path: string): Promise<string> => {
    app.statements.clear();
    const answer = await app.get(path, { token: token?.() });
    expect(answer.status, `${path} answered ${answer.text}`).toBe(400);
    expect([...app.statements]).toEqual([]);
    return answer.body.message;
  };
  return { body, data, refusal, ids: async (path: string) => idsOf(await data(path)) };
}

export function idsOf(records: { id: number }[]) {
  return records.map(({ id }) => id);
}

export function json(value: unknown) {
  return encodeURIComponent(JSON.stringify(value));
}
