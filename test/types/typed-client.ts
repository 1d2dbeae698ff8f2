// Never run: `npm run typecheck` fails if a line under @ts-expect-error compiles, or if any other does not.
/* oxlint-disable typescript/ban-ts-comment -- each line shows its own mistake */
import { createClient, createProviders, type Selected, type Where } from 'nestjs-refine/client';
import { expectTypeOf } from 'vitest';
import type { Api, Book, Writer } from '../client/typed/api.js';

const api = createClient<Api>({ apiUrl: '/api' });

export const conditions: Where<Api['books']>[] = [
  { title: { contains: 'a' }, status: ['draft', 'on sale'], pages: { between: [1, 2] }, price: null },
  { price: { gt: '1.5', lt: 9 }, printedAt: { gte: new Date(), lt: '2026-01-01' }, 'extra.a.b': { gt: 1 } },
  { writer: 1, genres: { ina: ['a'], some: { id: 'a' } }, or: [{ not: { id: 1 } }], title: undefined },
  { writer: { in: [1], full_name: 'Ada', 'address.city': { ne: 'Bath' }, '.match': 'won', books: { _count: 2 } } },
  { chapters: { _count: { gt: 0 } } },
  // @ts-expect-error
  { titel: 'a' },
  // @ts-expect-error
  { isbn: 'not filterable' },
  // @ts-expect-error
  { pages: 'many' },
  // @ts-expect-error
  { pages: null },
  // @ts-expect-error
  { pages: { contains: '1' } },
  // @ts-expect-error
  { status: 'sold' },
  // @ts-expect-error
  { status: { ne: 'draft' } },
  // @ts-expect-error
  { title: { match: 'is not switched on' } },
  // @ts-expect-error
  { writer: { fullName: 'before naming' } },
  // @ts-expect-error
  { writer: { secret_note: 'hidden' } },
  // @ts-expect-error
  { writer: { 'address.street': 'not filterable' } },
  // @ts-expect-error
  { writer: { some: { id: 1 } } },
  // @ts-expect-error
  { chapters: { heading: 'the relation is not filterable' } },
  // @ts-expect-error
  { or: [{ titel: 'a' }] },
];

export async function records(): Promise<object[]> {
  expectTypeOf(await api.books.get(1)).toEqualTypeOf<Book>();
  expectTypeOf<Book>().toEqualTypeOf<{
    id: number;
    title: string;
    status: 'draft' | 'on sale';
    pages: number;
    price: string | null;
    printedAt: string | null;
    isbn: string | null;
    extra: unknown;
    deletedAt: string | null;
    writer: { id: number };
  }>();
  expectTypeOf<Pick<Writer, 'email' | 'address' | 'vault'>>().toEqualTypeOf<{
    email?: string | null;
    address: { city: string; street: string | null } | null;
    vault: { id: number } | null;
  }>();
  expectTypeOf<keyof Writer & ('password' | 'secret_note' | 'books')>().toBeNever();

  expectTypeOf((await api.books.get(1, { include: ['writer'] })).writer).toEqualTypeOf<Writer>();
  expectTypeOf((await api.books.get(1, { include: ['writer.books'] })).writer.books).toEqualTypeOf<Book[]>();
  expectTypeOf((await api.books.list({ fields: ['text', 'writer.full_name', 'genres._count'] })).data).toEqualTypeOf<
    { id: number; text: string | null; writer: { id: number; full_name: string }; _count: { genres: number } }[]
  >();
  const nested = await api.writers.get(1, {
    fields: ['email'],
    include: {
      books: { fields: ['title'], sort: '-pages', limit: 2, filter: { status: 'draft' } },
      'books.chapters': true,
    },
  });
  expectTypeOf(nested).toEqualTypeOf<{
    id: number;
    email?: string | null;
    books: { id: number; title: string; chapters: { id: number; heading: string }[] }[];
  }>();
  expectTypeOf((await api.writers.get(1, { include: ['books._count'] }))._count).toEqualTypeOf<{ books: number }>();
  expectTypeOf((await api.books.get(1, { can: true }))._can).toEqualTypeOf<Record<string, boolean>>();

  const reading = await api.dates.get(1);
  expectTypeOf(reading.host).toEqualTypeOf<{ id: number; full_name: string }>();
  expectTypeOf(reading.previous!.previous).toEqualTypeOf<{ id: number } | null>();
  expectTypeOf(await api.dates.get(1, { fields: ['day'] })).toEqualTypeOf<{ id: number; day: string }>();

  expectTypeOf(await api.then.create({ euros: 1 })).toEqualTypeOf<{ id: number; euros: number }>();
  expectTypeOf((await api.then.list()).data).toEqualTypeOf<{ id: number; cents: number }[]>();
  expectTypeOf((await api.books.list()).total).toEqualTypeOf<number>();
  expectTypeOf((await api.books.list({ total: 'none' })).total).toEqualTypeOf<undefined>();
  for await (const book of api.books.iterate({ fields: ['title'] }))
    expectTypeOf(book).toEqualTypeOf<Selected<Api['books'], 'list', never, 'title'>>();

  // What a result is assigned to does not decide what was asked for.
  // @ts-expect-error
  const included: { writer: Writer } = await api.books.get(1);
  // @ts-expect-error
  const lazy: { text: string | null } = await api.books.get(1);
  // @ts-expect-error
  const permitted: { _can: object } = await api.books.get(1);
  return [included, lazy, permitted];
}

