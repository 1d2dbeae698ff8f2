// Ordinary calls as a user of openapi-typescript writes them, with no casts.
import assert from 'node:assert/strict';
import createClient from 'openapi-fetch';
import type { paths } from './generated/openapi-typescript.js';

export async function run(baseUrl: string, headers: Record<string, string>): Promise<void> {
  const api = createClient<paths>({ baseUrl, headers });
  const dataOf = <T>({ data, error }: { data?: { data: T }; error?: unknown }): T => {
    assert.ok(data, JSON.stringify(error));
    return data.data;
  };

  const listed = await api.GET('/products', {
    params: {
      query: {
        filter: { 'maker.name': 'Acme' },
        'filter[unitsInStock]': { gte: 10, in: '10,30' },
        onSale: false,
        sort: ['-unitsInStock', 'maker.name'],
        include: ['maker', 'labels'],
        'include[labels]': { limit: 1 },
        pageSize: 5,
      },
    },
  });
  const names = dataOf(listed).map(({ title, maker, labels }) => [title, maker.name?.toUpperCase(), labels?.[0]?.name]);
  assert.deepEqual(names, [
    ['Item 3', 'ACME', undefined],
    ['Item 1', 'ACME', 'red'],
  ]);
  assert.equal(listed.data?.total, 2);

  const query = { include: ['products.maker'] };
  const label = dataOf(await api.GET('/labels/{id}', { params: { path: { id: 1 }, query } }));
  assert.equal(label.products?.[0]?.maker?.name?.toUpperCase(), 'ACME');
  assert.equal((await api.GET('/products/{id}', { params: { path: { id: 99 } } })).error?.code, 'not_found');

  const body = { title: 'Lamp', maker: 2, price: '9.50', state: 'new' as const, labels: [1] };
  const lamp = dataOf(await api.POST('/products', { body, params: { query: { include: ['maker'] } } }));
  assert.deepEqual([lamp.title.length, lamp.unitsInStock + 1, lamp.maker.name?.length], [4, 1, 4]);
  // @ts-expect-error -- the maker is required
  assert.ok((await api.POST('/products', { body: { title: 'Desk' } })).error?.errors?.maker);

  const params = { path: { id: lamp.id } };
  const changes = { state: null, manual: null, labels: { add: [2] } };
  assert.equal(dataOf(await api.PATCH('/products/{id}', { params, body: changes })).state, null);

  const restocked = await api.POST('/products/{id}/actions/restock', { params, body: { units: 5 } });
  assert.equal(dataOf(restocked).unitsInStock.toFixed(), '5');
  assert.equal(dataOf(await api.POST('/products/{id}/actions/restock', { params })).unitsInStock, 6);
  assert.equal(dataOf(await api.POST('/products/{id}/actions/quote', { params })).cents.toFixed(), '950');
  const quotes = await api.GET('/products/actions/quotes', { params: { query: { cents: [5, 7] } } });
  assert.equal(dataOf(quotes)[1]?.cents, 7);
  assert.equal(dataOf(await api.POST('/products/actions/recount'))?.counted, 4);

  const report = await api.GET('/products/aggregate', {
    params: {
      query: {
        groupBy: ['maker', 'onSale'],
        metrics: ['count', 'sum:unitsInStock'],
        sort: ['-sum:unitsInStock'],
        limit: 5,
        labels: true,
      },
    },
  });
  const rows = dataOf(report).map(({ group, count, sum }) => [group.maker, count, Number(sum?.unitsInStock)]);
  assert.deepEqual(rows, [
    [1, 2, 40],
    [2, 2, 26],
  ]);
  assert.equal((await api.DELETE('/products/{id}', { params })).response.status, 204);

  const made = dataOf(await api.POST('/labels/batch', { body: [{ name: 'one' }, { name: 'two' }] }));
  const ids = made.map(({ id }) => id);
  const renamed = dataOf(await api.PATCH('/labels/batch', { body: { ids, values: { name: 'same' } } }));
  assert.equal(renamed[1]?.name.toUpperCase(), 'SAME');
  assert.equal(dataOf(await api.GET('/labels/batch', { params: { query: { ids } } })).length, 2);
  assert.equal(dataOf(await api.DELETE('/labels/batch', { params: { query: { ids } } })).length, 2);

  const form = new FormData();
  form.append('file', new Blob(['A scan']), 'scan.txt');
  const file = dataOf(await api.POST('/_files', { body: form }));
  const claim = dataOf(
    await api.POST('/claims', { body: { scan: file.id, product: 1 }, params: { query: { include: ['product'] } } }),
  );
  assert.deepEqual([claim.scan, claim.product?.title?.toUpperCase()], [file.id, 'ITEM 1']);
  assert.equal((await api.GET('/_files/{id}', { params: { path: { id: file.id } }, parseAs: 'text' })).data, 'A scan');

  const table = new FormData();
  table.append('file', new Blob(['name\nteal\n']), 'labels.csv');
  assert.equal((await api.POST('/labels/import', { body: table })).response.status, 200);
}
