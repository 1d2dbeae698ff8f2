import { EntityManager } from '@mikro-orm/core';
import { ObjectId } from '@mikro-orm/mongodb';
import { Controller, Get, Inject, Query, Req } from '@nestjs/common';
import { type CheckedQuery, QueryChecker, RefineQuery, type RefineRequest } from 'nestjs-refine';
import { beforeEach, describe, expect, it } from 'vitest';
import { readerOf } from '../../query/reading/rows.js';
import { useApp } from '../../support/index.js';
import { Book, collection, created, LIBRARY } from '../../fixtures/library.js';

@Controller('own')
class OwnController {
  constructor(
    @Inject(EntityManager) private readonly em: EntityManager,
    @Inject(QueryChecker) private readonly queries: QueryChecker,
  ) {}

  @Get()
  async find(@RefineQuery(Book) query: CheckedQuery<Book>) {
    return { data: await this.em.fork().find(Book, query.where, query.findOptions()) };
  }

  @Get('expression')
  async expression(@Query('text') text: string, @Req() request: RefineRequest) {
    return { data: await this.em.fork().find(Book, await this.queries.expression(Book, text, request)) };
  }
}

const app = useApp({ ...LIBRARY, controllers: [OwnController], refine: { limits: { bodyBytes: 30e6 } } });
const { body, data, refusal } = readerOf(app);
const titles = async (query: string, path = '/books') =>
  (await data(`${path}?${query}`)).map(({ title }: Book) => title);
const NOBODY = 'a'.repeat(24);
let ada: string, bob: string, emma: string, kim: string;

beforeEach(async () => {
  await app.reset();
  ada = await created(app, '/writers', { name: 'Ada', home: { city: 'Oslo', since: '2020-01-01T00:00:00Z' } });
  bob = await created(app, '/writers', { name: 'Bob' });
  await app.post('/genres/batch', [{ id: 'crime' }, { id: '$title' }]);
  await created(app, '/shelves', { code: 'A' });
  emma = await created(app, '/books', { title: 'Emma', writer: bob, price: '9', genres: ['crime'], shelf: 'A' });
  kim = await created(app, '/books', { title: 'Kim', writer: ada, price: '10', genres: ['$title', 'crime'] });
});

describe('keys', () => {
  it('shows an ObjectId and its serialized twin as one id, and stores ObjectIds', async () => {
    const home = { city: 'Oslo', since: '2020-01-01T00:00:00.000Z' };
    expect(await data(`/writers/${ada.toUpperCase()}`)).toEqual({ id: ada, name: 'Ada', email: null, home });
    await app.patch(`/books/${kim}`, { scan: NOBODY, writer: bob });
    expect(await collection(app, 'book').findOne({ title: 'Kim' })).toEqual({
      _id: new ObjectId(kim),
      title: 'Kim',
      copies: 0,
      price: '10.00',
      scan: new ObjectId(NOBODY),
      writer: new ObjectId(bob),
      genres: ['$title', 'crime'],
    });
    expect(await titles(`scan=${NOBODY}`)).toEqual(['Kim']);
  });

  it.each(['abc', 'twelve chars', 'g'.repeat(24), '{"$ne":null}', NOBODY])('finds no record %s', async (id) => {
    const path = `/books/${encodeURIComponent(id)}`;
    for (const answer of [await app.get(path), await app.patch(path, {}), await app.delete(path)])
      expect(answer.status).toBe(404);
    expect((await app.post('/books', { title: 'X', writer: id })).body.errors).toEqual({ writer: ['does not exist'] });
  });

  it('refuses a malformed ObjectId in a filter or a field', async () => {
    expect(await refusal('/books?writer=abc')).toContain('24 hex digits');
    expect((await app.patch(`/books/${kim}`, { scan: 'abc' })).body.errors).toEqual({
      scan: ['must be 24 hex digits'],
    });
  });

  it('takes text keys from the client, once', async () => {
    expect(await data('/genres/crime')).toEqual({ id: 'crime' });
    expect((await app.post('/genres', { id: 'crime' })).body.errors).toEqual({ id: ['is already taken'] });
    expect((await app.post('/shelves', { code: 'A' })).body.errors).toEqual({ code: ['is already taken'] });
  });

  it('filters, sorts, includes, groups and pages by them', async () => {
    expect(await titles(`writer=${ada}`)).toEqual(['Kim']);
    expect(await titles('writer.home.city=Oslo&filter[writer.home.since][lt]=2021-01-01')).toEqual(['Kim']);
    expect(await titles('sort=writer.name')).toEqual(['Kim', 'Emma']);
    expect(await data('/genres/crime?fields=books.title')).toEqual({
      id: 'crime',
      books: [
        { id: emma, title: 'Emma' },
        { id: kim, title: 'Kim' },
      ],
    });
    expect(JSON.stringify(await data('/books/aggregate?groupBy=writer'))).toMatch(new RegExp(`${ada}.*${bob}`));
    const first = await body('/books?sort=-id&pageSize=1&cursor=');
    expect(await titles(`sort=-id&pageSize=1&cursor=${first.meta.cursor.next}`)).toEqual(['Emma']);
  });
});

