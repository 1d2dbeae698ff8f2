import nestjsxCrud from '@refinedev/nestjsx-crud';
import { createNestjsxCrudDataProvider } from '@refinedev/rest/nestjsx-crud';
import { createSimpleRestDataProvider } from '@refinedev/rest/simple-rest';
import simpleRest from '@refinedev/simple-rest';
import { beforeEach, describe, expect, it } from 'vitest';
import { shop, stockShop } from '../fixtures/shop.js';
import { describeOnAdapters, useApp } from '../support/index.js';

const PROVIDERS: [name: string, prefix: string, make: (apiUrl: string) => object][] = [
  ['@refinedev/simple-rest', 'simple', (apiUrl) => simpleRest(apiUrl)],
  ['@refinedev/rest/simple-rest', 'simple', (apiURL) => createSimpleRestDataProvider({ apiURL }).dataProvider],
  ['@refinedev/nestjsx-crud', 'crud', (apiUrl) => nestjsxCrud(apiUrl)],
  ['@refinedev/rest/nestjsx-crud', 'crud', (apiURL) => createNestjsxCrudDataProvider({ apiURL }).dataProvider],
];

describeOnAdapters("Refine's own data providers", (adapter) => {
  const mounts = [
    { prefix: 'simple', dialect: 'simple-rest' as const },
    { prefix: 'crud', dialect: 'nestjsx-crud' as const },
  ];
  const app = useApp({ adapter, entities: shop, refine: { prefix: 'api', mounts } });
  const resource = 'products';
  const idsOf = ({ data }) => data.map(({ id }) => id);
  const connect = (prefix, make) => make(`${app.url}/${prefix}`);
  beforeEach(() => stockShop(app, 25));

  describe.each(PROVIDERS)('%s', (_name, prefix, make) => {
    let provider;
    beforeEach(() => void (provider = connect(prefix, make)));

    it('getList pages, sorts, filters and counts', async () => {
      const result = await provider.getList({
        resource,
        pagination: { currentPage: 2, pageSize: 3, mode: 'server' },
        sorters: [
          { field: 'maker.name', order: 'desc' },
          { field: 'unitsInStock', order: 'asc' },
        ],
        filters: [
          { field: 'unitsInStock', operator: 'gte', value: 100 },
          { field: 'title', operator: 'contains', value: 'ITEM 1' },
          { field: 'title', operator: 'ne', value: 'Item 12' },
          { field: 'maker.id', operator: 'in', value: [1, 2] },
        ],
      });
      expect([idsOf(result), result.total]).toEqual([[18, 11, 13], 9]);
    });

    it('getList searches, reads a Date, and ignores cleared controls', async () => {
      await app.patch('/api/products/21', { releasedAt: '2026-05-01T00:00:00Z' });
      const filters = [
        { field: 'q', operator: prefix === 'crud' ? 'contains' : 'eq', value: 'item 2' },
        { field: 'releasedAt', operator: 'gte', value: new Date('2026-04-01T00:00:00Z') },
        { field: 'unitsInStock', operator: 'eq', value: '' },
        { field: 'note', operator: 'contains', value: '' },
        { field: 'state', operator: 'in', value: [] },
      ];
      expect(idsOf(await provider.getList({ resource, filters }))).toEqual([21]);
    });

    it('getOne and getMany', async () => {
      const ids = Array.from({ length: 22 }, (_, index) => index + 2);
      expect((await provider.getOne({ resource, id: 2 })).data).toMatchObject({
        id: 2,
        title: 'Item 2',
        maker: { id: 2 },
      });
      expect(idsOf(await provider.getMany({ resource, ids }))).toEqual(ids);
    });

    it('create, update and deleteOne', async () => {
      const { data } = await provider.create({ resource, variables: { title: 'Lamp', maker: { id: 1 } } });
      expect(data).toMatchObject({ id: 26, title: 'Lamp' });
      expect((await provider.update({ resource, id: 26, variables: { ...data, note: 'lit' } })).data).toEqual({
        ...data,
        note: 'lit',
      });
      expect(
        (await provider.update({ resource, id: 26, variables: { onSale: true }, meta: { method: 'put' } })).data,
      ).toMatchObject({ note: 'lit', onSale: true });
      await provider.deleteOne({ resource, id: 26 });
      expect((await app.get('/api/products/26')).status).toBe(404);
    });

    it('the bulk methods, or the loop that Refine runs in their place', async () => {
      const variables = [{ name: 'one' }, { name: 'two' }];
      const each = async (items, call) => ({ data: (await Promise.all(items.map(call))).map((result) => result.data) });
      const labels = { resource: 'labels' };
      const ids = idsOf(
        await (provider.createMany?.({ ...labels, variables }) ??
          each(variables, (one) => provider.create({ ...labels, variables: one }))),
      );
      const change = { ...labels, variables: { name: 'same' } };
      await (provider.updateMany?.({ ...change, ids }) ?? each(ids, (id) => provider.update({ ...change, id })));
      expect((await app.get('/api/labels/count?name=same')).body.count).toBe(2);
      await (provider.deleteMany?.({ ...labels, ids }) ?? each(ids, (id) => provider.deleteOne({ ...labels, id })));
      expect((await app.get('/api/labels/count')).body.count).toBe(3);
    });

    it('custom and getApiUrl', async () => {
      expect((await provider.custom({ url: `${provider.getApiUrl()}/products/count`, method: 'get' })).data).toEqual({
        count: 25,
      });
    });

    it('rejects a bad write', async () => {
      await expect(provider.create({ resource, variables: { title: 'ab', maker: 1 } })).rejects.toMatchObject({
        statusCode: 422,
      });
    });
  });

  describe.each(PROVIDERS.slice(2))('%s, which can say more', (_name, prefix, make) => {
    it('sends groups, joins and no paging', async () => {
      const either = [
        { field: 'labels.name', operator: 'eq', value: 'red' },
        { field: 'unitsInStock', operator: 'between', value: [120, 230] },
      ];
      const filters = [
        { operator: 'or', value: either },
        { field: 'note', operator: 'null', value: true },
      ];
      const result = await connect(prefix, make).getList({
        resource,
        filters,
        pagination: { mode: 'off' },
        meta: { join: [{ field: 'maker', select: ['name'] }, { field: 'labels' }] },
      });
      expect(result.total).toBe(13);
      expect(result.data[0]).toMatchObject({
        id: 1,
        maker: { id: 1, name: 'Acme' },
        labels: [{ name: 'red' }, { name: 'green' }],
      });
    });

    it('puts errors on their fields', async () => {
      const failure = await connect(prefix, make)
        .create({ resource, variables: { title: 'ab', maker: 9 } })
        .catch((error) => error);
      expect(Object.keys(failure.errors)).toEqual(['title', 'maker']);
      expect(failure.message).toBe('title must be at least 3 characters; maker does not exist');
    });
  });

  it("points another dialect's parameters to its mount", async () => {
    expect((await app.get('/api/products?_start=0&_end=10')).body.message).toMatch(/simple-rest.*\/simple/);
  });
});