export async function reads(): Promise<void> {
  await api.books.list({
    sort: ['-writer.address.city', 'genres._count'],
    scopes: { long: { least: 1 }, onSale: true },
  });
  await api.books.list({ include: ['writer.books.writer.books.genres'], scopes: ['onSale'], deleted: 'only' });
  // @ts-expect-error
  await api.bookz.list();
  // @ts-expect-error
  await api.books.get('1');
  // @ts-expect-error
  await api.books.list({ wher: {} });
  // @ts-expect-error
  await api.books.list({ where: { id: 1, titel: 'a' }, include: ['writer'] });
  // @ts-expect-error
  await api.books.list({ sort: 'price' });
  // @ts-expect-error
  await api.books.list({ sort: ['id', '-genres.id'] });
  // @ts-expect-error
  await api.books.list({ include: ['writer', 'title'] });
  // @ts-expect-error
  await api.books.list({ include: ['writer.books.autor'] });
  // @ts-expect-error
  await api.books.list({ include: { writer: true, chaptres: true } });
  // @ts-expect-error
  await api.books.list({ include: { writer: { limit: 1 } } });
  // @ts-expect-error
  await api.books.list({ include: { chapters: { limit: 1, filter: { id: 1, headng: 'a' } } } });
  // @ts-expect-error
  await api.writers.list({ fields: ['password'] });
  // @ts-expect-error
  await api.dates.list({ fields: ['host.email'] });
  // @ts-expect-error
  await api.books.list({ scopes: ['long'] });
  // @ts-expect-error
  await api.writers.list({ deleted: 'only' });
}

export async function writes(book: Book): Promise<void> {
  await api.books.create({ title: 'a', writer: { id: 1 }, printedAt: new Date(), chapters: [{ heading: 'a' }] });
  await api.books.update(1, { genres: { add: ['a'], remove: ['b'] }, chapters: { update: [{ id: 1, heading: 'b' }] } });
  await api.books.update(book.id, book);
  await api.writers.create({ full_name: 'a', password: 'a' });
  await api.writers.related(1, 'books').create({ title: 'a' });
  await api.books.attach(1, 'genres', ['a']);
  // @ts-expect-error
  await api.books.create({ title: 'a' });
  // @ts-expect-error
  await api.books.create({ id: 1, title: 'a', writer: 1 });
  // @ts-expect-error
  await api.books.create({ title: 'a', writer: 1, genres: [{ "label (it's shown)": 'not nested' }] });
  // @ts-expect-error
  await api.books.update(1, { isbn: 'immutable' });
  // @ts-expect-error
  await api.books.update(1, { title: null });
  // @ts-expect-error
  await api.books.updateMany([{ title: 'no id' }]);
  // @ts-expect-error
  await api.books.attach(1, 'genres', [1]);
  // @ts-expect-error
  await api.then.create({ cents: 1 });
  // @ts-expect-error
  await api.then.delete(1);
  // @ts-expect-error
  await api.writers.restore(1);
  // @ts-expect-error
  await api.writers.delete(1, { purge: true });
}

