import { beforeEach, describe, expect, it } from 'vitest';
import { shop, stockShop } from '../../fixtures/shop.js';
import { describeOnAdapters, isWrite, useApp } from '../../support/index.js';

describeOnAdapters('single records', (adapter) => {
  const app = useApp({ adapter, entities: shop });
  beforeEach(() => stockShop(app));

  describe('reading', () => {
    it('lists ten at a time, with the total', async () => {
      await stockShop(app, 12);
      const { body, headers } = await app.get('/products?page=2&fields=title');
      expect(body).toEqual({
        data: [
          { id: 11, title: 'Item 11' },
          { id: 12, title: 'Item 12' },
        ],
        total: 12,
        meta: { page: 2, pageSize: 10 },
      });
      expect(headers['x-total-count']).toBe('12');
      expect((await app.get('/products/count?maker=1')).body).toEqual({ count: 6 });
    });

    it('shows a to-one as its id, and no to-many, hidden or write-only field', async () => {
      expect((await app.get('/products/1')).body).toEqual({
        data: {
          id: 1,
          title: 'Item 1',
          unitsInStock: 10,
          price: null,
          onSale: false,
          state: null,
          releasedAt: null,
          note: null,
          specs: null,
          packSize: null,
          createdAt: '2026-03-01T12:00:00.000Z',
          maker: { id: 1 },
          manual: null,
        },
      });
      expect((await app.get('/makers/1')).body.data).toEqual({ id: 1, name: 'Acme', email: null });
    });

    it('answers HEAD with the headers of GET', async () => {
      const [get, head] = [await app.get('/products/1'), await app.request('HEAD', '/products/1')];
      expect([head.status, head.text, head.headers.etag]).toEqual([200, '', get.headers.etag]);
      expect((await app.request('HEAD', '/products/99')).status).toBe(404);
    });

    it.each(['99', 'abc', '1.5', '99999999999', '%00', '1%27'])('gives a 404 for the id %s', async (id) => {
      for (const method of ['GET', 'PATCH', 'PUT', 'DELETE']) {
        const answer = await app.request(method, `/products/${id}`, {
          body: method.startsWith('P') ? { title: 'Lamp' } : undefined,
        });
        expect(answer.body).toMatchObject({ statusCode: 404, error: 'Not Found', code: 'not_found' });
      }
    });

    it('ignores a trailing slash', async () => {
      for (const path of ['/products', '/products/1', '/products/count', '/products/1/labels']) {
        expect((await app.get(`${path}/?_nocache=1`)).text).toBe((await app.get(path)).text);
      }
      const { status, headers } = await app.post('/labels/', { name: 'pink' });
      expect([status, headers.location]).toEqual([201, '/labels/4']);
    });
  });

  describe('ETags', () => {
    it.each(['/products', '/products/1', '/products/count?onSale=false'])(
      'gives 304 for %s until it changes',
      async (path) => {
        const first = await app.get(path);
        const headers = { 'if-none-match': first.headers.etag };
        expect(first.headers['cache-control']).toBe('private, no-cache');
        expect(await app.get(path, { headers })).toMatchObject({
          status: 304,
          text: '',
          headers: { etag: first.headers.etag },
        });
        expect((await app.get(path, { headers: { 'if-none-match': `"other", W/${first.headers.etag}` } })).status).toBe(
          304,
        );
        await app.patch('/products/1', { onSale: true });
        const after = await app.get(path, { headers });
        expect(after.status).toBe(200);
        expect(after.text).not.toBe(first.text);
      },
    );
  });

  describe('creating', () => {
    it('answers 201 with the stored record and its location', async () => {
      const { status, headers, body } = await app.post('/products', {
        title: 'Lamp',
        maker: 2,
        id: 77,
        createdAt: '2001-01-01',
      });
      expect([status, headers.location]).toEqual([201, '/products/4']);
      expect(body.data).toMatchObject({ id: 4, title: 'Lamp', unitsInStock: 0, onSale: false, maker: { id: 2 } });
      expect(body.data.createdAt).not.toContain('2001');
      expect((await app.get('/products/4')).body).toEqual(body);
    });

    it('converts strings that have one reading', async () => {
      const { body } = await app.post('/products', {
        title: '007',
        maker: '1',
        unitsInStock: '5',
        onSale: 'true',
        price: '',
        note: '',
        manual: '',
        releasedAt: '2026-03-01 12:00:00',
      });
      expect(body.data).toMatchObject({
        title: '007',
        unitsInStock: 5,
        onSale: true,
        price: null,
        note: '',
        manual: null,
        releasedAt: '2026-03-01T12:00:00.000Z',
      });
    });

    it('tells every fault at once, by field', async () => {
      const { body } = await app.post('/products', {
        titel: 'Lamp',
        unitsInStock: 1001,
        state: 'old',
        packSize: { widthMm: 0 },
        maker: 9,
        labels: [1, 8],
      });
      expect(body).toMatchObject({ statusCode: 422, error: 'Unprocessable Entity', code: 'validation_failed' });
      expect(body.errors).toEqual({
        titel: ['is not a known field. Did you mean "title"?'],
        title: ['is required'],
        unitsInStock: ['must be at most 1000'],
        state: ['must be one of: new, used'],
        'packSize.widthMm': ['must be at least 1'],
        maker: ['does not exist'],
        'labels.1': ['does not exist'],
      });
      expect((await app.post('/products', { title: 'ab', maker: 1 })).body.message).toBe(
        'title must be at least 3 characters',
      );
      expect((await app.get('/products/count')).body.count).toBe(3);
    });

    it('treats a hidden field as unknown, and stores a write-only one', async () => {
      expect((await app.post('/makers', { name: 'Cog', contract: 'x' })).body.errors).toEqual({
        contract: ['is not a known field'],
      });
      expect((await app.post('/products', { title: 'Safe', maker: 1, unlockCode: '1234' })).text).not.toContain('1234');
      expect(await app.db.column('Product', 'unlockCode', { id: 4 })).toEqual(['1234']);
    });

    it('gives a 409 on the field for a taken value', async () => {
      const { body, text } = await app.post('/makers', { name: 'Acme' });
      expect(body).toMatchObject({ statusCode: 409, code: 'unique_violation', errors: { name: ['is already taken'] } });
      expect(text).not.toMatch(/insert|maker_name/i);
    });

    it('lets no object pass for a value', async () => {
      const { body } = await app.post('/products', {
        title: { $ne: null },
        maker: { id: { $gt: 0 } },
        unitsInStock: [1],
      });
      expect(Object.keys(body.errors).sort()).toEqual(['maker', 'title', 'unitsInStock']);
    });
  });

  describe('changing', () => {
    it('PATCH writes 0, false, "" and null, and leaves the rest', async () => {
      await app.patch('/products/1', { onSale: true, note: 'x', price: '5' });
      const { body } = await app.patch('/products/1', { unitsInStock: 0, onSale: false, note: '', price: null });
      expect(body.data).toMatchObject({ title: 'Item 1', unitsInStock: 0, onSale: false, note: '', price: null });
      expect((await app.patch('/products/1', { title: null })).body.errors).toEqual({ title: ['is required'] });
    });

    it('PUT resets what it omits, but not what the caller cannot read, nor a to-many relation', async () => {
      await app.patch('/products/1', { onSale: true, note: 'x', manual: 1, unlockCode: '1234', specs: { a: 1, b: 2 } });
      const { body } = await app.put('/products/1?include=labels', { title: 'Lamp', maker: 2, specs: { a: 3 } });
      expect(body.data).toMatchObject({
        title: 'Lamp',
        unitsInStock: 0,
        onSale: false,
        note: null,
        manual: null,
        labels: [{ id: 1 }, { id: 2 }],
      });
      expect(body.data.specs).toEqual({ a: 3 });
      expect(await app.db.column('Product', 'unlockCode', { id: 1 })).toEqual(['1234']);
      expect((await app.put('/products/1', { note: 'y' })).body.errors).toEqual({
        title: ['is required'],
        maker: ['is required'],
      });
    });

    it.each(['PATCH', 'PUT'])('%s takes back what was read, and writes nothing', async (method) => {
      await app.patch('/products/1', { specs: { kept: null }, packSize: { widthMm: 2 }, manual: 1 });
      const read = (await app.get('/products/1?include=all&can=true')).body.data;
      app.statements.clear();
      expect((await app.request(method, '/products/1?include=all&can=true', { body: read })).body.data).toEqual(read);
      expect(app.statements.filter(isWrite)).toEqual([]);
    });

    it('takes the id from the body too', async () => {
      expect((await app.patch('/products', { id: 2, note: 'x' })).body.data).toMatchObject({ id: 2, note: 'x' });
      expect((await app.put('/labels', { id: 2, name: 'lime' })).body.data).toEqual({ id: 2, name: 'lime' });
      expect((await app.patch('/products', { note: 'x' })).status).toBe(400);
    });
  });

  describe('deleting', () => {
    it('answers 204, also for ?id= and for a JSON type with no body', async () => {
      expect(await app.delete('/products/1', { headers: { 'content-type': 'application/json' } })).toMatchObject({
        status: 204,
        text: '',
      });
      expect((await app.delete('/products?id=2')).status).toBe(204);
      expect((await app.delete('/products')).status).toBe(400);
      expect((await app.get('/products')).body.data.map(({ id }) => id)).toEqual([3]);
    });

    it('gives a 409 with no SQL for a record that is referred to', async () => {
      const { body, text } = await app.delete('/makers/1');
      expect(body).toMatchObject({ statusCode: 409, code: 'still_referenced' });
      expect(text).not.toMatch(/foreign|constraint|product_|delete from/i);
    });
  });

  describe('linking', () => {
    const linked = async (path, relation) =>
      [(await app.get(`${path}?include=${relation}`)).body.data[relation] ?? []].flat().map(({ id }) => id);

    it.each([[2], ['2'], [{ id: 2 }], [{ id: 2, name: 'Ignored' }]])('takes %j', async (maker) => {
      expect((await app.patch('/products/1?include=maker', { maker })).body.data.maker).toMatchObject({
        id: 2,
        name: 'Bolt',
      });
    });

    it('links all four kinds, from either side', async () => {
      await app.patch('/products/1', { labels: [3, { id: 2 }], manual: 1 });
      expect([await linked('/products/1', 'labels'), await linked('/manuals/1', 'product')]).toEqual([[2, 3], [1]]);
      await app.patch('/labels/3', { products: [2] });
      await app.patch('/manuals/1', { product: 3 });
      await app.patch('/makers/2', { products: [1, 2] });
      expect([
        await linked('/labels/3', 'products'),
        await linked('/products/3', 'manual'),
        await linked('/products/1', 'manual'),
        await linked('/makers/1', 'products'),
      ]).toEqual([[2], [1], [], [3]]);
    });

    it('checks that each linked record exists, and how many there are', async () => {
      const errorsOf = async (path, body) => (await app.patch(path, body)).body.errors;
      expect(await errorsOf('/products/1', { labels: [1, 2, 3] })).toEqual({ labels: ['must have at most 2 items'] });
      expect(await errorsOf('/products/1', { maker: null, manual: 5 })).toEqual({
        maker: ['is required'],
        manual: ['does not exist'],
      });
      expect(await errorsOf('/makers/2', { products: [2, 9] })).toEqual({ 'products.1': ['does not exist'] });
      expect((await app.post('/products', { title: 'Lamp', maker: 9 })).body.errors).toEqual({
        maker: ['does not exist'],
      });
      expect(await linked('/products/1', 'labels')).toEqual([1, 2]);
    });

    it('says why a child that needs its parent cannot be left out', async () => {
      const { status, body } = await app.patch('/makers/1', { products: [1] });
      expect([status, body.errors.products[0]]).toEqual([422, expect.stringContaining('must have its maker')]);
    });

    it('includes in a number of statements that does not grow with the rows', async () => {
      const statementsFor = async (count) => {
        await stockShop(app, count, [3]);
        const { body } = await app.get('/products?pageSize=100&include=maker.products,labels,manual');
        expect(body.data.at(-1).labels).toHaveLength(1);
        return app.statements.length;
      };
      expect(await statementsFor(60)).toBe(await statementsFor(3));
    });
  });
});
