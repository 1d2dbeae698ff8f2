import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { resolve } from 'node:path';
import { gzipSync } from 'node:zlib';
import {
  type CrudFilter,
  Refine,
  useCan,
  useCreate,
  useCreateMany,
  useCustomMutation,
  useDelete,
  useDeleteMany,
  useExport,
  useForm,
  useGetIdentity,
  useImport,
  useInfiniteList,
  useIsAuthenticated,
  useList,
  useLogin,
  useLogList,
  useLogout,
  useMany,
  useOne,
  useSelect,
  useUpdate,
  useUpdateMany,
} from '@refinedev/core';
import { createProviders, type ProviderOptions, type Providers, type TokenStorage } from 'nestjs-refine/client';
import { createElement, useState } from 'react';
import { create } from 'react-test-renderer';
import { build } from 'vite';
import { beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { as, newsroom, tokenOf } from '../fixtures/newsroom.js';
import { describeOnAdapters, useApp } from '../support/index.js';

const eventually = <T>(check: () => T) => vi.waitFor(check, { timeout: 15_000, interval: 10 });

/** Runs a hook inside `<Refine>`, and gives a way to its latest result. */
async function render<T>(providers: Providers, hook: () => T, liveMode: 'auto' | 'off' = 'off'): Promise<() => T> {
  let latest: { result: T } | undefined;
  const Probe = () => ((latest = { result: hook() }), null);
  const options = {
    disableTelemetry: true,
    liveMode,
    reactQuery: { clientConfig: { defaultOptions: { queries: { retry: false } } } },
  };
  const liveProvider = liveMode === 'auto' ? providers.liveProvider : undefined;
  const resources = [{ name: 'stories' }, { name: 'topics' }, { name: 'home', meta: { local: true } }];
  const tree = create(createElement(Refine, { ...providers, liveProvider, resources, options }, createElement(Probe)));
  onTestFinished(() => tree.unmount());
  await eventually(() => expect(latest).toBeDefined());
  return () => latest!.result;
}

function memoryStorage(): TokenStorage & { items: Map<string, string> } {
  const items = new Map<string, string>();
  return {
    items,
    getItem: (key) => items.get(key) ?? null,
    setItem: (key, value) => void items.set(key, value),
    removeItem: (key) => void items.delete(key),
  };
}

describeOnAdapters('the client', (adapter) => {
  const app = useApp(newsroom({ adapter }));
  /** What the client has sent, as `GET /stories?page=1`. */
  let sent: string[];
  const connect = (options: Partial<ProviderOptions> = { getToken: () => as.admin.token }) => {
    const own = sent;
    return createProviders({
      apiUrl: app.url,
      fetch(url, init) {
        own.push(`${init.method ?? 'GET'} ${decodeURIComponent(url.replace(app.url, ''))}`);
        return fetch(url, init);
      },
      ...options,
    });
  };
  const addStories = (count: number) =>
    app.post(
      '/stories/batch',
      Array.from({ length: count }, (_, index) => ({
        title: `Story ${index + 1}`,
        views: index === 0 ? null : index + 1,
      })),
      as.admin,
    );
  const idsOf = (records: { id?: unknown }[] = []) => records.map(({ id }) => id);

  beforeEach(async () => {
    sent = [];
    await app.reset();
  });

  describe('reading', () => {
    it('lists with pages, sorters and meta', async () => {
      await app.post('/topics', { name: 'Sport' }, as.admin);
      await addStories(6);
      await app.patch('/stories/4', { topic: 1 }, as.admin);
      const list = await render(connect(), () =>
        useList({
          resource: 'stories',
          pagination: { currentPage: 2, pageSize: 2 },
          sorters: [{ field: 'views', order: 'desc' }],
          meta: { include: ['topic'], fields: ['title', 'topic.name'], scopes: { popular: { min: 3 } } },
        }),
      );
      await eventually(() => expect(list().result.total).toBe(4));
      expect(list().result.data).toEqual([
        { id: 4, title: 'Story 4', topic: { id: 1, name: 'Sport' } },
        { id: 3, title: 'Story 3', topic: null },
      ]);
    });

    it('keeps every operator and group, and drops cleared controls', async () => {
      await addStories(5);
      const { dataProvider } = connect();
      const views = (operator: string, value: unknown) => ({ field: 'views', operator, value }) as CrudFilter;
      const title = (operator: string, value: unknown) => ({ field: 'title', operator, value }) as CrudFilter;
      const all = [1, 2, 3, 4, 5];
      const cases: [CrudFilter[], number[]][] = [
        [
          [views('gt', 2), views('lt', 5)],
          [3, 4],
        ],
        [[views('nin', [2, 3])], [1, 4, 5]],
        [[views('nbetween', [2, 4])], [1, 5]],
        [[views('null', true)], [1]],
        [[views('nnull', '')], [2, 3, 4, 5]],
        [[views('eq', 0)], []],
        [[views('in', 3)], [3]],
        [[views('between', [null, 3])], [2, 3]],
        [[views('nbetween', [4, undefined])], [1, 2, 3]],
        [[title('containss', 'story')], []],
        [
          [title('nendswith', '2'), title('startswith', 'STORY')],
          [1, 3, 4, 5],
        ],
        [
          [
            {
              key: 'group',
              operator: 'or',
              value: [views('eq', 2), { operator: 'and', value: [views('gte', 4), title('ne', 'Story 4')] }],
            },
          ],
          [2, 5],
        ],
        [[{ field: 'createdAt', operator: 'lt', value: new Date(0) }], []],
        [[{ field: 'published', operator: 'eq', value: false }], all],
        [[{ field: 'q', operator: 'eq', value: 'story 3' }], [3]],
        [
          [views('eq', ''), views('in', []), views('gt', null), views('between', [null, null]), title('eq', undefined)],
          all,
        ],
        [[{ operator: 'or', value: [title('contains', '')] }], all],
        [[{ operator: 'or', value: [title('contains', ''), views('eq', 2)] }], [2]],
      ];
      for (const [filters, ids] of cases) {
        const { data } = await dataProvider.getList({
          resource: 'stories',
          filters,
          sorters: [{ field: 'id', order: 'asc' }],
          pagination: { mode: 'off' },
        });
        expect(idsOf(data), JSON.stringify(filters)).toEqual(ids);
      }
    });

    it('splits a long getMany, and sends none for no ids', async () => {
      await addStories(3);
      const providers = connect();
      const ids = [3, ...Array.from({ length: 2000 }, (_, index) => 1000 + index), 1, 3, null as never];
      const many = await render(
        providers,
        () => [useMany({ resource: 'stories', ids }), useMany({ resource: 'topics', ids: [] })] as const,
      );
      await eventually(() => expect(many().map(({ query }) => query.status)).toEqual(['success', 'success']));
      expect(idsOf(many()[0].result.data)).toEqual([3, 1]);
      expect(sent.length).toBeGreaterThan(1);
      expect(sent.filter((line) => line.includes('topics') || line.length > 8000)).toEqual([]);
    });

    it('reaches ids that hold commas or spell a route', async () => {
      const ids = ['a,b', 'count', 'x/y?z'];
      await app.post(
        '/memos/batch',
        ids.map((id) => ({ id, text: id })),
        as.admin,
      );
      const { dataProvider } = connect();
      for (const id of ids) {
        expect((await dataProvider.getOne({ resource: 'memos', id })).data.text).toBe(id);
        expect(idsOf((await dataProvider.getMany({ resource: 'memos', ids: [id] })).data)).toEqual([id]);
      }
      await expect(dataProvider.deleteOne({ resource: 'memos', id: '..' })).rejects.toMatchObject({ statusCode: 404 });
    });

    it('gives useInfiniteList its cursors, so that a new row repeats none', async () => {
      await addStories(5);
      const list = await render(connect(), () => useInfiniteList({ resource: 'stories', pagination: { pageSize: 2 } }));
      await eventually(() => expect(list().result.hasNextPage).toBe(true));
      await app.post('/stories', { title: 'Newest' }, as.admin);
      await list().query.fetchNextPage();
      const { data, hasNextPage } = await list().query.fetchNextPage();
      expect(data!.pages.map((page) => idsOf(page.data))).toEqual([[5, 4], [3, 2], [1]]);
      expect(hasNextPage).toBe(false);
    });

    it('serves useSelect, and tells useOne of a missing record', async () => {
      await addStories(12);
      const hooks = await render(connect(), () => ({
        select: useSelect({ resource: 'stories', defaultValue: 1 }),
        one: useOne({ resource: 'stories', id: 99 }),
      }));
      await eventually(() => expect(hooks().select.options).toHaveLength(11));
      await eventually(() => expect(hooks().one.query.error).toMatchObject({ statusCode: 404, code: 'not_found' }));
    });

    it('exports a list that is longer than the page limit', async () => {
      await addStories(120);
      const onError = vi.fn();
      const hooks = await render(connect(), () =>
        [20, 51].map((pageSize) =>
          useExport({ resource: 'stories', pageSize, onError, mapData: ({ id }) => ({ id }) }),
        ),
      );
      const csv = await hooks()[0]!.triggerExport();
      expect(new Set(csv!.split('\r\n')).size).toBe(121);
      await hooks()[1]!.triggerExport();
      expect(onError).toHaveBeenCalledExactlyOnceWith(expect.objectContaining({ code: 'limit_exceeded' }));
    });

    it.each([
      [
        'rows that it has read are deleted',
        () => app.delete('/stories/batch', { ...as.admin, body: { ids: [1, 2, 3] } }),
        50,
      ],
      [
        'rows that it has not read are deleted',
        () => app.delete('/stories/batch', { ...as.admin, body: { ids: [49, 50] } }),
        48,
      ],
      ['rows are added', () => app.post('/stories/batch', [{ title: 'Late' }, { title: 'Later' }], as.admin), 52],
    ])('exports each row once, and ends, while %s', async (_, change, count) => {
      await addStories(50);
      let requests = 0;
      const providers = connect({
        getToken: () => as.admin.token,
        async fetch(url, init) {
          if (url.includes('/stories') && ++requests === 2) expect((await change()).status).toBeLessThan(300);
          if (requests > 10) throw new Error('It does not end');
          return fetch(url, init);
        },
      });
      const sorters = [{ field: 'id', order: 'asc' as const }];
      const hook = await render(providers, () =>
        useExport({ resource: 'stories', sorters, mapData: ({ id }) => ({ id }) }),
      );
      const csv = await hook().triggerExport();
      expect(csv!.split('\r\n').slice(1)).toEqual(Array.from({ length: count }, (_, index) => `"${index + 1}"`));
    });
  });

  describe('writing', () => {
    it('creates, updates and deletes', async () => {
      const hooks = await render(connect(), () => ({
        create: useCreate(),
        update: useUpdate(),
        remove: useDelete(),
        custom: useCustomMutation(),
      }));
      const resource = 'stories';
      expect(
        (await hooks().create.mutateAsync({ resource, values: { title: 'First' }, meta: { fields: ['title'] } })).data,
      ).toEqual({ id: 1, title: 'First' });
      expect((await hooks().update.mutateAsync({ resource, id: 1, values: { views: 3 } })).data).toMatchObject({
        title: 'First',
        views: 3,
      });
      const { data } = await hooks().custom.mutateAsync({
        url: `${app.url}/stories/1/actions/publish`,
        method: 'post',
        values: { note: 'Go' },
      });
      expect(data).toMatchObject({ data: { published: true } });
      expect((await hooks().remove.mutateAsync({ resource, id: 1, meta: { purge: true } })).data).toEqual({ id: 1 });
      expect(await app.db.rows('Story')).toEqual([]);
    });

    it('does each bulk change in one request, and all of it or none', async () => {
      const hooks = await render(connect(), () => ({
        create: useCreateMany(),
        update: useUpdateMany(),
        remove: useDeleteMany(),
      }));
      const resource = 'stories';
      await hooks().create.mutateAsync({ resource, values: [{ title: 'One' }, { title: 'Two' }, { title: 'Three' }] });
      await hooks().update.mutateAsync({ resource, ids: [1, 2], values: { views: 7 } });
      await expect(hooks().remove.mutateAsync({ resource, ids: [1, 99] })).rejects.toMatchObject({ statusCode: 404 });
      await hooks().remove.mutateAsync({ resource, ids: [2, 3] });
      expect(sent.filter((line) => line.includes(resource))).toEqual(
        ['POST', 'PATCH', 'DELETE', 'DELETE'].map((method) => `${method} /stories/batch`),
      );
      expect((await app.get('/stories', as.admin)).body.data).toMatchObject([{ id: 1, views: 7 }]);
    });

    it('gives a form its field errors', async () => {
      const form = await render(connect(), () => useForm({ resource: 'stories', action: 'create' }));
      await expect(form().onFinish({ title: 'x', quotes: [{}] })).rejects.toMatchObject({
        statusCode: 422,
        errors: { title: [expect.stringContaining('3')], 'quotes.0.text': ['is required'] },
      });
    });

    it.each([
      [undefined, 'id'],
      [2, 'id'],
      [1, 'id'],
      [1, 'title'],
    ])('imports a file that ends in a newline, with batchSize %s and %s first', async (batchSize, first) => {
      const hook = await render(connect(), () => useImport({ resource: 'stories', batchSize }));
      const rows = ['title,views,published', 'One,5,true', 'Two,,false'];
      const lines = first === 'id' ? rows.map((row, at) => `${at ? '' : 'id'},${row}`) : rows;
      const results = await hook().handleChange({ file: `${lines.join('\n')}\n` as never });
      expect(results.filter(({ type }) => type === 'error')).toEqual([]);
      expect(await app.db.rows('Story', ['title', 'views', 'published'])).toEqual([
        { title: 'One', views: 5, published: true },
        { title: 'Two', views: null, published: false },
      ]);
    });
  });

  describe('signing in', () => {
    const signedIn = async (storage = memoryStorage()) => {
      const providers = connect({ storage });
      await providers.authProvider.login({ email: 'editor', password: 'right' });
      const change = (tokens: object) =>
        storage.items.forEach((text, key) => storage.setItem(key, JSON.stringify({ ...JSON.parse(text), ...tokens })));
      return { providers, storage, change };
    };
    const expired = tokenOf('2', 'editor', -60);

    it('signs in, knows who it is, and signs out', async () => {
      const storage = memoryStorage();
      const hooks = await render(connect({ storage }), () => ({
        login: useLogin(),
        logout: useLogout(),
        check: useIsAuthenticated(),
        me: useGetIdentity(),
      }));
      await eventually(() => expect(hooks().check.data).toEqual({ authenticated: false, redirectTo: '/login' }));
      expect(await hooks().login.mutateAsync({ email: 'editor', password: 'wrong' })).toMatchObject({
        success: false,
        error: { statusCode: 401 },
      });
      expect(await hooks().login.mutateAsync({ email: 'editor', password: 'right', remember: false })).toMatchObject({
        success: true,
      });
      await eventually(() =>
        expect([hooks().check.data?.authenticated, hooks().me.data]).toMatchObject([true, { name: 'editor' }]),
      );
      const { refreshToken } = JSON.parse([...storage.items.values()][0]!);
      await hooks().logout.mutateAsync();
      await eventually(() => expect(hooks().check.data?.authenticated).toBe(false));
      expect(storage.items.size).toBe(0);
      expect((await app.post('/auth/refresh', { refreshToken })).status).toBe(401);
    });

    it('refreshes a token once for many waiting requests', async () => {
      const { providers, change } = await signedIn();
      change({ token: expired });
      const answers = await Promise.all(Array.from({ length: 8 }, () => providers.fetch('quotes')));
      expect(answers.map(({ status }) => status)).toEqual(Array(8).fill(200));
      expect(sent.filter((line) => line.includes('refresh'))).toHaveLength(1);
    });

    it('ends the session when the refresh is refused, and keeps it when the server is down', async () => {
      const { providers, storage, change } = await signedIn();
      const offline = connect({ storage, fetch: () => Promise.reject(new TypeError('Failed to fetch')) });
      await expect(offline.dataProvider.getList({ resource: 'quotes' })).rejects.toMatchObject({ statusCode: 0 });
      expect(await offline.authProvider.check()).toEqual({ authenticated: true });

      change({ token: expired, refreshToken: 'used' });
      const error = await providers.dataProvider.getList({ resource: 'quotes' }).catch((thrown: Error) => thrown);
      expect(await providers.authProvider.onError(error)).toMatchObject({ logout: true, redirectTo: '/login' });
      expect(storage.items.size).toBe(0);
      expect(await providers.authProvider.onError({ statusCode: 403 })).toEqual({});
    });

    it('sends the token to no other origin', async () => {
      const seen: (string | null)[] = [];
      const { fetch } = connect({
        getToken: () => 'token',
        fetch: async (_url, { headers }) => (seen.push(new Headers(headers).get('authorization')), new Response()),
      });
      await fetch('https://files.example/1');
      await fetch('/stories');
      expect(seen).toEqual([null, 'Bearer token']);
    });
  });

  it('answers useCan from one description, and asks once for the rows of a table', async () => {
    await app.post('/stories', { title: 'Mine' }, as.editor);
    await app.post('/stories', { title: 'Theirs' }, as.admin);
    const questions = [
      ['stories', 'create', undefined, true],
      ['stories', 'edit', 1, true],
      ['stories', 'edit', 2, false],
      ['stories', 'publish', 2, true],
      ['stories', 'purge', 2, false],
      ['contacts', 'list', undefined, false],
      ['home', 'list', undefined, true],
    ] as const;
    const answers = await render(connect({ getToken: () => as.editor.token }), () =>
      questions.map(([resource, action, id]) =>
        useCan({
          resource,
          action,
          params: { id, resource: resource === 'home' ? { name: resource, meta: { local: true } } : undefined },
        }),
      ),
    );
    await eventually(() =>
      expect(answers().map(({ data }) => data?.can)).toEqual(questions.map((question) => question[3])),
    );
    expect(sent.map((line) => line.split('?')[0])).toEqual(['GET /_meta', 'GET /stories/batch']);
  });

  it("gives useLogList a record's history", async () => {
    await addStories(2);
    await app.patch('/stories/2', { views: 9 }, as.admin);
    const log = await render(connect(), () => useLogList({ resource: 'stories', meta: { id: 2 } }));
    await eventually(() =>
      expect(log().data).toMatchObject([
        {
          action: 'update',
          data: { views: 9 },
          previousData: { views: 2 },
          author: { id: '1', name: 'User 1' },
          meta: { id: '2' },
        },
        { action: 'create' },
      ]),
    );
  });

  it('follows useOne to another record', async () => {
    await addStories(3);
    const heard: unknown[] = [];
    const hooks = await render(
      connect(),
      () => {
        const [id, setId] = useState(1);
        return {
          setId,
          story: useOne({ resource: 'stories', id, onLiveEvent: ({ payload }) => void heard.push(payload.ids) }).result,
        };
      },
      'auto',
    );
    await eventually(() => expect([hooks().story?.id, sent.includes('GET /_live')]).toEqual([1, true]));
    hooks().setId(2);
    await eventually(() => expect(hooks().story?.id).toBe(2));
    await app.patch('/stories/3', { title: 'Unread' }, as.admin);
    await app.patch('/stories/2', { title: 'Changed' }, as.admin);
    await eventually(() => expect(hooks().story?.title).toBe('Changed'));
    expect(heard).toEqual([[2]]);
  });

  it('refetches on a change, over one connection, and after losing it', async () => {
    let streams = 0;
    let cut!: AbortController;
    let gate: Promise<unknown> = Promise.resolve();
    const providers = connect({
      getToken: () => as.admin.token,
      async fetch(url, init) {
        if (!url.endsWith('_live')) return fetch(url, init);
        await gate;
        cut = new AbortController();
        const response = await fetch(url, { ...init, signal: AbortSignal.any([init.signal!, cut.signal]) });
        streams++;
        return response;
      },
    });
    const lists = await render(
      providers,
      () => [useList({ resource: 'stories' }), useList({ resource: 'topics' })],
      'auto',
    );
    const totals = () => lists().map(({ result }) => result.total);
    await eventually(() => expect([streams, totals()]).toEqual([1, [0, 0]]));
    await addStories(1);
    await eventually(() => expect(totals()).toEqual([1, 0]));

    let reopen!: (value: unknown) => void;
    gate = new Promise((resolve) => (reopen = resolve));
    cut.abort();
    await app.post('/topics', { name: 'Missed' }, as.admin);
    reopen(true);
    await eventually(() => expect([streams, totals()]).toEqual([2, [1, 1]]));
  });
});

it('asks past replicas and the cache for a while after its own write', async () => {
  const asked: unknown[] = [];
  const server = createServer((request, response) => {
    if (request.method === 'GET') asked.push(request.headers['cache-control']);
    response.end();
  }).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const api = createProviders({ apiUrl: `http://127.0.0.1:${(server.address() as AddressInfo).port}` });
  const now = vi.spyOn(Date, 'now').mockReturnValue(Date.now());
  onTestFinished(() => now.mockRestore());

  await api.fetch('stories');
  await api.fetch('stories', { method: 'POST' });
  await api.fetch('stories');
  now.mockReturnValue(Date.now() + 5_000);
  await api.fetch('stories');
  expect(asked).toEqual([undefined, 'no-cache', undefined]);
});

/** What an app gets that imports these names. */
async function bundleOf(names: string) {
  const source = `export ${names} from ${JSON.stringify(resolve(import.meta.dirname, '../../libs/client/src/index.ts'))};`;
  const entry = resolve(import.meta.dirname, 'app.js');
  const [bundle] = [
    await build({
      configFile: false,
      logLevel: 'silent',
      plugins: [
        { name: 'app', resolveId: (id) => (id === entry ? id : null), load: (id) => (id === entry ? source : null) },
      ],
      build: { write: false, minify: true, lib: { entry, formats: ['es'] } },
    }),
  ].flat();
  const [{ code, imports }] = (bundle as { output: [{ code: string; imports: string[] }] }).output;
  return { code, imports, bytes: gzipSync(code).length };
}

it('bundles to under 18 kB gzipped with nothing to import, and the typed client comes only on use', async () => {
  const [providers, all] = [await bundleOf('{ createProviders }'), await bundleOf('*')];
  expect(providers.code).toContain('_live');
  expect(providers.code).not.toMatch(/_transaction|_count|restoreMany|containsi/);
  expect(providers.bytes).toBeLessThan(18_000);
  expect(all.code).toContain('_transaction');
  expect(all.imports).toEqual([]);
  expect(all.bytes - providers.bytes).toBeLessThan(3_000);
});
