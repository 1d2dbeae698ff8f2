import { Collection, PrimaryKeyProp } from '@mikro-orm/core';
import {
  Embeddable,
  Embedded,
  Entity,
  Filter,
  ManyToOne,
  OneToMany,
  PrimaryKey,
  Property,
} from '@mikro-orm/decorators/legacy';
import { anyoneWhere, RefineField, RefineResource, Relation, Searchable } from 'nestjs-refine';
import { beforeAll, expect, it } from 'vitest';
import { insert, json, readerOf } from './reading/rows.js';
import { describeOnAdapters, useApp } from '../support/index.js';

const open = { filterable: 'all', sortable: 'all', searchable: 'all', relations: 'all' } as const;

@Embeddable()
class Contact {
  @Property({ type: 'string' }) streetName!: string;
}

@Entity()
@RefineResource({ ...open, access: { read: anyoneWhere({ secret: false }) } })
class Hall {
  @PrimaryKey({ type: 'string' }) hallCode!: string;
  @Property({ type: 'string' }) fullName!: string;
  @Property({ type: 'boolean' }) secret!: boolean;
  @Embedded(() => Contact, { object: true, nullable: true }) @Searchable() contactInfo?: Contact;
  @OneToMany(() => Seat, 'hall') seats = new Collection<Seat>(this);
}

@Entity()
@Filter({ name: 'sound', cond: { broken: false }, default: true })
@RefineResource({ ...open, access: { read: anyoneWhere({}) } })
class Seat {
  [PrimaryKeyProp]?: ['rowName', 'place'];
  @PrimaryKey({ type: 'string' }) rowName!: string;
  @PrimaryKey({ type: 'integer' }) place!: number;
  @Property({ type: 'boolean' }) broken!: boolean;
  @Property({ type: 'time', nullable: true }) opensAt?: string;
  @Property({ type: 'float', nullable: true }) width?: number;
  @Property({ type: 'integer[]', nullable: true }) gates?: number[];
  @Property({ type: 'integer' }) @RefineField({ read: anyoneWhere({ place: 1 }) }) order!: number;
  @ManyToOne(() => Hall) @Searchable() hall!: Hall;
}

@Entity()
@RefineResource({ ...open, access: anyoneWhere({}) })
class Ticket {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'integer' }) take!: number;
  @Property({ type: 'integer' }) page!: number;
  @Property({ type: 'string[]', nullable: true }) marks?: string[];
  @ManyToOne(() => Seat, { nullable: true }) @Relation({ include: true }) seat?: Seat;
}