describe('values', () => {
  it('puts no limit of a column on a number, a string or an object', async () => {
    const values = { title: 'x'.repeat(300), weight: 1e12 + 0.5, extra: { a: [1] } };
    expect((await app.patch(`/books/${kim}`, values)).body.data).toMatchObject(values);
  });

  it('compares decimals as numbers, up to the digits that MongoDB has', async () => {
    expect(await titles('sort=-price')).toEqual(['Kim', 'Emma']);
    expect(await refusal(`/books?filter[price][lt]=9.${'0'.repeat(40)}1`)).toContain('at most 34 digits');
  });

  it('takes a missing field for null, and lets a unique field be null more than once', async () => {
    for (const id of [ada, bob]) {
      await app.patch(`/writers/${id}`, { email: id });
      expect((await app.patch(`/writers/${id}`, { email: null })).status).toBe(200);
      await created(app, '/writers', { name: 'Other', email: null });
    }
    expect((await body('/writers?filter[email][null]=true')).total).toBe(4);
  });

  it('keeps what a client sends from being an operator, a field path or a pattern', async () => {
    const extra = { $schema: '$title', 'a.b': 1, list: [{ text: '$title' }], 0: 'zero' };
    await app.patch(`/books/${kim}`, { title: '$title', extra });
    expect((await data(`/books/${kim}`)).extra).toEqual(extra);
    expect(await titles('genres=$title')).toEqual(['$title']);
    expect(await titles('extra.0=zero')).toEqual(['$title']);
    expect(await titles('filter[extra.list.text][between]=$title,$title')).toEqual(['$title']);
    expect(await titles('filter[extra.list.0.text][between]=$title,$title')).toEqual([]);
    expect(await titles('extra.a.b=1')).toEqual([]);
    expect(await titles('filter[title][contains]=.*')).toEqual([]);
    const first = await body('/books?sort=title&pageSize=1&cursor=');
    expect(await titles(`sort=title&cursor=${first.meta.cursor.next}`)).toEqual(['Emma']);
  });

  it('refuses a path or a pattern that is more than MongoDB takes', async () => {
    expect(await titles(`sort=extra${'.a'.repeat(30)}`)).toEqual(['Emma', 'Kim']);
    expect(await refusal(`/books?filter[extra${'.a'.repeat(60)}][null]=true`)).toContain('too large');
    expect(await refusal('/books?filter[title][match]=a{99999}')).toContain('regular expression');
  });

  it('refuses a document of more than 16 MB', async () => {
    const half = 'x'.repeat(9e6);
    expect((await app.patch(`/books/${kim}?fields=id`, { title: half })).status).toBe(200);
    expect((await app.patch(`/books/${kim}`, { extra: { half } })).status).toBe(413);
    expect((await app.post('/books', { title: half, extra: { half }, writer: ada })).status).toBe(413);
  });

  it.each([{ $inc: 1 }, { $re: '.' }, { a: [{ $fulltext: 'x' }] }, { a: { _bsontype: 'ObjectId' } }])(
    'refuses %j as JSON',
    async (extra) => {
      const { status, body: answer } = await app.patch(`/books/${kim}`, { extra });
      expect([status, answer.errors.extra[0]]).toEqual([422, expect.stringContaining('which MongoDB reserves')]);
    },
  );
});

describe('references', () => {
  it('refuses, cascades, sets null and unlinks as the mapping says', async () => {
    await created(app, '/reviews', { book: kim });
    expect((await app.delete(`/writers/${ada}`)).body.code).toBe('still_referenced');
    for (const path of ['/shelves/A', '/genres/crime', `/books/${kim}`, `/writers/${ada}`])
      expect((await app.delete(path)).status).toBeLessThan(300);
    expect(await collection(app, 'book').find().toArray()).toMatchObject([{ title: 'Emma', shelf: null, genres: [] }]);
    expect(await collection(app, 'review').countDocuments()).toBe(0);
  });

  it('leaves alone a link that asks for no foreign key', async () => {
    const critic = await created(app, '/writers', { name: 'Cyd' });
    await created(app, '/reviews', { book: kim, critic });
    expect((await app.delete(`/writers/${critic}`)).status).toBe(204);
    expect(await collection(app, 'review').distinct('critic')).toEqual([new ObjectId(critic)]);
  });

  it('finds rows through a relation that has too many keys to list', async () => {
    const writer = new ObjectId(ada);
    await collection(app, 'book').insertMany(Array.from({ length: 10_001 }, () => ({ title: 'Same', writer })));
    app.statements.clear();
    expect(await data('/writers?books.title=Same&fields=name')).toEqual([{ id: ada, name: 'Ada' }]);
    expect(await data('/writers?filter[books.title][ne]=Same&fields=name')).toEqual([{ id: bob, name: 'Bob' }]);
    expect(app.statements.join()).toContain('$lookup');
  });
});

describe('hand-written routes', () => {
  it('find what the generated route finds', async () => {
    expect(await titles('sort=-title', '/own')).toEqual(['Kim', 'Emma']);
    expect(await titles('sort=-id&page=2&pageSize=1', '/own')).toEqual(['Emma']);
    expect(await titles(`filter[price][gt]=9.5&writer=${ada}`, '/own')).toEqual(['Kim']);
    expect(await titles(`id=${emma}&writer.name=Bob`, '/own')).toEqual(['Emma']);
    expect(await titles("text=writer.name != 'Bob'", '/own/expression')).toEqual(['Kim']);
  });

  it.each(['price', 'weight', 'writer.name'])('refuse a sort by %s, which em.find would get wrong', async (field) => {
    expect(await refusal(`/own?sort=${field}`)).toContain('on MongoDB this route cannot sort');
  });
});
