import { defineEntity, MikroORM, p } from '@mikro-orm/core';
import { defineResource } from 'nestjs-refine';
import { describe, expect, it } from 'vitest';
import { type Answer, DATABASE, MYSQL_FAMILY, useApp } from '../support/index.js';

const POSTGRES = DATABASE === 'postgres';

const Booking = defineEntity({
  name: 'Booking',
  properties: {
    id: p.integer().primary(),
    room: p.string(),
    night: p.integer(),
    starts: p.integer().nullable(),
    ends: p.integer().nullable(),
    guests: p.integer().nullable(),
    pets: p.integer().nullable(),
    paid: p.integer().fieldName('Paid?').nullable(),
    note: p.string().fieldName('a "b" $1 :c ?? %').nullable(),
    slug: p.string(),
    ...(POSTGRES ? { words: p.text().columnType('tsvector') } : {}),
  },
});
defineResource(Booking, { filterable: 'all', sortable: 'all', fields: { slug: { readOnly: true } } });

const NOTE = MYSQL_FAMILY ? '`a "b" $1 :c ?? %`' : '"a ""b"" $1 :c ?? %"';
const PAID = MYSQL_FAMILY ? '`Paid?`' : '"Paid?"';
const table = (key: string, count: string, rest: string): string => `create table booking (
  id ${key} primary key, room varchar(20) not null, night int not null, starts int, ends int,
  guests ${count}, pets ${count}, ${PAID} int, ${NOTE} varchar(20), ${rest},
  constraint once unique (room, night), constraint in_order check (starts <= ends),
  constraint sane check (${PAID} >= 0 and 'night' <> ''), check (night < 1000))`;

/** The entity declares none of these constraints. */
const SCHEMA = POSTGRES
  ? [
      'create domain amount as int check (value >= 0)',
      table('serial', 'amount', 'slug text not null, words tsvector not null'),
      `create function fill() returns trigger language plpgsql as $$ begin
        if tg_op = 'DELETE' then
          if old.room = 'Kept' then raise exception 'It is kept' using errcode = 'insufficient_privilege'; end if;
          return old;
        end if;
        if new.room = 'Attic' then raise exception 'The attic is closed' using detail = 'For the log'; end if;
        if new.room = 'Cellar' then raise exception 'The cellar is wet' using errcode = 'check_violation'; end if;
        new.slug = lower(new.room); new.words = to_tsvector(new.room); return new;
      end $$`,
      'create trigger fill before insert or update or delete on booking for each row execute function fill()',
    ]
  : MYSQL_FAMILY
    ? [
        table('int auto_increment', 'int', 'slug varchar(20) not null'),
        ...['insert', 'update'].map(
          (event) => `create trigger on_${event} before ${event} on booking for each row begin
            if new.room = 'Attic' then signal sqlstate '45000' set message_text = 'The attic is closed'; end if;
            set new.slug = lower(new.room);
          end`,
        ),
      ]
    : [
        table('integer', 'int', "slug text not null default ''"),
        ...['insert', 'update of room'].map(
          (event, index) => `create trigger t${index} after ${event} on booking begin
            select raise(abort, 'The attic is closed') where new.room = 'Attic';
            update booking set slug = lower(new.room) where id = new.id;
          end`,
        ),
      ];

const refusalOf = ({ status, body }: Answer): unknown[] => [status, body.message, body.errors];

