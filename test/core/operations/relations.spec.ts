import { beforeEach, describe, expect, it } from 'vitest';
import { dataOf, describeOnAdapters, expectRefusal, idsOf, useApp } from '../../support/index.js';
import { billing } from '../../fixtures/billing.js';

describeOnAdapters('writing relations', (adapter) => {
  const app = useApp({ adapter, ...billing });
  const idsAt = async (path: string) => idsOf(await dataOf(app.get(path)));
  beforeEach(async () => {
    await app.reset();
    await dataOf(
      app.post(
        '/labels/batch',
        ['red', 'green', 'blue'].map((name) => ({ name })),
      ),
    );
    await dataOf(app.post('/cards/batch', [{ code: 'c1' }, { code: 'c2' }]));
    await dataOf(app.post('/customers/batch', [{ email: 'ada' }, { email: 'bob' }]));
    const invoices = [
      { number: 'A', customer: 1, lines: [{ item: 'a' }, { item: 'b' }], labels: [1], notes: [{ text: 'first' }] },
      { number: 'B', customer: 2, lines: [{ item: 'c' }], notes: [{ text: 'second' }] },
      { number: 'C' },
    ];
    await dataOf(app.post('/invoices/batch', invoices));
  });

  describe('links in a body', () => {
    it.each([2, '2', { id: 2 }, { id: 2, email: 'not written' }])('takes %j', async (customer) => {
      expect((await dataOf(app.patch('/invoices/3?include=customer', { customer }))).customer).toMatchObject({
        id: 2,
        email: 'bob',
      });
    });

    it('creates nothing through a relation that is not nested', async () => {
      const { errors } = await expectRefusal(app, 422, () =>
        app.patch('/invoices/3', { customer: { email: 'new' }, labels: [1, 9] }),
      );
      expect(Object.keys(errors)).toEqual(['customer', 'labels.1']);
    });

    it('replaces a set, from either side', async () => {
      await dataOf(app.patch('/invoices/1', { labels: [2, 3, 3] }));
      await dataOf(app.patch('/labels/2', { invoices: [2, 3] }));
      expect([await idsAt('/invoices/1/labels'), await idsAt('/labels/2/invoices')]).toEqual([[3], [2, 3]]);
    });

    it('unlinks, removes or keeps a child that is left out, as the relation says', async () => {
      await dataOf(app.patch('/customers/1', { invoices: [] }));
      expect((await dataOf(app.get('/invoices/1'))).customer).toBeNull();
      await dataOf(app.patch('/invoices/1', { lines: [2] }));
      expect(await idsAt('/lines')).toEqual([2, 3]);
      await app.post('/payments', { invoice: 1 });
      const { errors } = await expectRefusal(app, 422, () => app.patch('/invoices/1', { payments: [] }));
      expect(errors.payments[0]).toContain('must have its invoice');
    });

    it('leaves a to-many relation alone in a PUT', async () => {
      expect(await dataOf(app.put('/invoices/1?include=lines,labels', { number: 'A' }))).toMatchObject({
        customer: null,
        lines: [{}, {}],
        labels: [{}],
      });
    });

    it('keeps the order of a many-to-many with fixedOrder', async () => {
      const orderAfter = async (sent: ReturnType<typeof app.get>) => {
        await dataOf(sent);
        return idsOf((await dataOf(app.get('/folders/1?include=labels'))).labels);
      };
      expect(await orderAfter(app.post('/folders', { name: 'f', labels: [3, { name: 'new' }, 1] }))).toEqual([3, 4, 1]);
      expect(await orderAfter(app.patch('/folders/1', { labels: [1, 3, 4] }))).toEqual([1, 3, 4]);
      expect(await orderAfter(app.post('/folders/1/actions/attach-labels', { ids: [2, 1] }))).toEqual([1, 3, 4, 2]);
      expect(
        await orderAfter(app.patch('/folders/1', { labels: [{ name: 'newer' }, { id: 4, name: 'renamed' }, 2] })),
      ).toEqual([5, 4, 2]);
      expect(idsOf((await dataOf(app.get('/folders/1?include[labels][sort]=id'))).labels)).toEqual([2, 4, 5]);
    });
  });

  describe('attach, detach and list', () => {
    it.each([
      ['many-to-one', '/invoices/3', 'customer'],
      ['one-to-many', '/customers/1', 'invoices'],
      ['an owning one-to-one', '/customers/1', 'card'],
      ['an inverse one-to-one', '/cards/1', 'customer'],
      ['an owning many-to-many', '/invoices/1', 'labels'],
      ['an inverse many-to-many', '/labels/1', 'invoices'],
    ])('works on %s', async (_kind, parent, relation) => {
      const members = async () => idsOf([(await app.get(`${parent}/actions/list-${relation}`)).body.data ?? []].flat());
      const before = await members();
      for (const _twice of [1, 2]) {
        const answer = await dataOf(app.post(`${parent}/actions/attach-${relation}`, { ids: [2] }));
        expect(String(answer.id)).toBe(parent.at(-1));
        expect(await members()).toEqual([...before, 2]);
      }
      await expectRefusal(app, 422, () => app.post(`${parent}/actions/attach-${relation}`, { ids: [99] }));
      await dataOf(app.post(`${parent}/actions/detach-${relation}`, { ids: [2] }));
      expect(await members()).toEqual(before);
    });

    it('holds a to-one relation to one record', async () => {
      await expectRefusal(app, 422, () => app.post('/invoices/3/actions/attach-customer', { ids: [1, 2] }));
      await expectRefusal(app, 422, () => app.post('/cards/1/actions/attach-customer', { ids: [1, 2] }));
      await dataOf(app.post('/cards/1/actions/attach-customer', { ids: [1] }));
      await dataOf(app.post('/cards/1/actions/attach-customer', { ids: [2] }));
      expect(await app.db.column('Customer', 'card')).toEqual([null, 1]);
      await expectRefusal(app, 409, () => app.patch('/customers/1', { card: 1 }));
    });

    it('answers 404 for an unknown parent or relation', async () => {
      await expectRefusal(app, 404, () => app.post('/invoices/9/actions/attach-labels', { ids: [1] }));
      await expectRefusal(app, 404, () => app.post('/invoices/1/actions/attach-number', { ids: [1] }));
    });
  });

  describe('nested routes', () => {
    it('scopes a child to every parent in the path', async () => {
      expect((await dataOf(app.patch('/customers/1/invoices/1/lines/2', { quantity: 5 }))).quantity).toBe(5);
      await expectRefusal(app, 404, () => app.patch('/customers/2/invoices/1/lines/2', { quantity: 6 }));
      await expectRefusal(app, 404, () => app.delete('/customers/1/invoices/1/lines/3'));
      await expectRefusal(app, 404, () => app.post('/customers/1/invoices/2/lines', { item: 'z' }));
      expect((await app.delete('/customers/1/invoices/1/lines/2')).status).toBe(204);
      expect(await idsAt('/lines')).toEqual([1, 3]);
    });

    it('creates under a parent of each kind', async () => {
      const line = await app.post('/customers/1/invoices/1/lines', { item: 'z' });
      expect([line.status, line.headers.location, line.body.data.invoice]).toEqual([
        201,
        '/customers/1/invoices/1/lines/4',
        { id: 1 },
      ]);
      await dataOf(app.post('/invoices/1/labels', { name: 'new' }));
      await dataOf(app.post('/labels/4/invoices', { number: 'D' }));
      await dataOf(app.post('/invoices/3/customer', { email: 'cyd' }));
      await dataOf(app.post('/cards/2/customer', { email: 'dee' }));
      expect(await idsAt('/labels/4/invoices')).toEqual([1, 4]);
      expect((await dataOf(app.get('/invoices/3/customer'))).email).toBe('cyd');
      expect((await dataOf(app.get('/customers/4/card'))).id).toBe(2);
      await expectRefusal(app, 422, () => app.post('/invoices/1/lines', { item: 'y', invoice: 2 }));
    });

    it('links an existing record, and only unlinks a many-to-many member', async () => {
      expect((await app.post('/invoices/1/labels', { id: 2 })).status).toBe(200);
      expect((await app.delete('/invoices/1/labels/1')).status).toBe(204);
      expect([await idsAt('/invoices/1/labels'), await idsAt('/labels')]).toEqual([[2], [1, 2, 3]]);
      await expectRefusal(app, 404, () => app.delete('/invoices/1/labels/3'));
      await expectRefusal(app, 422, () => app.post('/invoices/1/labels', { id: 99 }));
    });

    it('goes as deep as the path limit', async () => {
      const path = (steps: number) =>
        `/invoices/1${'/lines/1/invoice'.repeat(2)}${steps === 5 ? '/lines/1' : '/lines/1/invoice'}`;
      expect((await dataOf(app.patch(path(5), { quantity: 2 }))).quantity).toBe(2);
      expect((await expectRefusal(app, 400, () => app.patch(path(6), {}))).message).toContain('relationDepth');
    });

    it('holds the bounds of a relation', async () => {
      await dataOf(app.patch('/invoices/1', { lines: [1, 2, { item: 'x' }, { item: 'y' }] }));
      await expectRefusal(app, 422, () => app.post('/invoices/1/lines', { item: 'z' }));
      await expectRefusal(app, 422, () => app.post('/invoices/1/actions/attach-lines', { ids: [3] }));
      await expectRefusal(app, 422, () => app.post('/polls', {}));
      await expectRefusal(app, 422, () => app.post('/polls', { choices: [{ text: 'a' }] }));
      const poll = await dataOf(
        app.post('/polls?include=choices', { choices: ['a', 'b', 'c'].map((text) => ({ text })) }),
      );
      const [first, second] = idsOf(poll.choices) as number[];
      await dataOf(app.delete(`/polls/${poll.id}/choices/${first}`));
      await expectRefusal(app, 422, () => app.delete(`/polls/${poll.id}/choices/${second}`));
    });

    it('counts a write to a child with no resource as a change of its parent', async () => {
      const writes = [
        () => app.post('/invoices/1/notes', { text: 'third' }),
        () => app.patch('/invoices/1/notes/3', { text: 'changed' }),
        () => app.post('/invoices/1/notes/3/labels', { id: 1 }),
        () => app.post('/invoices/1/notes/3/labels', { name: 'new' }),
        () => app.post('/invoices/1/notes/3/actions/attach-labels', { ids: [2] }),
        () => app.delete('/invoices/1/notes/3/labels/1'),
        () => app.delete('/invoices/1/notes/3'),
      ];
      for (const [index, write] of writes.entries()) {
        await dataOf(write());
        expect((await dataOf(app.get('/invoices/1'))).version).toBe(index + 2);
      }
      await expectRefusal(app, 422, () => app.patch('/invoices/1/notes/1', { text: 'x' }));
      await expectRefusal(app, 404, () => app.patch('/invoices/1/notes/2', { text: 'theirs' }));
    });
  });

  describe('nested writes', () => {
    it('creates a whole tree', async () => {
      const body = {
        email: 'cyd',
        card: { code: 'c3' },
        invoices: [{ number: 'D', lines: [{ item: 'a' }], labels: [{ name: 'new' }] }],
      };
      expect(await dataOf(app.post('/customers?include=card,invoices.lines,invoices.labels', body))).toMatchObject(
        body,
      );
    });

    it('creates, updates and removes children in one request', async () => {
      const { lines } = await dataOf(
        app.patch('/invoices/1?include=lines', { lines: [{ id: 2, quantity: 7 }, { item: 'a' }] }),
      );
      expect(lines).toMatchObject([
        { id: 2, item: 'b', quantity: 7 },
        { id: 4, item: 'a' },
      ]);
      expect(await idsAt('/lines')).toEqual([2, 3, 4]);
    });

    it('updates a to-one target, and takes a child from another parent', async () => {
      expect((await dataOf(app.patch('/customers/1?include=card', { card: { id: 1, code: 'new' } }))).card.code).toBe(
        'new',
      );
      await dataOf(app.patch('/invoices/3', { lines: [{ id: 3, quantity: 2 }] }));
      expect(await dataOf(app.get('/lines/3'))).toMatchObject({ invoice: { id: 3 }, quantity: 2 });
    });

    it('lets no copy of a record take the children of its original', async () => {
      const { errors } = await expectRefusal(app, 422, () =>
        app.post('/invoices', { number: 'Copy', lines: [{ id: 1, item: 'a' }, 2] }),
      );
      expect(errors.lines).toEqual([expect.stringContaining('cannot take 1, 2 from another record')]);
      const { message } = await expectRefusal(app, 422, () =>
        app.request('POST', '/invoices/import', {
          raw: 'number,lines\nCopy,"1, 2"',
          headers: { 'content-type': 'text/csv' },
        }),
      );
      expect(message).toContain('Row 2: lines cannot take 1, 2');
      expect(await idsAt('/invoices/1/lines')).toEqual([1, 2]);
    });

    it('tells each fault by its path, and keeps nothing', async () => {
      const invalid = { invoices: [{ id: 1, lines: [{ id: 1, quantity: 0 }, {}, { id: 99, item: 'x' }] }] };
      const { errors } = await expectRefusal(app, 422, () => app.patch('/customers/1', invalid));
      expect(Object.keys(errors).sort()).toEqual([
        'invoices.0.lines.0.quantity',
        'invoices.0.lines.1.item',
        'invoices.0.lines.2',
      ]);
      const taken = await expectRefusal(app, 409, () =>
        app.patch('/invoices/1', { number: 'Z', lines: [1, { item: 'z' }, { item: 'a' }] }),
      );
      expect(taken.errors['lines.2.item']).toEqual(['is already taken']);
    });

    it("does not reach another parent's part", async () => {
      await expectRefusal(app, 403, () => app.patch('/invoices/1', { notes: [{ id: 2, text: 'mine' }] }));
    });

    it('cascades a delete through a tree of any depth and width', async () => {
      const tree = (depth: number): object => ({
        name: 'f',
        children: depth > 0 ? [tree(depth - 1), tree(depth - 1)] : [],
      });
      await dataOf(app.post('/folders', { name: 'stays' }));
      const root = await dataOf(app.post('/folders', tree(9)));
      expect((await app.get('/folders/count')).body.count).toBe(1024);
      await dataOf(app.delete(`/folders/${root.id}`));
      expect(await idsAt('/folders')).toEqual([1]);
    });
  });
});
