import { type Credentials, refineEntities } from 'nestjs-refine';
import { type Change, type Client, createClient, createProviders } from 'nestjs-refine/client';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { typesOf } from '../../../libs/refine/src/internals.js';
import { ada, admin, auth } from '../../fixtures/callers.js';
import { useApp } from '../../support/index.js';
import type { Api } from './api.js';
import { BookActions, entities, resources } from './entities.js';

const folder = mkdtempSync(join(tmpdir(), 'refine-typed-'));
afterAll(() => rmSync(folder, { recursive: true }));

class Accounts {
  check({ password }: Credentials) {
    return password === 'right' && { sub: 4, roles: ['admin'] };
  }
}

const app = useApp({
  entities: [...entities, ...refineEntities],
  resources,
  providers: [BookActions, Accounts],
  refine: { auth: { ...auth, login: Accounts }, live: true, audit: true, transactions: true, files: { folder } },
});

const clientFor = ({ token }: { token?: string }) => createClient<Api>({ apiUrl: app.url, getToken: () => token });
const titlesOf = ({ data }: { data: { title: string }[] }) => data.map(({ title }) => title);
let api: Client<Api>;

beforeAll(async () => {
  api = clientFor(admin);
  await api.genres.createMany([
    { code: 'count', "label (it's shown)": 'Counting' },
    { code: 'a/b', "label (it's shown)": 'Slashed' },
  ]);
  await api.writers.createMany([
    { full_name: 'Ada', email: 'ada@example.com', match: 'won', address: { city: 'London' } },
    { full_name: 'Bob' },
  ]);
  await api.books.createMany([
    {
      title: 'Engines',
      status: 'on sale',
      price: 12.5,
      printedAt: new Date('2026-01-15T10:00:00Z'),
      text: 'Once',
      extra: { shelf: 3 },
      writer: 1,
      genres: ['count', { id: 'a/b' }],
      chapters: [{ heading: 'One' }, { heading: 'Two' }],
    },
    { title: 'Notes', pages: 300, price: '7.25', printedAt: '2026-03-02T10:00:00Z', writer: { id: 1 } },
    { title: 'Poems', pages: 40, writer: 2, genres: ['count'] },
  ]);
});

describe('the types', () => {
  it('are those of api.ts, which test/types puts to the compiler', async () => {
    await expect(await typesOf(app.app)).toMatchFileSnapshot('./api.ts');
  });

  it('are the same from the API, for a caller who may do everything', async () => {
    expect((await app.get('/_types', admin)).body).toEqual({ source: await typesOf(app.app), anonymous: false });
  });

  it('have only what the caller may see', async () => {
    const [user, stranger] = [(await app.get('/_types', ada)).body, (await app.get('/_types')).body];
    expect(user.source).toContain('BookCreate');
    expect(user.source).toContain('target: Unreadable<number>');
    expect(user.source).not.toMatch(/email|secret_?note|combination|Vault/);
    expect(stranger.anonymous).toBe(true);
    expect(stranger.source).toContain("'find-word'");
    expect(stranger.source).not.toMatch(/Create|Update|password|reprint|'delete'/);
  });
});

