import { Collection, type Ref } from '@mikro-orm/core';
import { Entity, ManyToMany, ManyToOne, OneToMany, OnLoad, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { IsInt, IsString } from 'class-validator';
import {
  Action,
  type ActionContext,
  anyone,
  anyoneWhere,
  CacheService,
  getResourceToken,
  type HookContext,
  ownerFromCookie,
  ownerFromHeader,
  type ReadContext,
  refineEntities,
  RefineHooks,
  RefineResource,
  type ResourceService,
  Transactions,
} from 'nestjs-refine';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { as, newsroom } from '../../fixtures/newsroom.js';
import { describeOnAdapters, type RequestOptions, startApp, type TestApp, useApp } from '../../support/index.js';

/** An answer, and whether the database was asked for it. */
async function observe(app: TestApp, path: string, options?: RequestOptions) {
  app.statements.clear();
  const { status, text, body } = await app.get(path, options);
  return { status, text, body, cached: app.statements.length === 0 };
}

@Entity()
@RefineResource()
class Shelf {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property() name!: string;
  @Property({ type: 'boolean', default: true }) open!: boolean;
  @OneToMany(() => Book, (book) => book.shelf) books = new Collection<Book>(this);
}

@Entity()
@RefineResource()
class Genre {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property() name!: string;
  @ManyToMany(() => Book, (book) => book.genres) books = new Collection<Book>(this);
}

@Entity()
@RefineResource({ access: { read: anyoneWhere({ shelf: { open: true } }), write: anyone } })
class Book {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property() title!: string;
  @ManyToOne(() => Shelf, { ref: true, deleteRule: 'cascade' }) shelf!: Ref<Shelf>;
  @ManyToMany(() => Genre) genres = new Collection<Genre>(this);
}

@Entity()
@RefineResource({
  owner: { field: 'branch', from: [ownerFromHeader('x-branch'), ownerFromCookie('branch')], trusted: true },
})
class Loan {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property() branch!: string;
}

@Entity()
@RefineResource({ cache: false })
class Visit {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @ManyToOne(() => Genre, { ref: true, nullable: true }) genre?: Ref<Genre>;
}

@Entity()
@RefineResource()
class Poster {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @OnLoad() loaded() {}
}

@RefineResource({ store: 'documents' })
class Review {
  @IsString() text!: string;
}

@RefineHooks(Genre)
class GenreHooks {
  beforeList({ request, narrow }: ReadContext<Genre>) {
    const name = request?.headers['x-genre'];
    if (name) narrow({ name: name as string });
  }

  afterList({ request, data }: HookContext & { data: Record<string, unknown>[] }) {
    for (const genre of data) genre.name = `${String(request?.headers['x-mark'] ?? '')}${genre.name as string}`;
  }

  async afterCreate({ em, record }: HookContext & { record: { name: string } }) {
    if (record.name === 'Renames') (await em.findOneOrFail(Shelf, 1)).name = 'By a hook';
  }

  @Action({ on: 'collection' })
  async retitle({ em }: ActionContext<Genre>) {
    await em.nativeUpdate(Book, { id: 1 }, { title: 'By an action' });
  }
}

describeOnAdapters('the cache', (adapter) => {
  const app = useApp({
    adapter,
    resources: [Shelf, Genre, Book, Loan, Visit, Poster, Review],
    entities: refineEntities,
    providers: [GenreHooks],
    refine: {
      cache: true,
      transactions: true,
      auth: { authenticate: () => ({ sub: 'reader' }) },
      defaults: { filterable: 'all', sortable: 'all', relations: 'all' },
    },
  });
  const cache = () => app.app.get(CacheService);
  const shelves = () => app.app.get<ResourceService<Shelf>>(getResourceToken(Shelf)).asSystem();
  const inTransaction = (work: () => Promise<unknown>) => app.app.get(Transactions).run(work);

  beforeEach(async () => {
    await app.reset();
    await cache().clear();
    await app.post('/shelves/batch', [{ name: 'A' }, { name: 'B' }]);
    await app.post('/genres/batch', [{ name: 'Crime' }, { name: 'Verse' }]);
    await app.post('/books/batch', [
      { title: 'One', shelf: 1, genres: [1] },
      { title: 'Two', shelf: 2, genres: [2] },
    ]);
  });

  const READS = [
    '/shelves',
    '/shelves?include=books.genres',
    '/shelves?include[books][limit]=1&fields=id',
    '/shelves?books.title=One',
    '/shelves/1/books',
    '/books',
    '/books?sort=-id&pageSize=1',
    '/books?sort=-id&pageSize=1&page=2',
    '/books?sort=shelf.name&cursor=',
    '/books?genres.name=Crime',
    '/books/1?include=shelf',
    '/books/1/genres',
    '/books/batch?ids=2,1',
    '/books/count',
    '/books/aggregate?groupBy=shelf.name',
    '/genres?include=books',
    '/genres/1/books',
    '/reviews',
  ];
  const WRITES: Record<string, () => Promise<unknown>> = {
    'a create': () => app.post('/shelves', { name: 'C' }),
    'an update of what is included and sorted by': () => app.patch('/shelves/1', { name: 'Z' }),
    'an update of what a rule reads': () => app.patch('/shelves/1', { open: false }),
    'a delete that cascades': () => app.delete('/shelves/1'),
    'a new document': () => app.post('/reviews', { text: 'Good' }),
    'a link': () => app.post('/books/2/actions/attach-genres', { ids: [1] }),
    'an unlink from the other side': () => app.delete('/genres/1/books/1'),
    'a batch whose items stand alone': () =>
      app.post('/shelves/batch', { items: [{ name: 'C' }, {}], options: { atomic: false } }),
    'a transaction': () =>
      app.post('/_transaction', { steps: [{ resource: 'books', operation: 'update', id: 1, data: { title: 'New' } }] }),
    "a hook's flush": () => app.post('/genres', { name: 'Renames' }),
    "an action's native update": () => app.post('/genres/actions/retitle'),
    'a ResourceService': () => shelves().update(2, { name: '0' }),
    "the app's own flush": async () => {
      const em = app.em();
      (await em.findOneOrFail(Book, 2, { populate: ['genres'] })).genres.add(em.getReference(Genre, 1));
      await em.flush();
    },
    "the app's own native update": () => app.em().nativeUpdate(Genre, { id: 1 }, { name: 'Other' }),
  };

  it.each(Object.keys(WRITES))('answers as the database does after %s', async (name) => {
    const readAll = async (headers = {}) => {
      const texts: Record<string, string> = {};
      for (const path of READS) texts[path] = (await app.get(path, { headers })).text;
      return texts;
    };
    const before = await readAll();
    app.statements.clear();
    expect(await readAll()).toEqual(before);
    expect(app.statements).toEqual([]);
    expect(Object.values(before).filter((text) => text.includes('statusCode'))).toEqual([]);

    await WRITES[name]!();
    const truth = await readAll({ 'cache-control': 'no-cache' });
    expect(truth).not.toEqual(before);
    expect(await readAll()).toEqual(truth);
  });

  it('keeps what a write does not touch, and all when a write is undone', async () => {
    await app.get('/shelves');
    await app.patch('/genres/1', { name: 'Other' });
    const undone = inTransaction(async () => {
      await shelves().update(1, { name: 'Undone' });
      throw new Error('Undo');
    });
    await expect(undone).rejects.toThrow('Undo');
    expect(await observe(app, '/shelves')).toMatchObject({ cached: true, body: { data: [{ name: 'A' }, {}] } });
  });

  it('is passed by when asked, and by what it cannot or may not keep', async () => {
    const isCached = async (path: string, headers = {}) => {
      await app.get(path, { headers });
      return (await observe(app, path, { headers })).cached;
    };
    expect(await isCached('/shelves?_nocache=false')).toBe(true);
    expect(await isCached('/shelves', { 'cache-control': 'max-age=0, no-cache' })).toBe(false);
    for (const path of ['/shelves?_nocache', '/shelves/export?format=csv', '/visits', '/posters'])
      expect(await isCached(path), path).toBe(false);
  });

  it('keeps apart the tenants of headers and cookies', async () => {
    const [north, south] = [{ headers: { 'x-branch': 'north' } }, { headers: { cookie: 'branch=south' } }];
    await app.post('/loans', {}, north);
    await app.post('/loans', {}, south);
    for (const cached of [false, true]) {
      expect(await observe(app, '/loans', north)).toMatchObject({ cached, body: { data: [{ branch: 'north' }] } });
      expect(await observe(app, '/loans', south)).toMatchObject({ cached, body: { data: [{ branch: 'south' }] } });
    }
  });

  it('runs the read hooks for every request', async () => {
    const names = async (headers: Record<string, string>) =>
      (await app.get('/genres', { headers })).body.data.map(({ name }: Genre) => name);
    expect(await names({ 'x-mark': '!' })).toEqual(['!Crime', '!Verse']);
    expect(await names({ 'x-mark': '?' })).toEqual(['?Crime', '?Verse']);
    expect(await names({ 'x-genre': 'Verse' })).toEqual(['Verse']);
  });

  it("keeps the app's own values until they are dropped", async () => {
    let made = 0;
    const value = async () => (await cache().remember('key', () => ({ made: ++made }), { dependsOn: [Book] })).made;
    expect([...(await Promise.all([value(), value()])), await value()]).toEqual([1, 1, 1]);
    await app.patch('/genres/1', { name: 'Other' });
    expect(await value()).toBe(1);
    const drops = [
      () => app.patch('/books/1', { title: 'New' }),
      () => cache().forget('key'),
      () => cache().clear(Book),
      () => cache().clear(),
      () => inTransaction(() => cache().forget('key')),
    ];
    for (const [index, drop] of drops.entries()) {
      await drop();
      expect([await value(), await value()]).toEqual([index + 2, index + 2]);
    }
    await app.get('/shelves');
    await cache().clear(Shelf);
    expect((await observe(app, '/shelves')).cached).toBe(false);
  });

  it('does not keep what was read before a write and arrives after it', async () => {
    const name = async () => (await shelves().get(1)).name;
    const overtaken = async () => {
      const read = await name();
      await app.patch('/shelves/1', { name: 'New' });
      return read;
    };
    expect(await cache().remember('name', overtaken, { dependsOn: [Shelf] })).toBe('A');
    expect(await cache().remember('name', name, { dependsOn: [Shelf] })).toBe('New');
  });

  it('keeps neither a failure, nor an instance of a class, nor a value past its time', async () => {
    await expect(cache().remember('key', () => Promise.reject(new Error('Failed')))).rejects.toThrow('Failed');
    expect(await cache().remember('key', () => new URL('https://example.com'))).toBeInstanceOf(URL);
    expect(await cache().remember('key', () => 'first', { ttl: 1 })).toBe('first');
    await vi.waitUntil(async () => (await cache().remember('key', () => 'second')) === 'second', 20_000);
  });
});

describeOnAdapters('the cache, with callers who differ', (adapter) => {
  const app = useApp(newsroom({ adapter, refine: { cache: { maxBytes: 32_000 } } }));

  it('gives each their own rows and fields at the same URL', async () => {
    await app.post('/stories/batch', [{ title: 'Open', published: true, fee: 5 }, { title: 'Draft' }], as.admin);
    await app.post('/memos', { id: 'a', text: 'Mine' }, as.reader);
    await app.post('/memos', { id: 'b', text: 'Theirs' }, as.other);
    await app.post('/rota/batch', [{ desk: 'home' }, { desk: 'sport' }]);
    const desks = ['home', 'sport'].map((desk) => ({ ...as.reader, headers: { 'x-desk': desk } }));
    const cases = [
      ...[as.admin, as.editor, undefined].map((caller) => ['/stories?can=true', caller] as const),
      ...[as.reader, as.other].map((caller) => ['/memos', caller] as const),
      ...desks.map((caller) => ['/rota', caller] as const),
    ];
    const truths = [];
    for (const [path, caller] of cases) {
      truths.push((await app.get(`${path}${path.includes('?') ? '&' : '?'}_nocache`, caller)).text);
      await app.get(path, caller);
    }
    expect([...new Set(truths)]).toEqual(truths);
    for (const [index, [path, caller]] of cases.entries())
      expect(await observe(app, path, caller)).toMatchObject({ cached: true, text: truths[index] });
  });

  it('stays within its size', async () => {
    const cache = app.app.get(CacheService);
    await cache.remember('large', () => 'x'.repeat(3000));
    expect(await cache.remember('large', () => 'gone')).toBe('gone');
    for (let key = 0; key < 40; key++) await cache.remember(String(key), () => 'x'.repeat(1000));
    expect(await cache.remember('39', () => 'gone')).toHaveLength(1000);
    expect(await cache.remember('0', () => 'gone')).toBe('gone');
  });
});

describe("the cache and a store of the app's own", () => {
  const kept: object[] = [];
  let finds = 0;
  const store = {
    find() {
      finds++;
      return kept;
    },
    create(record: object) {
      kept.push({ ...record, id: kept.length + 1 });
      return kept.at(-1)!;
    },
  };

  @RefineResource({ store, operations: ['list', 'create'], cache: true })
  class Rate {
    @IsInt() id!: number;
  }

  @RefineResource({ store, operations: ['list'] })
  class Price {
    @IsInt() id!: number;
  }

  const app = useApp({ entities: [Poster], refine: { resources: [Rate, Price], cache: true } });

  it('keeps its records only if the resource asks, until they are written', async () => {
    for (const path of ['/rates', '/rates', '/prices', '/prices']) await app.get(path);
    expect(finds).toBe(3);
    await app.post('/rates', { id: 1 });
    expect((await app.get('/rates')).body.data).toEqual([{ id: 1 }]);
  });
});

describe('the boot', () => {
  it.each([
    [{ defaults: { cache: true } }, 'Poster.cache: the module has no cache'],
    [{ cache: { ttl: 0 } }, 'cache.ttl: it is 0'],
    [{ cache: { store: 'redis' } }, 'cache.store'],
    [{ cache: true, redis: { connection: {} } }, 'refine_cache_outages'],
    [{ redis: 'localhost' }, 'redis: it has no address'],
  ] as const)('refuses %j', async (refine, message) => {
    await expect(startApp({ resources: [Poster], refine })).rejects.toThrow(message);
  });
});