export async function actions(): Promise<void> {
  expectTypeOf(await api.books.action('reprint', { id: 1, input: { pages: 1 } })).toEqualTypeOf<Book>();
  expectTypeOf(await api.books.action('find-word', { method: 'GET' })).toEqualTypeOf<
    { word: string; times: number }[]
  >();
  // @ts-expect-error
  await api.books.action('reprnt', { id: 1, input: { pages: 1 } });
  // @ts-expect-error
  await api.books.action('reprint', { id: 1 });
  // @ts-expect-error
  await api.books.action('reprint', { input: { pages: 1 } });
  // @ts-expect-error
  await api.books.action('reprint', { id: 1, input: { pages: '1' } });
  // @ts-expect-error
  await api.books.action('find-word');
}

export async function aggregates(): Promise<void> {
  expectTypeOf(await api.books.aggregate({ groupBy: ['status'] })).toEqualTypeOf<
    { group: { status: 'draft' | 'on sale' }; count: number }[]
  >();
  const groups = await api.books.aggregate({
    groupBy: ['writer', 'printedAt:month', 'writer.address.city'],
    metrics: ['sum:price', 'sum:pages', 'distinct:writer.full_name'],
    having: { count: { gte: 2 }, 'avg:pages': { gt: 1 } },
    sort: ['-sum:price', 'printedAt'],
    limit: 10,
    fill: true,
    labels: true,
  });
  expectTypeOf(groups[0]!).toEqualTypeOf<{
    group: { writer: number; printedAt: string | null; 'writer.address.city': string | null };
    labels: { writer: string | null };
    sum: { price: string | null; pages: number | null };
    distinct: { 'writer.full_name': number };
  }>();
  // @ts-expect-error
  await api.books.aggregate({ groupBy: ['isbn'] });
  // @ts-expect-error
  await api.dates.aggregate({ groupBy: ['day:hour'] });
  // @ts-expect-error
  await api.books.aggregate({ metrics: ['sum:title'] });
  // @ts-expect-error
  await api.books.aggregate({ groupBy: ['status'], sort: 'pages' });
  // @ts-expect-error
  await api.books.aggregate({ having: { pages: { gt: 1 } } });
}

export async function transactions(): Promise<void> {
  const results = await api.$transaction([
    { resource: 'writers', operation: 'create', data: { full_name: 'a' }, as: 'a' },
    { resource: 'books', operation: 'update', id: 1, data: { writer: { $ref: 'a.id' }, genres: [{ $ref: 'a.x' }] } },
    { resource: 'books', operation: 'delete', id: 2 },
  ]);
  expectTypeOf(results).toEqualTypeOf<[Writer, Book, { id: number }]>();
  // @ts-expect-error
  await api.$transaction([{ resource: 'bookz', operation: 'delete', id: 1 }]);
  // @ts-expect-error
  await api.$transaction([{ resource: 'writers', operation: 'create', data: { title: 'a' } }]);
  // @ts-expect-error
  await api.$transaction([{ resource: 'books', operation: 'update', id: 1, data: { pages: 1, titel: 'a' } }]);
  // @ts-expect-error
  await api.$transaction([{ resource: 'writers', operation: 'restore', id: 1 }]);
}

export async function withoutTypes(): Promise<void> {
  const loose = createClient(createProviders({ apiUrl: '/api' }));
  expectTypeOf((await loose.anything!.list({ where: { a: 1 } })).data[0]!.id).toEqualTypeOf<string | number>();
  await loose.$transaction([{ resource: 'anything', operation: 'create', data: { a: 1 } }]);
}