describe('a read', () => {
  it.each<[NonNullable<Parameters<typeof api.books.count>[0]>, string[]]>([
    [{ where: { status: 'draft', pages: { gt: 50, lt: undefined }, title: undefined } }, ['Notes']],
    [{ where: { id: [1, 3], price: null } }, ['Poems']],
    [{ where: { id: [] } }, []],
    [{ where: { title: '' } }, []],
    [{ where: { printedAt: { gte: new Date('2026-02-01') } } }, ['Notes']],
    [{ where: { or: [{ pages: 40 }, { pages: 300, status: 'on sale' }] } }, ['Poems']],
    [{ where: { not: { writer: 1, pages: 100 } } }, ['Notes', 'Poems']],
    [{ where: { 'extra.shelf': { gt: 2 } } }, ['Engines']],
    [{ where: { writer: { in: [1, 2], 'address.city': 'London' } } }, ['Engines', 'Notes']],
    [{ where: { writer: { '.match': 'won' } } }, ['Engines', 'Notes']],
    [{ where: { writer: { full_name: { contains: undefined } } } }, ['Engines', 'Notes', 'Poems']],
    [{ where: { genres: { "label (it's shown)": 'Slashed' } } }, ['Engines']],
    [{ where: { genres: { none: { id: 'count' } } } }, ['Notes']],
    [{ where: { genres: { some: {} } } }, ['Engines', 'Poems']],
    [{ where: { chapters: { _count: { gte: 2 } } } }, ['Engines']],
    [{ where: { writer: { books: { _count: 1 } } } }, ['Poems']],
    [{ q: 'poem' }, ['Poems']],
    [{ scopes: ['onSale'] }, ['Engines']],
    [{ scopes: { long: { least: 200 } } }, ['Notes']],
  ])('finds by %j', async (options, titles) => {
    expect(titlesOf(await api.books.list({ ...options, sort: 'id' }))).toEqual(titles);
    expect(await api.books.count(options)).toBe(titles.length);
  });

  it('sorts and pages', async () => {
    const page = await api.books.list({ sort: ['-writer.full_name', '-pages'], page: 2, pageSize: 2 });
    expect([titlesOf(page), page.total, page.meta]).toEqual([['Engines'], 3, { page: 2, pageSize: 2 }]);
    const first = await api.books.list({ sort: '-genres._count', cursor: '', pageSize: 2 });
    const next = await api.books.list({ sort: '-genres._count', cursor: first.meta.cursor!.next!, pageSize: 2 });
    expect([titlesOf(first), titlesOf(next), next.total]).toEqual([['Engines', 'Poems'], ['Notes'], 3]);
  });

  it('has the shape that its type says', async () => {
    const book = await api.books.get(1, {
      fields: ['text', 'price', 'printedAt', 'writer.full_name', 'genres._count'],
      include: { chapters: { sort: ['-heading'], limit: 1, fields: ['heading'], filter: { id: [1, 2] } } },
    });
    expect(book).toEqual({
      id: 1,
      text: 'Once',
      price: '12.50',
      printedAt: '2026-01-15T10:00:00.000Z',
      writer: { id: 1, full_name: 'Ada' },
      chapters: [{ id: 2, heading: 'Two' }],
      _count: { genres: 2 },
    } satisfies typeof book);
    expect((await api.books.get(1, { include: { chapters: { filter: { id: [] } } } })).chapters).toEqual([]);
  });

  it('has the relations that come unasked, once on each path', async () => {
    const first = await api.dates.create({ day: '2026-05-01', host: 1 });
    const second = await api.dates.create({ day: '2026-05-02', host: 2, previous: first });
    const third = await api.dates.create({ day: '2026-05-03', host: 2, previous: second.id });
    const host = { id: 2, full_name: 'Bob' };
    expect(third).toEqual({
      id: 3,
      day: '2026-05-03',
      host,
      previous: { id: 2, day: '2026-05-02', host, previous: { id: 1 } },
    } satisfies typeof third);
  });

  it('reaches any id, any resource and any DTO', async () => {
    expect((await api.genres.get('count'))["label (it's shown)"]).toBe('Counting');
    expect((await api.genres.getMany(['a/b', 'none'])).map(({ id }) => id)).toEqual(['a/b']);
    const fares = (await Promise.resolve(api)).then;
    const fare = await fares.create({ euros: 2 });
    const { data } = await fares.list();
    expect([fare, data]).toEqual([
      { id: 1, euros: 2 } satisfies typeof fare,
      [{ id: 1, cents: 200 }] satisfies typeof data,
    ]);
  });

  it('iterates by cursor, by number, or over a list that has no pages', async () => {
    const idsIn = async (records: AsyncIterable<{ id: unknown }>) => {
      const ids = [];
      for await (const { id } of records) ids.push(id);
      return ids;
    };
    expect(await idsIn(api.books.iterate({ sort: '-pages', pageSize: 2 }))).toEqual([2, 1, 3]);
    expect(await idsIn(api.books.iterate({ sort: '-pages', pageSize: 1, cursor: false }))).toEqual([2, 1, 3]);
    expect(await idsIn(api.books.iterate({ where: { writer: 2 } }))).toEqual([3]);
    expect(await idsIn(api.genres.iterate({ sort: 'id' }))).toEqual(['a/b', 'count']);
    expect(await idsIn(api.books.related(1, 'chapters').iterate({ sort: 'id', pageSize: 1 }))).toEqual([1, 2]);
  });

  it('aggregates', async () => {
    const top = await api.books.aggregate({
      groupBy: ['writer'],
      metrics: ['count', 'sum:price', 'max:pages', 'distinct:genres'],
      having: { count: { between: [1, 5] } },
      sort: '-count',
      limit: 1,
      labels: true,
    });
    expect(top).toEqual([
      {
        group: { writer: 1 },
        labels: { writer: 'Ada' },
        count: 2,
        sum: { price: '19.75' },
        max: { pages: 300 },
        distinct: { genres: 2 },
      },
    ] satisfies typeof top);
    const months = await api.books.aggregate({ groupBy: ['printedAt:month'], where: { writer: 1 }, fill: true });
    expect(months.map(({ count }) => count)).toEqual([1, 0, 1]);
  });

  it('can be aborted', async () => {
    await expect(api.books.list({ signal: AbortSignal.abort() })).rejects.toMatchObject({ name: 'AbortError' });
  });
});

