// Ordinary calls as a user of orval writes them, with no casts. Its default client is axios.
import assert from 'node:assert/strict';
import axios from 'axios';
import * as api from './generated/orval.js';

export async function run(baseURL: string, headers: Record<string, string>): Promise<void> {
  const options = { baseURL, headers };

  const listed = await api.productsControllerList(
    {
      filter: { 'maker.name': 'Acme' },
      'filter[unitsInStock]': { gte: 10, in: '10,30' },
      onSale: false,
      sort: ['-unitsInStock', 'maker.name'],
      include: ['maker', 'labels'],
      'include[labels]': { limit: 1 },
      pageSize: 5,
    },
    options,
  );
  const names = listed.data.data.map(({ title, maker, labels }) => [
    title,
    maker.name?.toUpperCase(),
    labels?.[0]?.name,
  ]);
  assert.deepEqual(names, [
    ['Item 3', 'ACME', undefined],
    ['Item 1', 'ACME', 'red'],
  ]);
  assert.equal(listed.data.total, 2);

  const label = (await api.labelsControllerRead(1, { include: ['products.maker'] }, options)).data.data;
  assert.equal(label.products?.[0]?.maker?.name?.toUpperCase(), 'ACME');
  await assert.rejects(
    api.productsControllerRead(99, {}, options),
    (error) => axios.isAxiosError<api.RefineError>(error) && error.response?.data.code === 'not_found',
  );

  const body: api.ProductCreate = { title: 'Lamp', maker: 2, price: '9.50', state: 'new', labels: [1] };
  const lamp = (await api.productsControllerCreate(body, { include: ['maker'] }, options)).data.data;
  assert.deepEqual([lamp.title.length, lamp.unitsInStock + 1, lamp.maker.name?.length], [4, 1, 4]);
  // @ts-expect-error -- the maker is required
  await assert.rejects(api.productsControllerCreate({ title: 'Desk' }, {}, options), { status: 422 });

  const changes = { state: null, manual: null, labels: { add: [2] } };
  assert.equal((await api.productsControllerUpdate(lamp.id, changes, {}, options)).data.data.state, null);

  const restocked = await api.productsControllerRestockAction(lamp.id, { units: 6 }, options);
  assert.equal(restocked.data.data.unitsInStock.toFixed(), '6');
  assert.equal((await api.productsControllerQuoteAction(lamp.id, options)).data.data.cents.toFixed(), '950');
  assert.equal((await api.productsControllerQuotesCollectionAction({ cents: [5, 7] }, options)).data.data[1]?.cents, 7);
  assert.equal((await api.productsControllerRecountCollectionAction(options)).data.data?.counted, 4);

  const report = await api.productsControllerAggregate(
    {
      groupBy: ['maker', 'onSale'],
      metrics: ['count', 'sum:unitsInStock'],
      sort: ['-sum:unitsInStock'],
      limit: 5,
      labels: true,
    },
    options,
  );
  const rows = report.data.data.map(({ group, count, sum }) => [group.maker, count, Number(sum?.unitsInStock)]);
  assert.deepEqual(rows, [
    [1, 2, 40],
    [2, 2, 26],
  ]);
  assert.equal((await api.productsControllerDelete(lamp.id, options)).status, 204);

  const made = (await api.labelsControllerCreateMany([{ name: 'one' }, { name: 'two' }], {}, options)).data.data;
  const ids = made.map(({ id }) => id);
  const renamed = (await api.labelsControllerUpdateMany({ ids, values: { name: 'same' } }, {}, options)).data.data;
  assert.equal(renamed[1]?.name.toUpperCase(), 'SAME');
  assert.equal((await api.labelsControllerReadMany({ ids }, options)).data.data.length, 2);
  assert.equal((await api.labelsControllerDeleteMany({ ids }, options)).data.data.length, 2);

  const file = (await api.refineControllerUploadFile({ file: new File(['A scan'], 'scan.txt') }, options)).data.data;
  const claim = (await api.claimsControllerCreate({ scan: file.id, product: 1 }, { include: ['product'] }, options))
    .data.data;
  assert.deepEqual([claim.scan, claim.product?.title?.toUpperCase()], [file.id, 'ITEM 1']);

  const table = { file: new File(['name\nteal\n'], 'labels.csv') };
  assert.equal((await api.labelsControllerImport(table, {}, options)).status, 200);
}
