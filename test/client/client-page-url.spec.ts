import {
  Refine,
  useDelete,
  useDeleteMany,
  useForm,
  useList,
  useOne,
  useSelect,
  useTable,
  useUpdate,
} from '@refinedev/core';
import routerProvider from '@refinedev/react-router';
import { createProviders, fromCode } from 'nestjs-refine/client';
import { createElement } from 'react';
import { MemoryRouter } from 'react-router';
import { create } from 'react-test-renderer';
import { beforeEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { as, newsroom } from '../fixtures/newsroom.js';
import { useApp } from '../support/index.js';

const eventually = <T>(check: () => T) => vi.waitFor(check, { timeout: 15_000, interval: 10 });
const resource = 'stories';
const app = useApp(newsroom({ adapter: 'express' }));

/** What a browser's address bar shows for a page. A router in memory has none. */
const ADDRESSES = {
  'in the address': (page) => page,
  'in the hash': (page) => `/#${page}`,
  'in memory': undefined,
};

describe.each(Object.entries(ADDRESSES))("the page's URL, %s", (_where, addressOf) => {
  let sent: string[];
  const show = (page) => addressOf && vi.stubGlobal('location', { href: `http://front.test${addressOf(page)}` });

  async function open<T>(page: string, hook: () => T, resourceMeta = {}): Promise<() => T> {
    show(page);
    const providers = createProviders({
      apiUrl: app.url,
      getToken: () => as.admin.token,
      fetch(url, init) {
        const extra = new Headers(init.headers).get('x-extra');
        // The page is on another origin, so the client asks whether it may send an idempotency key.
        if (!url.endsWith('/_meta'))
          sent.push([init.method ?? 'GET', decodeURIComponent(url.replace(app.url, '')), extra].join(' ').trim());
        return fetch(url, init);
      },
    });
    let latest: { result: T } | undefined;
    const Probe = () => ((latest = { result: hook() }), null);
    const refine = createElement(
      Refine,
      {
        dataProvider: providers.dataProvider,
        routerProvider,
        resources: [{ name: resource, list: '/stories', meta: resourceMeta }, { name: 'topics' }],
        options: { disableTelemetry: true },
      },
      createElement(Probe),
    );
    const tree = create(createElement(MemoryRouter, { initialEntries: [page] }, refine));
    onTestFinished(() => (tree.unmount(), void vi.unstubAllGlobals()));
    await eventually(() => expect(latest).toBeDefined());
    return () => latest!.result;
  }

  beforeEach(async () => {
    sent = [];
    await app.reset();
    const stories = ['One', 'Two'].map((title) => ({ title, views: 5 }));
    await app.post('/stories/batch', stories, as.admin);
  });

  it.each(['purge=true', 'query[purge]=true', 'query%5Bpurge%5D=true&query[a=b]=%E9', 'headers[x-extra]=1'])(
    'does not make a delete final with ?%s',
    async (search) => {
      const hooks = await open(`/stories?${search}`, () => ({ one: useDelete(), many: useDeleteMany() }));
      await hooks().one.mutateAsync({ resource, id: 1 });
      await hooks().many.mutateAsync({ resource, ids: [2] });
      expect(sent).toEqual(['DELETE /stories/1', 'DELETE /stories/batch']);
      expect((await app.get('/stories?deleted=only', as.admin)).body.total).toBe(2);
    },
  );

  it('does not make an update replace the record', async () => {
    const hooks = await open('/stories?method=put', () => ({
      update: useUpdate(),
      form: useForm({ resource, action: 'edit', id: 2, redirect: false }),
    }));
    await hooks().update.mutateAsync({ resource, id: 1, values: { title: 'First' } });
    await hooks().form.onFinish({ title: 'Second' });
    expect(await app.db.rows('Story', ['title', 'views'])).toEqual([
      { title: 'First', views: 5 },
      { title: 'Second', views: 5 },
    ]);
  });

  it('does not steer a write that is sent after the page was left', async () => {
    const update = await open('/stories?method=put&query[mask]=views&include=nothing&headers[x-extra]=1', () =>
      useUpdate(),
    );
    show('/elsewhere');
    await update().mutateAsync({ resource, id: 1, values: { title: 'First' } });
    expect(sent).toEqual(['PATCH /stories/1']);
  });

  it.each([
    'q=two+words',
    'query=text',
    'query[title]=One',
    'include=nothing&fields[]=title&scopes=popular&preloads=x&deleted=only',
    'can=true&cursor=true&signal=1&headers=x',
  ])('does not steer reads with ?%s', async (search) => {
    await open(`/stories?${search}`, () => [
      useTable({ resource, syncWithLocation: false }),
      useSelect({ resource: 'topics' }),
      useList({ resource, pagination: { pageSize: 3 } }),
      useOne({ resource, id: 1 }),
    ]);
    await eventually(() =>
      expect(sent.toSorted()).toEqual([
        'GET /stories/1',
        'GET /stories?page=1&pageSize=10',
        'GET /stories?page=1&pageSize=3',
        'GET /topics?page=1&pageSize=10',
      ]),
    );
  });

  it('does not steer a read once a table has rewritten it', async () => {
    const { query } = (await open('/stories?tab=%23&q=C%2B%2B', () => useSelect({ resource: 'topics' })))();
    show('/stories?tab=#&q=C++');
    await query.refetch();
    expect(new Set(sent)).toEqual(new Set(['GET /topics?page=1&pageSize=10']));
  });

  it('lets the code pass on one of its values', async () => {
    const meta = { deleted: fromCode('only'), q: fromCode(null) };
    await open('/stories?deleted=only', () => useTable({ resource, syncWithLocation: false, meta }));
    await eventually(() => expect(sent).toEqual(['GET /stories?page=1&pageSize=10&deleted=only']));
  });

  it("leaves the hook's own meta in force", async () => {
    const hooks = await open('/stories?q=One&tab=2', () => ({
      list: useList({ resource, meta: { q: 'One', fields: ['title'] } }),
      table: useTable({ resource, syncWithLocation: false, meta: { include: ['topic'] } }),
      update: useUpdate(),
      remove: useDelete(),
    }));
    await eventually(() => expect(hooks().list.result.data).toEqual([{ id: 1, title: 'One' }]));
    await hooks().update.mutateAsync({ resource, id: 1, values: { title: 'First' }, meta: { method: 'put' } });
    await hooks().remove.mutateAsync({ resource, id: 2, meta: { purge: true, headers: { 'x-extra': 'mine' } } });
    expect(sent).toEqual(
      expect.arrayContaining([
        'GET /stories?page=1&pageSize=10&include=topic',
        'PUT /stories/1',
        'DELETE /stories/2?purge=true mine',
      ]),
    );
  });

  if (addressOf)
    it("leaves the resource's meta in force, and a hook's other value under the same name", async () => {
      const table = () => useTable({ resource, syncWithLocation: false, meta: { scopes: 'popular' } });
      await open('/stories?scopes=none', table, { include: ['topic'] });
      await eventually(() => expect(sent).toEqual(['GET /stories?page=1&pageSize=10&include=topic&scope=popular']));
    });
});