describe('a write', () => {
  it('changes, links, trashes and restores a record', async () => {
    const { id } = await api.books.create({ title: 'Draft', pages: 5, price: 1, writer: 2 });
    expect(await api.books.update(id, { pages: 6, genres: { add: ['count'] } })).toMatchObject({ price: '1.00' });
    expect(await api.books.replace(id, { title: 'Final', writer: 2 })).toMatchObject({ title: 'Final', price: null });
    await api.books.attach(id, 'genres', ['a/b']);
    expect((await api.books.detach(id, 'genres', ['count'], { fields: ['genres.id'] })).genres).toEqual([
      { id: 'a/b' },
    ]);
    const chapters = api.books.related(id, 'chapters');
    await chapters.update((await chapters.create({ heading: 'First' })).id, { heading: 'Only' });
    expect((await chapters.list()).data).toMatchObject([{ heading: 'Only' }]);
    await api.books.delete(id);
    expect(await api.books.count({ deleted: 'only' })).toBe(1);
    expect((await api.books.restore(id, { can: true }))._can.update).toBe(true);
    await api.books.delete(id, { purge: true });
    expect(await api.books.count({ deleted: 'include' })).toBe(3);
  });

  it('works on batches, and finds a record that exists', async () => {
    const items = [
      { title: 'Kept', writer: 2 },
      { title: 'Lost', writer: 99 },
    ];
    const { data, summary, errors } = await api.books.createMany(items, { atomic: false });
    expect([summary.failed, errors![1]!.statusCode]).toEqual([1, 422]);
    const { id } = data[0]!;
    expect((await api.books.updateMany([{ id, price: 3 }])).data[0]!.price).toBe('3.00');
    expect((await api.books.replaceMany([{ id, title: 'Same', writer: 2 }])).data[0]!.price).toBeNull();
    expect((await api.books.deleteMany([id])).data).toEqual([{ id }]);
    expect(titlesOf(await api.books.restoreMany([id]))).toEqual(['Same']);
    await api.books.deleteMany([id], { purge: true });
    expect(await api.books.count({ deleted: 'include' })).toBe(3);
    const found = await api.genres.create(
      { code: 'count', "label (it's shown)": 'Other' },
      { onConflict: 'ignore', key: ['code'] },
    );
    expect(found["label (it's shown)"]).toBe('Counting');
  });

  it('runs actions', async () => {
    const reprinted = await api.books.action('reprint', { id: 3, input: { pages: 41 }, fields: ['pages'] });
    expect(reprinted).toEqual({ id: 3, pages: 41 } satisfies typeof reprinted);
    const hits = await api.books.action('find-word', { method: 'GET', input: { word: 'a&b' } });
    expect(hits).toEqual([{ word: 'a&b', times: 2 }] satisfies typeof hits);
    expect(await (await api.books.download('cover', { id: 3, method: 'GET' })).text()).toBe('Poems');
    await expect(api.books.action('cover', { id: 3, method: 'GET' })).rejects.toThrow('use `download`');
    await expect(api.books.download('cover', { id: 99, method: 'GET' })).rejects.toMatchObject({ statusCode: 404 });
  });

  it('spans resources in a transaction, which the audit log tells of', async () => {
    const [writer, book, deleted] = await api.$transaction([
      { resource: 'writers', operation: 'create', data: { full_name: 'Cy' }, as: 'cy' },
      { resource: 'books', operation: 'create', data: { title: 'Brief', writer: { $ref: 'cy.id' } }, as: 'brief' },
      { resource: 'books', operation: 'delete', id: { $ref: 'brief.id' } },
    ]);
    expect([writer.full_name, book.writer.id, deleted]).toEqual(['Cy', writer.id, { id: book.id }]);
    const { data } = await api.$audit({ resource: 'books', recordId: book.id });
    expect(data.map(({ operation }) => operation)).toEqual(['delete', 'create']);
  });

  it('moves files and spreadsheets', async () => {
    const file = await api.$files.upload(new Blob(['a face']), { name: 'face.txt' });
    await api.writers.update(2, { portrait: file.id });
    expect(await api.$files.get(file.id)).toEqual({ id: file.id, name: 'face.txt', type: 'text/plain', size: 6 });
    expect(await (await api.$files.download(file.id)).text()).toBe('a face');
    const sheet = await api.books.export({ where: { id: 3 }, fields: ['title'] });
    expect(await sheet.text()).toContain('3,Poems');
    const report = await api.books.import(new File(['Name,writer\nRead,1'], 'books.csv'), {
      columns: ['Name:title'],
      dryRun: true,
    });
    expect(report.preview).toMatchObject([{ title: 'Read', _outcome: 'created' }]);
  });

  it('is refused with an ApiError', async () => {
    await expect(clientFor(ada).vaults.list()).rejects.toMatchObject({ name: 'ApiError', statusCode: 403 });
    await expect(api.books.create({ title: 'x', writer: 99 })).rejects.toMatchObject({
      statusCode: 422,
      errors: { writer: [expect.any(String)] },
    });
  });

  it('is heard of over the one connection that the providers have', async () => {
    const streams: string[] = [];
    const providers = createProviders({
      apiUrl: app.url,
      getToken: () => ada.token,
      async fetch(url, init) {
        const response = await fetch(url, init);
        if (url.endsWith('/_live')) streams.push(url);
        return response;
      },
    });
    const changes: Change<number>[] = [];
    const own = providers.liveProvider.subscribe({ channel: 'resources/writers', types: ['*'], callback: () => {} });
    const stop = createClient<Api>(providers).books.subscribe((change) => changes.push(change));
    await vi.waitFor(() => expect(streams).toHaveLength(1), 30_000);
    await api.books.update(2, { pages: 301 });
    await vi.waitFor(() => expect(changes).toEqual([{ type: 'updated', ids: [2], date: expect.any(Date) }]), 30_000);
    expect(streams).toHaveLength(1);
    stop();
    providers.liveProvider.unsubscribe(own);
  });
});

it('signs in and out, together with the providers that it was given', async () => {
  const providers = createProviders({ apiUrl: app.url });
  const client = createClient<Api>(providers);
  const email = 'ada@example.com';
  await expect(client.$login({ email, password: 'wrong' })).rejects.toMatchObject({ statusCode: 401 });
  await client.$login({ email, password: 'right' });
  expect((await providers.dataProvider.getList({ resource: 'vaults' })).total).toBe(0);
  await client.$logout();
  await expect(client.vaults.count()).rejects.toMatchObject({ statusCode: 401 });
  await providers.authProvider.login({ email, password: 'right' });
  expect(await client.vaults.count()).toBe(0);
});