describe.each(POSTGRES ? [true, false] : [false])('a table with triggers and checks (compiled: %s)', (compiled) => {
  const app = useApp({
    resources: [Booking],
    refine: { postgres: { compiled } },
    async setup(nest) {
      const connection = nest.get(MikroORM).em.getConnection();
      for (const statement of ['drop table booking', ...SCHEMA]) await connection.execute(statement);
    },
  });
  let nights = 0;
  const book = (values: object = {}) => app.post('/bookings', { room: 'Blue', night: ++nights, ...values });

  it('leaves a required column to the trigger, and answers with what that wrote', async () => {
    const { data } = (await book()).body;
    expect(data).toMatchObject({ slug: 'blue' });
    expect((await app.patch(`/bookings/${data.id}`, { room: 'Red' })).body.data).toMatchObject({ slug: 'red' });
    const items = ['A', 'B'].map((room) => ({ room, night: 1 }));
    expect((await app.post('/bookings/batch', { items })).body.data).toMatchObject([{ slug: 'a' }, { slug: 'b' }]);
  });

  it('serves columns whose names look like parameters', async () => {
    const ids = [(await book({ paid: 7, note: '?' })).body.data.id, (await book()).body.data.id];
    const changed = await app.patch(`/bookings/${ids[0]}`, { paid: 8, note: 'a?' });
    expect(changed.body.data).toMatchObject({ paid: 8, note: 'a?' });
    const items = ids.map((id, index) => ({ id, paid: 20 + index }));
    expect((await app.patch('/bookings/batch', { items })).body.data).toMatchObject(items);
    const found = await app.get('/bookings?filter[paid][gte]=20&sort=-paid,note');
    expect(found.body.data).toMatchObject(items.toReversed());
    expect((await app.get('/bookings?sort=paid&pageSize=1&cursor=')).body.data).toMatchObject([items[0]]);
    expect((await app.get('/bookings?sort=paid&pageSize=1')).body.data).toMatchObject([items[0]]);
    expect((await app.delete(`/bookings/${ids[0]}`)).status).toBe(204);
  });

  it("answers with the trigger's own message", async () => {
    const closed = [422, 'The attic is closed', undefined];
    expect(refusalOf(await book({ room: 'Attic' }))).toEqual(closed);
    const { id } = (await book({ room: 'Kept' })).body.data;
    expect(refusalOf(await app.patch(`/bookings/${id}`, { room: 'Attic' }))).toEqual(closed);
    if (!POSTGRES) return;
    expect(refusalOf(await book({ room: 'Cellar' }))).toEqual([422, 'The cellar is wet', undefined]);
    expect(refusalOf(await app.delete(`/bookings/${id}`))).toEqual([403, 'It is kept', undefined]);
  });

  it('names the fields of a check', async () => {
    expect(refusalOf(await book({ paid: -1 }))).toEqual([422, 'paid is not allowed', { paid: ['is not allowed'] }]);
    expect((await book({ night: 1000 })).body.errors).toEqual({ night: ['is not allowed'] });
    expect(refusalOf(await book({ starts: 2, ends: 1 }))).toEqual([
      422,
      'starts is not allowed together with ends',
      { starts: ['is not allowed together with ends'], ends: ['is not allowed together with starts'] },
    ]);
  });

  it('tells of a duplicate pair once', async () => {
    await book({ night: 900 });
    expect(refusalOf(await book({ night: 900 }))).toEqual([
      409,
      'room is already taken together with night',
      { room: ['is already taken together with night'], night: ['is already taken together with room'] },
    ]);
  });

  if (POSTGRES)
    it('names the field whose value a domain refuses', async () => {
      const { id } = (await book({ guests: 1, pets: 1 })).body.data;
      const changed = await app.patch(`/bookings/${id}`, { guests: 1, pets: -1 });
      expect(changed.body.errors).toEqual({ pets: ['is not allowed'] });
      expect((await book({ guests: -1 })).body.errors).toEqual({ guests: ['is not allowed'] });
      expect((await book({ guests: 1, pets: -1 })).body.message).toBe('guests or pets is not allowed');
    });
});

if (POSTGRES)
  describe('a table that is partitioned by rules', () => {
    const hooked: number[] = [];
    const Payment = defineEntity({
      name: 'Payment',
      properties: { id: p.integer().primary(), year: p.integer(), state: p.string().defaultRaw("lower('NEW')") },
      hooks: { afterCreate: [({ entity }) => void hooked.push((entity as { id: number }).id)] },
    });
    defineResource(Payment, {});
    const partition = (year: number, key: string): string =>
      `create table payment_${year} (constraint only_${year} check (year = ${year})) inherits (payment);
      create rule to_${year} as on insert to payment where new.year = ${year}
        do instead insert into payment_${year} values (${key}, new.year, new.state)`;
    const app = useApp({
      resources: [Payment],
      async setup(nest) {
        const statements = [partition(2007, 'default'), partition(2008, 'new.id')].flatMap((text) => text.split(';'));
        for (const statement of statements) await nest.get(MikroORM).em.getConnection().execute(statement);
      },
    });

    it('creates, edits and deletes a row wherever a rule sends it, and with whichever key', async () => {
      const items = [2007, 2008, 2009, 2007].map((year) => ({ year }));
      const { data } = (await app.post('/payments/batch', { items })).body;
      data.push((await app.post('/payments', { year: 2007 })).body.data);
      expect(data).toEqual(await app.sql('select * from payment order by id'));
      expect(await app.sql('select year from only payment')).toEqual([{ year: 2009 }]);
      expect(hooked).toEqual(data.map(({ id }: { id: number }) => id));
      expect((await app.patch(`/payments/${data[0].id}`, { year: 2008 })).body.errors).toEqual({
        year: ['is not allowed'],
      });
      for (const { id } of data) {
        expect((await app.patch(`/payments/${id}`, { state: 'paid' })).body.data).toMatchObject({ id, state: 'paid' });
        expect((await app.delete(`/payments/${id}`)).status).toBe(204);
      }
    });
  });

if (POSTGRES)
  describe('a key and a link that a trigger fills', () => {
    const Desk = defineEntity({ name: 'Desk', properties: { id: p.integer().primary() } });
    const Ticket = defineEntity({
      name: 'Ticket',
      properties: { code: p.string().primary(), title: p.string(), desk: () => p.manyToOne(Desk) },
    });
    defineResource(Ticket, { fields: { code: { readOnly: true }, desk: { readOnly: true } } });
    const app = useApp({
      resources: [Ticket, Desk],
      setup: (nest) =>
        nest.get(MikroORM).em.getConnection().executeDump(`insert into desk values (7);
          create function fill() returns trigger language plpgsql as $$ begin
            new.code = upper(new.title); new.desk_id = 7; return new; end $$;
          create trigger fill before insert on ticket for each row execute function fill()`),
    });

    it('are in the answer', async () => {
      expect((await app.post('/tickets', { title: 'a' })).body).toMatchObject({ data: { id: 'A', desk: { id: 7 } } });
      const items = [{ title: 'b' }, { title: 'c' }];
      expect((await app.post('/tickets/batch', { items })).body).toMatchObject({ data: [{ id: 'B' }, { id: 'C' }] });
    });
  });