describeOnAdapters('reading with rules, renamed fields and other keys', (adapter) => {
  const app = useApp({
    adapter,
    entities: [Contact],
    resources: [Hall, Seat, Ticket],
    refine: {
      naming: 'snake_case',
      auth: { authenticate: () => undefined },
      mounts: [{ prefix: 'rest', dialect: 'simple-rest' }],
    },
  });
  const { body, data, ids, refusal } = readerOf(app);
  beforeAll(async () => {
    await insert(app, Hall, [
      { hallCode: 'm', fullName: 'Main', secret: false, contactInfo: { street_name: 'High' } },
      { hallCode: 'v', fullName: 'Attic vault', secret: true },
    ]);
    await insert(app, Seat, [
      { rowName: 'A', place: 10, broken: false, opensAt: '09:30:00', width: 0.1, gates: [2, 10], order: 1, hall: 'v' },
      { rowName: 'A', place: 2, broken: false, opensAt: '18:00:00', width: 0.1, gates: [3], order: 2, hall: 'm' },
      { rowName: 'B~', place: 1, broken: false, width: 0.7, order: 3, hall: 'm' },
      { rowName: 'C', place: 1, broken: true, order: 4, hall: 'm' },
    ]);
    await insert(app, Ticket, [
      { take: 5, page: 7, seat: ['A', 10] },
      { take: 6, page: 8, seat: ['A', 2] },
      { take: 6, page: 9, seat: null },
    ]);
  });

  it.each([
    ['/seats', ['A~2', 'A~10', 'B!~~1']],
    ['/seats?id=A~10&id=B!~~1', ['A~10', 'B!~~1']],
    ['/seats?filter[id][ne]=A~10&sort=-id', ['B!~~1', 'A~2']],
    ['/seats?filter[opens_at][lt]=10:00', ['A~10']],
    ['/seats?width=0.1', ['A~2', 'A~10']],
    ['/seats?filter[gates][gt]=5', ['A~10']],
    ['/seats?filter[gates][ina]=2,10', ['A~10']],
    ['/seats?hall.contact_info.street_name=High', ['A~2', 'B!~~1']],
    ['/seats?q=high', ['A~2', 'B!~~1']],
    ['/halls?hall_code=m&seats=A~2', ['m']],
    ['/tickets?seat=A~2', [2]],
    ['/tickets?filter[seat][nin]=A~2', [1, 3]],
    ['/tickets?filter[seat][null]=true', [3]],
    ['/tickets?sort=seat', [2, 1, 3]],
    ['/tickets?take=6&page=1', [2, 3]],
    ['/tickets?filter[page]=9', [3]],
    ['/rest/tickets?page=8', [2]],
  ])('%s', async (path, expected) => {
    expect(await ids(path)).toEqual(expected);
  });

  it.each([
    ['/seats?hall.full_name=Attic vault', []],
    ['/seats?filter[hall.full_name][ne]=Attic vault', ['A~2', 'A~10', 'B!~~1']],
    ['/seats?filter[hall.full_name][null]=true', ['A~10']],
    ['/seats?q=vault', []],
    ['/seats?sort=hall.full_name', ['A~2', 'B!~~1', 'A~10']],
    ['/seats?hall=v', ['A~10']],
    ['/halls?_or=true&secret=true&full_name=Main', ['m']],
    ['/halls?seats.broken=true', []],
    [
      `/halls?filters=${json([{ field: 'seats', operator: 'every', value: [{ field: 'broken', operator: 'eq', value: false }] }])}`,
      ['m'],
    ],
  ])('%s tells nothing of rows that a rule or an ORM filter hides', async (path, expected) => {
    expect(await ids(path)).toEqual(expected);
  });

  it('groups the rows of an unreadable target under null', async () => {
    expect(await data('/seats/aggregate?groupBy=hall.full_name&metrics=count,sum:width')).toEqual([
      { group: { 'hall.full_name': 'Main' }, count: 2, sum: { width: expect.closeTo(0.8, 10) } },
      { group: { 'hall.full_name': null }, count: 1, sum: { width: 0.1 } },
    ]);
    expect(await data('/tickets/aggregate?groupBy=seat')).toMatchObject([
      { group: { seat: 'A~2' } },
      { group: { seat: 'A~10' } },
      { group: { seat: null } },
    ]);
  });

  it.each(['/seats?sort=-hall.full_name', '/seats?sort=width', '/seats?sort=-opens_at', '/tickets?sort=-seat'])(
    'walks %s by cursor',
    async (path) => {
      const seen = [];
      for (let cursor = ''; cursor !== null && seen.length < 9;) {
        const page = await body(`${path}&pageSize=1&cursor=${cursor}`);
        seen.push(page.data[0].id);
        cursor = page.meta.cursor.next;
        expect(Buffer.from(cursor?.split('.')[1] ?? '', 'base64url').toString()).not.toContain('vault');
      }
      expect(seen).toEqual(await ids(path));
    },
  );

  it('includes by default until fields says otherwise, and leaves an unreadable target as its id', async () => {
    expect((await data('/tickets/1?include=seat.hall')).seat).toMatchObject({ row_name: 'A', place: 10 });
    expect((await data('/tickets/1?include=seat.hall')).seat.hall).toEqual({ id: 'v' });
    expect((await data('/tickets/2')).seat).toMatchObject({ id: 'A~2', opens_at: '18:00:00' });
    expect(await data('/tickets/2?fields=take')).toEqual({ id: 2, take: 6 });
    expect((await data('/halls/m?include[seats][sort]=-place')).seats).toMatchObject([{ id: 'A~2' }, { id: 'B!~~1' }]);
  });

  it.each([
    '/seats?filter[order]=1',
    '/seats?sort=order',
    '/seats/aggregate?metrics=sum:order',
    '/tickets?seat.order=1',
  ])('refuses %s, whose field only some rows show', async (path) => {
    expect(await refusal(path)).toContain('"order" is not');
  });

  it('knows a renamed field only by its new name', async () => {
    expect(await refusal('/halls?fullName=Main')).toContain('Did you mean "full_name"');
  });

  it('finds each element of an array as it was written', async () => {
    const marks = [' padded ', 'null', 'NULL', 'a,b', '"', '\\', '{', '', 'line\nbreak', 'a,\tb'];
    const created = await app.post('/tickets', { take: 0, page: 0, marks });
    const { id } = created.body.data;
    expect((await data(`/tickets/${id}`)).marks).toEqual(marks);
    for (const mark of marks) expect(await ids(`/tickets?marks=${encodeURIComponent(mark)}`)).toEqual([id]);
    await app.delete(`/tickets/${id}`);
  });
});
