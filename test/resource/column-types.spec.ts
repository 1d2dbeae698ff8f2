import { randomUUID } from 'node:crypto';
import { type Ref, Type } from '@mikro-orm/core';
import {
  Embeddable,
  Embedded,
  Entity,
  Enum,
  Formula,
  ManyToOne,
  OneToOne,
  PrimaryKey,
  Property,
} from '@mikro-orm/decorators/legacy';
import { RefineField, RefineResource, Relation } from 'nestjs-refine';
import { afterAll, beforeAll, beforeEach, describe, expect, it, vi } from 'vitest';
import { DATABASE, describeOnAdapters, useApp } from '../support/index.js';

class Celsius extends Type<number, number> {
  override convertToDatabaseValue = (value) => Math.round(value * 10);
  override convertToJSValue = (value) => value / 10;
  override getColumnType = () => 'int';
}

@Embeddable()
class Place {
  @Property() city!: string;
  @Property({ nullable: true }) since?: Date;
}

@Entity()
@RefineResource({ filterable: 'all' })
class Specimen {
  @PrimaryKey() id!: number;
  @Property({ nullable: true, length: 5 }) text?: string;
  @Property({ nullable: true }) integer?: number;
  @Property({ nullable: true, type: 'smallint' }) small?: number;
  @Property({ nullable: true, type: 'bigint' }) bigint?: bigint;
  @Property({ nullable: true, type: 'decimal', precision: 19, scale: 2 }) decimal?: string;
  @Property({ nullable: true, type: 'float' }) real?: number;
  @Property({ nullable: true, type: 'double' }) double?: number;
  @Property({ nullable: true }) boolean?: boolean;
  @Property({ nullable: true, type: 'date' }) date?: string;
  @Property({ nullable: true, type: 'date' }) dateAsDate?: Date;
  @Property({ nullable: true, type: 'time' }) time?: string;
  @Property({ nullable: true }) timestamp?: Date;
  @Property({ nullable: true, columnType: 'timestamp' }) naive?: Date;
  @Property({ nullable: true, type: 'uuid' }) uuid?: string;
  @Enum({ nullable: true, items: ['a', 'b'] }) word?: string;
  @Enum({ nullable: true, items: [1, 2] }) level?: number;
  @Enum({ nullable: true, items: ['up', 'down'], ...(DATABASE === 'postgres' && { nativeEnumName: 'direction' }) })
  native?: string;
  @Enum({ nullable: true, items: ['a', 'b'], array: true }) words?: string[];
  @Property({ nullable: true, type: 'string[]' }) texts?: string[];
  @Property({ nullable: true, type: 'number[]' }) numbers?: number[];
  @Property({ nullable: true, type: 'json' }) json?: unknown;
  @Property({ nullable: true, type: 'json' })
  @RefineField({ json: { properties: [{ path: 'price', type: 'decimal' }] } })
  offer?: object;
  @Property({ nullable: true, type: 'blob' }) binary?: Buffer;
  @Property({ nullable: true, type: Celsius }) custom?: number;
  @Embedded(() => Place, { nullable: true }) inline?: Place;
  @Embedded(() => Place, { nullable: true, object: true }) object?: Place;
  @Embedded(() => Place, { nullable: true, array: true }) list?: Place[];
  @Property({ nullable: true, type: 'text', lazy: true }) lazy?: string;
  @Property({ nullable: true, serializer: (value) => value.toUpperCase(), serializedName: 'loud' }) quiet?: string;
  @Formula((columns) => `${columns.small} * 2`) doubled?: number;
  @Property({ persist: false }) get length(): number {
    return this.text?.length ?? 0;
  }
}

@Entity()
@RefineResource()
class Ticket {
  @PrimaryKey({ type: 'uuid' }) id: string = randomUUID();
  @Property() note!: string;
}

@Entity()
@RefineResource()
class Word {
  @PrimaryKey() spelling!: string;
  @Property() note!: string;
}

