import { defineEntity, p } from '@mikro-orm/core';
import { defineResource } from 'nestjs-refine';
import { beforeEach, describe, expect, it } from 'vitest';
import { readerOf } from '../query/reading/rows.js';
import { DATABASE } from '../support/databases/kind.mjs';
import { dataOf, useApp } from '../support/index.js';

/** The most digits that a decimal column has here. PostgreSQL's may have more. */
const DIGITS = { postgres: 65, mariadb: 65, mysql: 65, sqlite: 15, mongodb: 34 }[DATABASE];

const Ticket = defineResource(
  defineEntity({
    name: 'Ticket',
    properties: {
      id: p.integer().primary(),
      token: p.uuid().nullable(),
      city: p.string().nullable(),
      price: p.decimal().precision(10).scale(2).nullable(),
      fortune: p.decimal().precision(DIGITS).scale(2).nullable(),
      big: p.bigint().nullable(),
      seats: p.integer().nullable(),
      weight: p.double().nullable(),
      rows: p.array(Number).nullable(),
      soldAt: p.datetime().nullable(),
      extra: p.json().nullable(),
    },
  }),
  { filterable: 'all', sortable: 'all' },
);

describe('values that each database would read in its own way', () => {
  const app = useApp({ resources: [Ticket] });
  const { data, ids } = readerOf(app);
  const store = (...rows: object[]) => dataOf(app.post('/tickets/batch', rows));
  beforeEach(() => app.reset());

  it('checks a UUID, and keeps one spelling of it', async () => {
    const token = 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11';
    expect((await app.post('/tickets', { token: 'nope' })).body.errors).toEqual({ token: ['must be a UUID'] });
    expect(await store({ token: token.toUpperCase() })).toMatchObject([{ token }]);
    expect(await ids(`/tickets?token=${token.toUpperCase()}`)).toEqual([1]);
  });

  it.each(['izmir', 'İZMİR'])('finds İzmir by %s', async (text) => {
    await store({ city: 'İzmir' }, { city: 'izmir' }, { city: 'Izmir' }, { city: 'Ezmir' });
    expect(await ids(`/tickets?filter[city][ieq]=${encodeURIComponent(text)}`)).toEqual([1, 2, 3]);
  });

  it.each([
    ['ΟΔΟΣ', 'οδος', 'οδοσ'],
    ['5 \u039cM', '5 \u00b5m', '5 \u03bcm'],
  ])('takes %s, %s and %s for one word', async (...spellings) => {
    await store(...[...spellings, 'οδοι 5 m'].map((city) => ({ city, extra: { city } })));
    for (const filter of ['[city][ieq]', '[city][contains]', '[city][endswith]', '[extra.city][startswith]']) {
      for (const [index, text] of spellings.entries()) {
        const found = await ids(`/tickets?filter${filter}=${encodeURIComponent(text)}`);
        // PostgreSQL leaves the other spellings to the collation.
        expect(found).toEqual(DATABASE === 'postgres' ? expect.arrayContaining([index + 1]) : [1, 2, 3]);
      }
    }
  });

  it('takes a number in a JSON path for a key, and never for a place in an array', async () => {
    await store({ extra: { a: ['a'] } }, { extra: { a: { 0: 'b' } } });
    expect(await ids('/tickets?filter[extra.a.0][null]=false')).toEqual([2]);
    expect(await ids('/tickets?sort=extra.a.0')).toEqual([2, 1]);
  });

  it('keeps numbers in an array that reads them', async () => {
    expect(await store({ rows: [9, 1.5] }, { rows: [10] })).toMatchObject([{ rows: [9, 1.5] }, { rows: [10] }]);
    expect(await ids('/tickets?filter[rows][gt]=9')).toEqual([2]);
  });

  it('keeps the moments of the first century', async () => {
    const rows = [{ soldAt: '0001-01-01T00:00:00.000Z' }, { soldAt: '0050-06-15T12:00:00.000Z' }];
    await store(...rows);
    expect(await data('/tickets')).toMatchObject(rows);
  });

  it('averages to 20 places past the scale', async () => {
    await store({ price: '-0.2', big: '9007199254740993' }, { price: '0', big: '0' }, { price: '0', big: '1' }, {});
    expect(await data('/tickets/aggregate?metrics=avg:price,avg:big,avg:seats')).toMatchObject([
      { avg: { price: `-0.0${'6'.repeat(20)}7`, big: `3002399751580331.${'3'.repeat(20)}`, seats: null } },
    ]);
  });

  it.each(['sum:weight', 'avg:weight', 'sum:weight&groupBy=city', 'avg:weight&groupBy=seats'])(
    'refuses %s where the floats overflow',
    async (metrics) => {
      await store(...[1e308, 1e308, 1, -1e308, -1e308, -1e308].map((weight) => ({ weight, city: 'a', seats: 1 })), {});
      for (const filter of ['gt', 'lt']) {
        const answer = await app.get(`/tickets/aggregate?filter[weight][${filter}]=0&metrics=${metrics}`);
        expect([answer.status, answer.body.code]).toEqual([400, 'invalid_query']);
      }
    },
  );

  it('adds up large floats that do not overflow, and none to null', async () => {
    await store({ weight: 2 ** 1022, seats: 1 }, { weight: 2 ** 1022, seats: 1 }, { seats: 2 });
    expect(await data('/tickets/aggregate?metrics=sum:weight,avg:weight&groupBy=seats')).toMatchObject([
      { sum: { weight: 2 ** 1023 }, avg: { weight: 2 ** 1022 } },
      { sum: { weight: null }, avg: { weight: null } },
    ]);
  });

  it('adds up the widest decimals with every digit, or refuses to', async () => {
    const most = `${'9'.repeat(DIGITS - 2)}.99`;
    await store(...[most, most, `-${most}`].map((fortune) => ({ fortune, seats: 1 })), { fortune: '1', seats: 2 });
    const { status, body } = await app.get('/tickets/aggregate?metrics=sum:fortune&groupBy=seats');
    if (DATABASE === 'postgres' || DATABASE === 'sqlite') expect(body.data[0].sum.fortune).toBe(most);
    else expect([status, body.message]).toEqual([400, expect.stringContaining('the sum of fortune is too large')]);
    expect(await data('/tickets/aggregate?metrics=sum:fortune&seats=2')).toMatchObject([{ sum: { fortune: '1.00' } }]);
  });
});
