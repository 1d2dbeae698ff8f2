import { defineEntity, MikroORM, p } from '@mikro-orm/core';
import { defineResource } from 'nestjs-refine';
import { beforeEach, describe, expect, it } from 'vitest';
import { DATABASE, describeOnAdapters, useApp } from '../support/index.js';

const IS_POSTGRES = DATABASE === 'postgres';
const FILTERABLE = { filterable: true };

const Word = defineResource(
  defineEntity({ name: 'Word', properties: { id: p.string().primary(), note: p.string().nullable() } }),
);

describeOnAdapters('a text key that a URL would drop', (adapter) => {
  const t = useApp({ adapter, entities: [Word] });

  it.each(['', '.', '..'])('%j cannot be created, and one that exists is reached with a "!"', async (id) => {
    const refused = await t.post('/words', { id });
    expect([refused.status, Object.keys(refused.body.errors)]).toEqual([422, ['id']]);
    await t.em().insert(Word, { id });
    expect((await t.patch(`/words/!${id}`, { note: 'found' })).body.data).toEqual({ id, note: 'found' });
    expect((await t.delete(`/words/!${id}`)).status).toBeLessThan(300);
  });

  it('escapes a key that looks escaped', async () => {
    const { headers } = await t.post('/words', { id: '!.' });
    expect(headers.location).toMatch(/\/words\/!!\.$/);
    expect((await t.get('/words/!!.')).body.data.id).toBe('!.');
  });
});

const Reading = defineResource(
  defineEntity({
    name: 'Reading',
    properties: {
      id: p.integer().primary(),
      amount: p.decimal().nullable(),
      at: p.datetime().nullable(),
      day: p.type(Date).columnType('date').nullable(),
      level: p.double().nullable(),
      bytes: p.blob().nullable(),
      code: p.string().nullable(),
      note: p.string().nullable(),
    },
  }),
  { fields: { amount: FILTERABLE, at: FILTERABLE, day: FILTERABLE, level: FILTERABLE, code: FILTERABLE } },
);
const Event = defineResource(
  defineEntity({
    name: 'Event',
    properties: {
      at: p
        .datetime()
        .primary()
        .defaultRaw(IS_POSTGRES ? `'2024-03-01 10:00:00.123456Z'` : 'current_timestamp'),
      note: p.string().nullable(),
    },
  }),
);
const Alarm = defineResource(
  defineEntity({ name: 'Alarm', properties: { id: p.integer().primary(), event: () => p.manyToOne(Event) } }),
);
const Handle = defineResource(
  defineEntity({
    name: 'Handle',
    properties: { id: p.decimal().primary().autoincrement(false), note: p.string().nullable() },
  }),
);