@Entity()
@RefineResource()
class Account {
  @PrimaryKey({ autoincrement: false }) id!: bigint;
  @Property() note!: string;
}

@Entity()
@RefineResource()
class Sense {
  @ManyToOne(() => Word, { primary: true, ref: true }) @Relation() word!: Ref<Word>;
  @PrimaryKey({ autoincrement: false }) position!: number;
  @Property() note!: string;
}

@Entity()
@RefineResource({ filterable: ['sense'] })
class Citation {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Sense, { ref: true }) @Relation() sense!: Ref<Sense>;
}

@Entity()
@RefineResource()
class Stub {
  @OneToOne(() => Ticket, { primary: true, owner: true, ref: true }) ticket!: Ref<Ticket>;
  @Property() note!: string;
}

@Entity({ view: true, expression: 'select spelling, length(spelling) as letters from word' })
@RefineResource({ filterable: 'all' })
class WordLength {
  @PrimaryKey() spelling!: string;
  @Property() letters!: number;
}

@Entity({
  expression: `select note, cast(count(*) as ${DATABASE === 'mysql' ? 'signed' : 'integer'}) as words from word group by note`,
})
@RefineResource({ filterable: 'all', sortable: 'all' })
class NoteTally {
  @Property() note!: string;
  @Property() words!: number;
}

const place = { city: 'Oslo', since: '2026-03-01T12:00:00.000Z' };
const id = 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11';

/** A field, what is sent, and what comes back if that differs. */
const STORED: [string, unknown, unknown?][] = [
  ['text', '😀é\'"\\'],
  ['integer', -2147483648],
  ['integer', '7', 7],
  ['small', 32767],
  ['bigint', '9223372036854775807'],
  ['bigint', 5, '5'],
  ['decimal', '12345678901234567.89'],
  ['decimal', 0.5, '0.50'],
  ['real', 4.1],
  ['double', 0.1 + 0.2],
  ['boolean', false],
  ['date', '2026-03-01'],
  ['dateAsDate', '2026-03-01'],
  ['time', '09:30', '09:30:00'],
  ['timestamp', '2026-03-01T12:00:00.123+02:00', '2026-03-01T10:00:00.123Z'],
  ['timestamp', '1800-01-01T00:00:00.000Z'],
  ['naive', '2026-03-01T12:00:00.000Z'],
  ['uuid', id.toUpperCase(), id],
  ['word', 'b'],
  ['level', '2', 2],
  ['native', 'up'],
  ['binary', 'AP8Q'],
  ['custom', 36.6],
  ['words', ['b', 'a']],
  ['texts', ['a,b', ' c ', 'null', '', '"{}\\']],
  ['texts', []],
  ['texts', ['a', ' ', 'line\n"break"']],
  ['numbers', [1, 2.5]],
  ['json', { a: [1, null, { 'b c': 'é' }] }],
  ['json', 'text'],
  ['json', '5'],
  ['json', [1]],
  ['json', false],
  ['inline', place],
  ['object', place],
  ['list', [place, { city: 'Rome' }], [place, { city: 'Rome', since: null }]],
];

const REFUSED: [string, unknown][] = [
  ['text', 'sixsix'],
  ['text', 'a\0'],
  ['text', '\ud800'],
  ['text', 5],
  ['integer', DATABASE === 'sqlite' ? 2 ** 53 : 2147483648],
  ['integer', 1.5],
  ['integer', '12e5'],
  ['small', 32768],
  ['bigint', '9223372036854775808'],
  ['bigint', 2 ** 60],
  ['decimal', '1.005'],
  ['decimal', '1'.repeat(18)],
  ['decimal', 12345678901234568],
  ['decimal', '1,5'],
  ['real', 1e39],
  ['double', 'NaN'],
  ['boolean', 'maybe'],
  ['date', '2026-02-30'],
  ['date', '2026-02-28T23:00:00.000Z'],
  ['time', '25:00'],
  ['timestamp', '2026-02-30T00:00:00Z'],
  ['timestamp', 'yesterday'],
  ['uuid', 'abc'],
  ['word', 'c'],
  ['level', 3],
  ['native', 'left'],
  ['binary', '***'],
  ['words', 'a'],
  ['json', { a: '\0' }],
  ['inline', 'Oslo'],
  ['list', {}],
];

