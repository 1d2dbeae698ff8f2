import { beforeEach, describe, expect, it } from 'vitest';
import { dataOf, describeOnAdapters, expectRefusal, idsOf, isWrite, useApp } from '../../support/index.js';
import { billing } from '../../fixtures/billing.js';

describeOnAdapters('writing records', (adapter) => {
  const app = useApp({
    adapter,
    ...billing,
    refine: { mounts: [{ prefix: 'crud', dialect: 'nestjsx-crud' }], limits: { batchItems: 200 } },
  });
  const people = (...names: string[]) => names.map((name) => ({ email: `${name}@x`, name }));
  const names = () => app.db.column('Customer', 'name');
  beforeEach(async () => {
    await app.reset();
    await dataOf(app.post('/customers/batch', people('ada', 'bob', 'cyd')));
  });

  describe('batches', () => {
    it.each([
      ['an array', people('dee', 'eve')],
      ['values', { values: people('dee', 'eve') }],
      ['items', { items: people('dee', 'eve') }],
    ])('creates from %s', async (_shape, body) => {
      const answer = await app.post('/customers/batch', body);
      expect(answer.status).toBe(201);
      expect(answer.body).toMatchObject({ data: people('dee', 'eve'), summary: { total: 2, succeeded: 2, failed: 0 } });
    });

    it('creates through /bulk in the nestjsx-crud dialect', async () => {
      const answer = await app.post('/crud/customers/bulk', { bulk: people('dee') });
      expect([answer.status, answer.body]).toMatchObject([201, people('dee')]);
    });

    it('reads in the order asked, without unknown or repeated ids', async () => {
      const { body } = await app.get('/customers/batch?ids=3,99,1,3,x');
      expect([idsOf(body.data), body.total]).toEqual([[3, 1], 2]);
    });

    it('updates with shared values, which merge even in a PUT', async () => {
      const { body } = await app.put('/customers/batch', { ids: [2, 1, 2], values: { name: 'same' } });
      expect(body).toMatchObject({ data: [{ id: 2, email: 'bob@x' }, { id: 1 }], summary: { total: 2 } });
      expect(await names()).toEqual(['same', 'same', 'cyd']);
    });

    it('updates records that carry their ids, and a PUT resets what they omit', async () => {
      await dataOf(app.patch('/customers/batch', [{ id: 1, name: 'one' }]));
      await dataOf(app.patch('/customers/batch', { items: [{ id: 2, name: 'two' }] }));
      await dataOf(app.put('/customers/batch', [{ id: 3, email: 'cyd@x' }]));
      expect(await names()).toEqual(['one', 'two', null]);
    });

    it.each([
      ['/customers/batch', { ids: [1, 3, 1] }],
      ['/customers/batch', [1, 3]],
      ['/customers/batch?ids=1,3', undefined],
      ['/customers', { ids: [1, 3] }],
    ])('deletes by %s %j', async (path, body) => {
      const answer = await app.delete(path, { body });
      expect(answer.body).toEqual({ data: [{ id: 1 }, { id: 3 }], summary: { total: 2, succeeded: 2, failed: 0 } });
      expect(await names()).toEqual(['bob']);
    });

    it('does nothing for an empty batch, and refuses a delete that names no id', async () => {
      const nothing = { data: [], summary: { total: 0, succeeded: 0, failed: 0 } };
      expect((await app.post('/customers/batch', [])).body).toEqual(nothing);
      expect((await app.patch('/customers/batch', { ids: [], values: { name: 'xx' } })).body).toEqual(nothing);
      expect((await app.delete('/customers/batch', { body: { ids: [] } })).body).toEqual(nothing);
      await expectRefusal(app, 400, () => app.delete('/customers'));
      await expectRefusal(app, 400, () => app.delete('/customers/batch'));
      expect(await names()).toEqual(['ada', 'bob', 'cyd']);
    });

    it.each([{}, { values: 'x' }, { values: [], option: {} }, { values: [], options: { atomic: 'no' } }])(
      'refuses the body %j',
      async (body) => {
        expect((await expectRefusal(app, 400, () => app.post('/customers/batch', body))).code).toBe('invalid_body');
      },
    );

    it('names the limit on items', async () => {
      const many = people(...Array.from({ length: 201 }, (_, index) => `n${index}`));
      expect((await expectRefusal(app, 400, () => app.post('/customers/batch', many))).message).toContain(
        'limits.batchItems',
      );
    });

    it('is all or nothing, with every fault under its index', async () => {
      const invalid = await expectRefusal(app, 422, () => app.post('/customers/batch', [...people('dee', 'e'), {}, 7]));
      expect(Object.keys(invalid.errors).sort()).toEqual(['1.name', '2.email', '3']);
      const taken = await expectRefusal(app, 409, () => app.post('/customers/batch', people('dee', 'bob', 'eve')));
      expect(taken.errors).toEqual({ '1.email': ['is already taken'] });
      const moved = await expectRefusal(app, 409, () =>
        app.patch('/customers/batch', [
          { id: 1, email: 'cyd@x' },
          { id: 2, name: 'ok' },
        ]),
      );
      expect(moved.errors).toEqual({ '0.email': ['is already taken'] });
      const missing = await expectRefusal(app, 404, () => app.delete('/customers/batch?ids=1,99'));
      expect(missing.errors).toEqual({ 1: ['does not exist'] });
    });

    it('lets each item stand alone with atomic: false', async () => {
      const options = { atomic: false };
      const created = await app.post('/customers/batch', { items: people('dee', 'bob', 'e', 'eve', 'dee'), options });
      expect(created.status).toBe(207);
      expect(created.body.summary).toEqual({ total: 5, succeeded: 2, failed: 3 });
      expect(created.body.errors).toMatchObject({
        1: { statusCode: 409 },
        2: { statusCode: 422 },
        4: { statusCode: 409 },
      });
      const updated = await app.patch('/customers/batch', { ids: [99, 1], values: { name: 'new' }, options });
      expect([updated.status, Object.keys(updated.body.errors)]).toEqual([207, ['0']]);
      const deleted = await app.delete('/customers/batch', { body: { ids: [2, 99], options } });
      expect([deleted.status, deleted.body.data]).toEqual([207, [{ id: 2 }]]);
      expect(await names()).toEqual(['new', 'cyd', 'dee', 'eve']);
      expect((await app.post('/customers/batch', { items: people('fay'), options })).status).toBe(201);
    });

    it('takes as many statements for 60 items as for 3', async () => {
      const countsFor = async (size: number) => {
        const counts: number[] = [];
        const counted = async (send: () => ReturnType<typeof app.get>) => {
          app.statements.clear();
          const data = await dataOf(send());
          counts.push(app.statements.length);
          return data;
        };
        const range = Array.from({ length: size }, (_, index) => `${size}-${index}`);
        const invoices = range.map((number) => ({
          number,
          customer: 1,
          lines: [{ item: 'a' }, { item: 'b' }],
          labels: [{ name: number }],
        }));
        const made = await counted(() => app.post('/invoices/batch?include=lines', invoices));
        const changes = made.map(({ id, lines }: { id: number; lines: { id: number }[] }) => ({
          id,
          customer: 2,
          labels: [],
          lines: [{ id: lines[0]!.id, quantity: 2 }, { item: 'c' }],
        }));
        await counted(() => app.patch('/invoices/batch', changes));
        await counted(() =>
          app.post(
            '/invoices/batch?onConflict=update&key=number',
            range.flatMap((number) => [{ number, customer: 3 }, { number: `${number}+` }]),
          ),
        );
        await counted(() => app.post('/customers/1/actions/attach-invoices', { ids: idsOf(made) }));
        await counted(() =>
          app.patch('/invoices/batch', { ids: idsOf(made), values: { customer: null }, options: { atomic: false } }),
        );
        await counted(() =>
          app.post(
            '/labels/batch?onConflict=ignore&key=name',
            range.map(() => ({ name: `one of ${size}` })),
          ),
        );
        await counted(() => app.delete('/invoices/batch', { body: idsOf(made) }));
        await counted(() => app.delete('/invoices/batch?purge=true', { body: idsOf(made) }));
        return counts;
      };
      await countsFor(2);
      const few = await countsFor(3);
      expect(Math.min(...few)).toBeGreaterThan(0);
      expect(await countsFor(60)).toEqual(few);
    });
  });

  describe('upsert', () => {
    it('finds a row by a unique key, and ignores or updates it', async () => {
      const ignored = await app.post('/customers?onConflict=ignore&key=email', { email: 'bob@x', name: 'new' });
      expect([ignored.status, ignored.body.data]).toMatchObject([200, { id: 2, name: 'bob' }]);
      const updated = await app.post('/customers?onConflict=update&key=email', { email: 'bob@x', name: 'new' });
      expect([updated.status, updated.body.data]).toMatchObject([200, { id: 2, name: 'new' }]);
      const created = await app.post('/customers?onConflict=update&key=email', { email: 'dee@x' });
      expect([created.status, created.headers.location]).toEqual([201, '/customers/4']);
    });

    it('uses the primary key unless told, and a plain create never overwrites', async () => {
      expect(await dataOf(app.post('/customers?onConflict=update', { id: 1, name: 'new' }))).toMatchObject({
        id: 1,
        email: 'ada@x',
        name: 'new',
      });
      expect((await dataOf(app.post('/customers', { id: 2, email: 'dee@x' }))).id).toBe(4);
      await expectRefusal(app, 409, () => app.post('/customers', { email: 'bob@x' }));
    });

    it('takes a key of several columns, and repeats within a batch', async () => {
      await app.post('/invoices', { number: 'A', lines: [{ item: 'a' }] });
      const items = [
        { item: 'a', quantity: 2 },
        { item: 'b', quantity: 3 },
        { item: 'b', quantity: 4 },
      ].map((line) => ({ ...line, invoice: 1 }));
      expect(idsOf(await dataOf(app.post('/lines/batch?onConflict=update&key=invoice,item', items)))).toEqual([
        1, 2, 2,
      ]);
      expect(await app.db.column('Line', 'quantity')).toEqual([2, 4]);
    });

    it('implies the parent in a nested route', async () => {
      await app.post('/invoices/batch', [{ number: 'A', lines: [{ item: 'a' }] }, { number: 'B' }]);
      const upsertInto = (id: number) =>
        app.post(`/invoices/${id}/lines?onConflict=update&key=item`, { item: 'a', quantity: 5 });
      expect(await upsertInto(1)).toMatchObject({ status: 200, body: { data: { id: 1, quantity: 5 } } });
      expect(await upsertInto(2)).toMatchObject({ status: 201, body: { data: { id: 2, invoice: { id: 2 } } } });
      await expectRefusal(app, 400, () => app.post('/invoices/1/labels?onConflict=update&key=name', { name: 'x' }));
    });

    it.each(['onConflict=update&key=name', 'key=email', 'onConflict=merge'])('refuses %s', async (query) => {
      expect((await expectRefusal(app, 400, () => app.post(`/customers?${query}`, { email: 'bob@x' }))).code).toBe(
        'invalid_query',
      );
    });
  });

  describe('JSON and embedded fields', () => {
    const settings = { theme: 'dark', mail: { host: 'a', port: 25 } };
    const patch = (body: object, query = '') => dataOf(app.patch(`/customers/1${query}`, body));
    beforeEach(() =>
      patch({ settings, address: { city: 'Oslo', zip: '12345' }, extra: { a: { b: 1, c: [1, 2] }, d: 2 } }),
    );

    it('merges a PATCH by RFC 7396', async () => {
      const record = await patch({
        settings: { theme: null, mail: { port: 587 } },
        address: { zip: null },
        extra: { a: { c: [3] }, d: null },
      });
      expect(record.settings).toEqual({ mail: { host: 'a', port: 587 } });
      expect(record.address).toEqual({ city: 'Oslo', zip: null });
      expect(record.extra).toEqual({ a: { b: 1, c: [3] } });
      expect(await patch({ settings: null, address: null })).toMatchObject({ settings: null, address: null });
    });

    it('replaces them in a PUT', async () => {
      const record = await dataOf(
        app.put('/customers/1', { email: 'ada@x', extra: { z: 1 }, address: { city: 'Rome' } }),
      );
      expect([record.extra, record.address, record.settings]).toEqual([{ z: 1 }, { city: 'Rome', zip: null }, null]);
    });

    it('tells nested faults by dotted path', async () => {
      const body = {
        settings: { mail: { port: 70000 }, them: 'x' },
        address: { city: 'x' },
        extra: { limits: { seats: 0 }, free: true },
      };
      const { errors } = await expectRefusal(app, 422, () => app.patch('/customers/1', body));
      expect(Object.keys(errors).sort()).toEqual([
        'address.city',
        'extra.limits.seats',
        'settings.mail.port',
        'settings.them',
      ]);
    });

    it('validates what the merge leaves', async () => {
      const { errors } = await expectRefusal(app, 422, () =>
        app.patch('/customers/1', { settings: { mail: { host: null } } }),
      );
      expect(errors).toEqual({ 'settings.mail.host': ['is required'] });
    });

    it('applies only the paths of a mask', async () => {
      const body = { name: 'new', email: 'ignored', settings: { theme: 'light', mail: { host: 'b', port: 1 } } };
      expect(await patch(body, '?mask=name,settings.mail.port')).toMatchObject({
        name: 'new',
        email: 'ada@x',
        settings: { theme: 'dark', mail: { host: 'a', port: 1 } },
      });
      await dataOf(app.patch('/customers/batch?mask=name', { ids: [2, 3], values: body }));
      expect(await names()).toEqual(['new', 'new', 'new']);
      await expectRefusal(app, 400, () => app.patch('/customers/1?mask=nme', body));
    });

    it('takes back a record as it was read', async () => {
      await app.post('/invoices', { number: 'A', customer: 1, lines: [{ item: 'a' }] });
      const record = await dataOf(app.get('/customers/1?include=invoices.lines&can=true'));
      app.statements.clear();
      await dataOf(app.put('/customers/1', record));
      expect(app.statements.filter(isWrite)).toEqual([]);
    });

    it('keeps operators and prototypes away from the ORM', async () => {
      await expectRefusal(app, 422, () => app.patch('/customers/1', { name: { $ne: null } }));
      await expectRefusal(app, 422, () => app.patch('/customers/1', { card: { id: { $ne: null } } }));
      await expectRefusal(app, 400, () => app.delete('/customers/batch', { body: { ids: [{ $ne: null }] } }));
      await expectRefusal(app, 422, () =>
        app.post('/customers?onConflict=update&key=email', { email: { $ne: null }, name: 'xx' }),
      );
      await expectRefusal(app, 400, () =>
        app.request('PATCH', '/customers/1', { raw: '{"extra":{"__proto__":{"x":1}}}' }),
      );
    });
  });

  describe('constraints', () => {
    beforeEach(() => dataOf(app.post('/invoices', { number: 'A', lines: [{ item: 'a' }] })));

    it('puts a broken one on its fields, with no SQL', async () => {
      const unique = await expectRefusal(app, 409, () => app.post('/lines', { invoice: 1, item: 'a' }));
      expect(Object.keys(unique.errors)).toEqual(['invoice', 'item']);
      const check = await expectRefusal(app, 422, () => app.patch('/lines/1', { quantity: 13 }));
      expect(check.errors).toEqual({ quantity: ['is not allowed'] });
      const link = await expectRefusal(app, 422, () =>
        app.post('/lines/batch', [
          { invoice: 1, item: 'b' },
          { invoice: 9, item: 'c' },
        ]),
      );
      expect(link.errors).toEqual({ '1.invoice': ['does not exist'] });
      expect(JSON.stringify([unique, check, link])).not.toMatch(/line_|insert|constraint/);
    });

    it('says that a record is still referenced', async () => {
      await app.post('/payments', { invoice: 1 });
      const body = await expectRefusal(app, 409, () => app.delete('/invoices/1?purge=true'));
      expect(body.code).toBe('still_referenced');
      expect(JSON.stringify(body)).not.toMatch(/payment_|delete from|constraint/);
    });
  });

  describe('soft delete', () => {
    beforeEach(async () => {
      await app.post('/invoices/batch', [
        { number: 'A', customer: 1, lines: [{ item: 'a' }] },
        { number: 'B', customer: 1 },
      ]);
      expect((await app.delete('/invoices/1')).status).toBe(204);
    });

    it('hides the row on every path', async () => {
      expect((await app.get('/invoices')).body).toMatchObject({ data: [{ id: 2 }], total: 1 });
      expect(idsOf((await dataOf(app.get('/customers/1?include=invoices'))).invoices)).toEqual([2]);
      expect(await dataOf(app.get('/customers?invoices.number=A'))).toEqual([]);
      expect((await app.get('/customers/1/invoices/count')).body).toEqual({ count: 1 });
      expect((await dataOf(app.get('/lines/1?include=invoice'))).invoice).toEqual({ id: 1 });
      await expectRefusal(app, 404, () => app.get('/invoices/1/lines'));
      await expectRefusal(app, 404, () => app.patch('/invoices/1', { number: 'C' }));
      await expectRefusal(app, 404, () => app.delete('/invoices/1'));
      await expectRefusal(app, 422, () => app.post('/payments', { invoice: 1 }));
      await expectRefusal(app, 422, () => app.patch('/customers/2', { invoices: [1] }));
    });

    it('shows the trash, and restores a row with its links', async () => {
      expect(idsOf(await dataOf(app.get('/invoices?deleted=only')))).toEqual([1]);
      expect(idsOf(await dataOf(app.get('/invoices?deleted=include')))).toEqual([1, 2]);
      await dataOf(app.patch('/customers/1', { invoices: [] }));
      expect(await dataOf(app.post('/invoices/1/restore?include=lines'))).toMatchObject({
        deletedAt: null,
        customer: { id: 1 },
        lines: [{ item: 'a' }],
      });
    });

    it('does not let a body move a row into the trash', async () => {
      expect((await dataOf(app.patch('/invoices/2', { deletedAt: '2026-01-01' }))).deletedAt).toBeNull();
    });

    it('purges a row whether it is in the trash or not', async () => {
      await dataOf(app.delete('/invoices/1?purge=true'));
      await dataOf(app.delete('/invoices/batch', { body: { ids: [2], options: { purge: true } } }));
      expect([await app.db.rows('Invoice'), await app.db.rows('Line')]).toEqual([[], []]);
    });
  });

  describe('two editors', () => {
    const ifMatch = (tag: string | undefined) => ({ headers: { 'If-Match': tag } });

    it('writes only over the record that was read', async () => {
      const { etag } = (await app.get('/customers/1')).headers;
      await dataOf(app.patch('/customers/1', { name: 'first' }, ifMatch(etag)));
      await expectRefusal(app, 412, () => app.patch('/customers/1', { name: 'second' }, ifMatch(etag)));
      await expectRefusal(app, 412, () => app.put('/customers', { id: 1, email: 'e' }, ifMatch(etag)));
      await expectRefusal(app, 412, () => app.delete('/customers/1', ifMatch(etag)));
      await expectRefusal(app, 412, () => app.post('/customers/1/actions/attach-invoices', { ids: [] }, ifMatch(etag)));
      const again = await app.get('/customers/1', { headers: { 'If-None-Match': etag } });
      expect([again.status, again.body.data.name]).toEqual([200, 'first']);
      await dataOf(app.delete('/customers/1', ifMatch(`"other", W/${again.headers.etag}`)));
      await dataOf(app.delete('/customers/2', ifMatch('*')));
    });

    it('refuses If-Match where it cannot be checked', async () => {
      await expectRefusal(app, 412, () =>
        app.patch('/customers/batch', { ids: [1], values: { name: 'xx' } }, ifMatch('*')),
      );
    });

    it('checks a version in the body, and counts only changes', async () => {
      await app.post('/invoices', { number: 'A' });
      expect((await dataOf(app.patch('/invoices/1', { number: 'B', version: 1 }))).version).toBe(2);
      expect((await dataOf(app.patch('/invoices/1', { number: 'B', version: 2 }))).version).toBe(2);
      expect((await dataOf(app.patch('/invoices/1', { lines: [{ item: 'a' }] }))).version).toBe(3);
      expect((await expectRefusal(app, 409, () => app.patch('/invoices/1', { number: 'C', version: 2 }))).code).toBe(
        'stale_version',
      );
      await expectRefusal(app, 409, () => app.patch('/invoices/1?mask=number', { number: 'C', version: 2 }));
      await expectRefusal(app, 409, () => app.patch('/invoices/batch', [{ id: 1, number: 'C', version: 2 }]));
    });
  });
});