if (IS_POSTGRES)
  describeOnAdapters("PostgreSQL's own values", (adapter) => {
    const t = useApp({
      adapter,
      entities: [Reading, Event, Alarm, Handle],
      // The columns of an old table, of which the entity says nothing.
      async setup(app) {
        const connection = app.get(MikroORM).em.getConnection();
        await connection.execute('alter table reading alter amount type numeric, alter code type char(5)');
        await connection.execute('alter table handle alter id type numeric');
      },
    });
    const found = async (query: string) => (await t.get(`/readings?${query}`)).body.data.length;
    beforeEach(() => t.reset());

    it('shows, keeps and compares microseconds', async () => {
      const at = '2024-03-01T10:00:00.123456Z';
      expect((await t.post('/readings', { at })).body.data.at).toBe(at);
      expect([await found(`at=${at}`), await found(`filter[at][gt]=${at}`)]).toEqual([1, 0]);
      for (const other of ['2024-03-01T10:00:00.123457Z', '2024-03-01T10:00:00.123Z', 'infinity', '-infinity'])
        expect((await t.patch('/readings/1', { at: other })).body.data.at).toBe(other);
    });

    it('finds a row by a key that the database has made, and has a moment', async () => {
      const { body, headers } = await t.post('/events', {});
      expect(body.data.id).toBe('2024-03-01T10:00:00.123456Z');
      expect((await t.patch(new URL(headers.location!, t.url).pathname, { note: 'a' })).body.data.note).toBe('a');
    });

    it('moves a link between two keys in the same millisecond', async () => {
      const [first, second] = ['2024-03-01T10:00:00.123456Z', '2024-03-01T10:00:00.123457Z'];
      await t.sql('insert into event (at) values (?), (?)', [first, second]);
      await t.post('/alarms', { event: first });
      expect((await t.patch('/alarms/1', { event: second })).body.data.event).toEqual({ id: second });
    });

    it('writes only the column that changes, whatever the others hold', async () => {
      await t.sql(`insert into reading values (1, 'NaN', 'infinity', '-infinity', 'NaN', '', 'AB')`);
      const shown = { id: 1, amount: 'NaN', at: 'infinity', day: '-infinity', level: 'NaN', bytes: '', code: 'AB' };
      expect((await t.patch('/readings/1', { ...shown, note: 'a' })).body.data).toEqual({ ...shown, note: 'a' });
      expect(t.statements.filter((line) => line.includes('update "reading"'))).toEqual([
        expect.stringMatching(/update "reading"( "#row")? set "note" = [^,]* (from|where)/),
      ]);
      expect(await found('amount=NaN&at=infinity&day=-infinity&level=NaN&code=AB')).toBe(1);
      expect((await t.patch('/readings/1', { level: 1, amount: '2' })).body.data).toMatchObject({
        level: 1,
        amount: '2',
      });
      expect((await t.patch('/readings/1', { level: 'NaN' })).status).toBe(422);
    });

    it('takes any decimal for a numeric with no scale', async () => {
      expect((await t.post('/readings', { amount: '12.345' })).body.data.amount).toBe('12.345');
      expect((await t.patch('/readings/1', { amount: 12.4 })).body.data.amount).toBe('12.4');
      await t.post('/handles', { id: '1.50' });
      expect((await t.patch('/handles/1.5', { note: 'a' })).body.data).toEqual({ id: '1.50', note: 'a' });
    });
  });

const Invoice = defineResource(
  defineEntity({ name: 'Invoice', properties: { id: p.integer().primary(), day: p.date() } }),
  { fields: { day: FILTERABLE } },
);

if (DATABASE === 'sqlite')
  describe("SQLite's own values", () => {
    const t = useApp({ entities: [Reading, Event, Invoice] });

    it('finds a day that is stored with its midnight by the text that is shown', async () => {
      const days = ['2009-01-01', '2009-01-01 00:00:00', '2009-01-01T00:00:00.000Z', '2009-01-02 00:00:00'];
      await t.sql('insert into invoice (day) values (?), (?), (?), (?)', days);
      const found = async (query: string) => (await t.get(`/invoices?sort=id&${query}`)).body.data.map(({ id }) => id);
      for (const { day } of (await t.get('/invoices?sort=id')).body.data.slice(0, 3))
        expect(await found(`day=${day}`)).toEqual([1, 2, 3]);
      expect(await found('day=2009-01-02&day=2009-01-03')).toEqual([4]);
      expect(await found('filter[day][ne]=2009-01-01')).toEqual([4]);
    });

    it('leaves a key that is stored as text as it is', async () => {
      const { id } = (await t.post('/events', { note: 'new' })).body.data;
      expect((await t.patch(`/events/${id}`, { note: 'a' })).body.data.note).toBe('a');
      expect(await t.sql('select typeof(at) as type from event')).toEqual([{ type: 'text' }]);
      expect((await t.delete(`/events/${id}`)).status).toBeLessThan(300);
    });

    it('has integers of 64 bits, and leaves values of another type alone', async () => {
      await t.sql(`insert into reading (id, level, amount, at) values (4294967296, 'n/a', '', 'soon')`);
      const { data } = (await t.get('/readings/4294967296')).body;
      expect((await t.put('/readings/4294967296', { ...data, note: 'a' })).status).toBe(200);
      expect(await t.sql('select level, amount, at, note from reading')).toEqual([
        { level: 'n/a', amount: '', at: 'soon', note: 'a' },
      ]);
    });
  });