describeOnAdapters('column types', (adapter) => {
  const app = useApp({
    adapter,
    entities: [
      Specimen,
      Ticket,
      Word,
      Account,
      Sense,
      Citation,
      Stub,
      ...(DATABASE === 'mongodb' ? [] : [WordLength, NoteTally]),
    ],
  });
  // West of Greenwich, where a careless date slips a day.
  beforeAll(() => void vi.stubEnv('TZ', 'America/Los_Angeles'));
  afterAll(() => vi.unstubAllEnvs());

  it('changes the last digit of 12345678901234567.89', async () => {
    const { id } = (await app.post('/specimens', { decimal: '12345678901234567.89' })).body.data;
    await app.patch(`/specimens/${id}`, { decimal: '12345678901234567.88' });
    expect((await app.get(`/specimens/${id}`)).body.data.decimal).toBe('12345678901234567.88');
  });

  it.each(STORED)('keeps %s %j through a create, an update and a filter', async (field, sent, shown = sent) => {
    const created = (await app.post('/specimens', { [field]: sent })).body.data;
    const empty = (await app.post('/specimens', {})).body.data;
    expect([created[field], empty[field]]).toEqual([shown, field === 'list' ? expect.toBeOneOf([null, []]) : null]);
    expect((await app.patch(`/specimens/${empty.id}`, { [field]: sent })).body.data[field]).toEqual(shown);
    const filters =
      typeof shown === 'object'
        ? [{ field, operator: 'nnull', value: true }]
        : [{ field, operator: 'eq', value: shown }];
    const found = await app.get(
      `/specimens?filter[id][gte]=${created.id}&filters=${encodeURIComponent(JSON.stringify(filters))}`,
    );
    expect(found.body.data.map((record) => record[field])).toEqual([shown, shown]);
  });

  it.each(REFUSED)('refuses %s %j', async (field, sent) => {
    const { status, body } = await app.post('/specimens', { [field]: sent });
    expect([status, Object.keys(body.errors)]).toEqual([422, [field]]);
  });

  it("honours the ORM's formulas, getters, lazy fields and serializers", async () => {
    const { data } = (
      await app.post('/specimens', { text: 'abc', small: 4, lazy: 'long', loud: 'hey', doubled: 1, length: 1 })
    ).body;
    expect(data).toMatchObject({ doubled: 8, length: 3, loud: 'HEY' });
    expect(data).not.toHaveProperty('lazy');
    await app.put(`/specimens/${data.id}`, data);
    expect((await app.get('/specimens?doubled=8&fields=lazy,length')).body.data).toEqual([
      { id: data.id, lazy: 'long', length: 3 },
    ]);
    expect(await app.db.column(Specimen, 'quiet', { id: data.id })).toEqual(['hey']);
  });

  it("holds an array's elements to its enum", async () => {
    expect((await app.post('/specimens', { words: ['a', 'c'] })).body.errors).toEqual({
      'words.1': ['must be one of: a, b'],
    });
    expect((await app.get('/specimens?words=c')).status).toBe(400);
  });

  it('refuses to order a decimal that JSON keeps as text', async () => {
    await app.post('/specimens', { offer: { price: '9.5' } });
    expect((await app.get('/specimens/count?offer.price=9.5')).body.count).toBe(1);
    expect((await app.get('/specimens?filter[offer.price][lt]=10')).body.message).toContain('"lt" is not allowed');
  });

  describe('keys', () => {
    beforeEach(() => app.reset());

    it('generates a uuid, which a relation can be the key of', async () => {
      const ticket = (await app.post('/tickets', { id, note: 'a' })).body.data;
      expect(ticket.id).not.toBe(id);
      expect((await app.post('/stubs', { ticket: ticket.id, note: 'b' })).body.data).toEqual({
        id: ticket.id,
        note: 'b',
        ticket: { id: ticket.id },
      });
      expect((await app.patch(`/stubs/${ticket.id}`, { note: 'c' })).body.data.note).toBe('c');
      expect((await app.get('/tickets/nope')).status).toBe(404);
    });

    it('keeps every digit of a bigint, and updates rather than inserts', async () => {
      await app.post('/accounts/batch', [
        { id: '9007199254740992', note: 'a' },
        { id: '9007199254740993', note: 'b' },
      ]);
      await app.patch('/accounts/9007199254740993', { note: 'c' });
      expect((await app.get('/accounts')).body.data).toEqual([
        { id: '9007199254740992', note: 'a' },
        { id: '9007199254740993', note: 'c' },
      ]);
    });

    it.each(['007', 'a/b c?', 'a~b!', 'count', '!count', 'Batch'])(
      'reaches the text key %s at its location',
      async (spelling) => {
        const { headers, body } = await app.post('/words', { spelling, note: 'a' });
        expect(body.data).toEqual({ id: spelling, spelling, note: 'a' });
        expect((await app.patch(headers.location!, { ...body.data, note: 'b' })).body.data).toEqual({
          id: spelling,
          spelling,
          note: 'b',
        });
        expect((await app.delete(headers.location!)).status).toBe(204);
      },
    );

    it('requires a key that the database does not generate, and never changes or overwrites it', async () => {
      expect((await app.post('/words', { note: 'a' })).body.errors).toEqual({ spelling: ['is required'] });
      await app.post('/words', { spelling: 'set', note: 'a' });
      expect((await app.patch('/words/set', { spelling: 'sat' })).body.errors).toEqual({
        spelling: ['cannot be changed'],
      });
      expect((await app.post('/words', { spelling: 'set', note: 'b' })).body).toMatchObject({
        statusCode: 409,
        errors: { spelling: ['is already taken'] },
      });
    });

    it('joins a composite key with ~, as an id and as a link', async () => {
      await app.post('/words', { spelling: 'a~b', note: '' });
      const { headers, body } = await app.post('/senses', { word: 'a~b', position: 2, note: 'a' });
      expect(body.data).toEqual({ id: 'a!~b~2', word: { id: 'a~b' }, position: 2, note: 'a' });
      expect((await app.patch(headers.location!, { note: 'b' })).body.data.note).toBe('b');
      expect((await app.post('/citations', { sense: body.data })).body.data).toEqual({
        id: 1,
        sense: { id: 'a!~b~2' },
      });
      expect((await app.get('/citations?sense=a!~b~2&include=sense.word')).body.data[0].sense.word.spelling).toBe(
        'a~b',
      );
      for (const wrong of ['a', 'a~b~2', 'a!~b~x']) expect((await app.get(`/senses/${wrong}`)).status).toBe(404);
      expect((await app.delete('/citations/1')).status).toBe(204);
      expect((await app.delete(headers.location!)).status).toBe(204);
    });

    it('serves a view read-only, and list-only if it has no key', async () => {
      await app.post('/words/batch', [
        { spelling: 'a', note: 'x' },
        { spelling: 'bb', note: 'x' },
        { spelling: 'ccc', note: 'y' },
      ]);
      expect((await app.get('/word-lengths/bb')).body.data).toEqual({ id: 'bb', spelling: 'bb', letters: 2 });
      expect((await app.get('/word-lengths/count?filter[letters][gt]=1')).body.count).toBe(2);
      expect((await app.get('/note-tallies?sort=-words&filter[note][ne]=z&pageSize=1')).body).toMatchObject({
        data: [{ note: 'x', words: 2 }],
        total: 2,
      });
      const refused = [
        await app.post('/word-lengths', {}),
        await app.delete('/word-lengths/a'),
        await app.get('/note-tallies/x'),
      ];
      expect(refused.map(({ status }) => status)).toEqual([405, 405, 405]);
    });
  });
});
