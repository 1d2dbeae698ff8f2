import { EntityManager } from '@mikro-orm/core';
import type { MongoEntityManager } from '@mikro-orm/mongodb';
import { Inject, Injectable } from '@nestjs/common';
import {
  FieldError,
  getResourceToken,
  refineEntities,
  RefineHooks,
  type ResourceService,
  Transactions,
} from 'nestjs-refine';
import { beforeEach, expect, it } from 'vitest';
import { useApp } from '../../support/index.js';
import { Book, collection, created, LIBRARY, Shelf, Writer } from '../../fixtures/library.js';

let onShelf: (em: MongoEntityManager, writers: ResourceService<Writer>) => Promise<unknown>;

@Injectable()
@RefineHooks(Shelf)
class ShelfHooks {
  constructor(
    @Inject(EntityManager) private readonly em: MongoEntityManager,
    @Inject(getResourceToken(Writer)) private readonly writers: ResourceService<Writer>,
  ) {}

  async afterCreate() {
    await onShelf(this.em, this.writers);
  }
}

@Injectable()
@RefineHooks(Book)
class BookHooks {
  beforeUpdate({ input, previous }: { input: Partial<Book>; previous: Book }) {
    input.copies = previous.copies + 1;
  }
}

const app = useApp({
  ...LIBRARY,
  entities: [...LIBRARY.entities, ...refineEntities],
  providers: [ShelfHooks, BookHooks],
  refine: { idempotency: true },
});
const names = async () => (await collection(app, 'writer').find().sort('name').toArray()).map(({ name }) => name);
const together = <T>(count: number, send: (index: number) => Promise<T>) =>
  Promise.all(Array.from({ length: count }, (_, index) => send(index)));
const ignore = () => undefined;

beforeEach(() => app.reset());

it('makes writes of one record wait for each other, and loses none', async () => {
  const writer = await created(app, '/writers', { name: 'Ada' });
  const id = await created(app, '/books', { title: 'Emma', writer });
  const answers = await together(12, (index) =>
    app.patch(`/books/${id}`, { weight: index }, { headers: index % 2 ? { 'Idempotency-Key': `k${index}` } : {} }),
  );
  expect(answers.map(({ status }) => status)).toEqual(Array(12).fill(200));
  const stored = await collection(app, 'book').findOne();
  expect(stored).toMatchObject({ copies: 12 });
  expect(stored).not.toHaveProperty('_refineLock');
});

it('names every refused row of an import, also after a duplicate key has ended the transaction', async () => {
  await created(app, '/writers', { name: 'Ada', email: 'a' });
  const raw = 'name,email\nB,b\nC,a\nD,d\nE,b\n';
  const { body } = await app.request('POST', '/writers/import', { raw, headers: { 'Content-Type': 'text/csv' } });
  expect(body.rows).toMatchObject([3, 5].map((row) => ({ row, message: 'is already taken' })));
  expect(await names()).toEqual(['Ada']);
});

it('gives a unique value to one of several racing creates', async () => {
  const answers = await together(8, () => app.post('/writers', { name: 'Ada', email: 'a' }));
  expect(answers.map(({ status }) => status).sort((a, b) => a - b)).toEqual([201, ...Array(7).fill(409)]);
});

it('never keeps a link to a record that is deleted at the same time', async () => {
  for (let round = 0; round < 15; round++) {
    const writer = await created(app, '/writers', { name: 'Ada' });
    const [link, removal] = await Promise.all([
      app.post('/books', { title: 'Emma', writer }),
      app.delete(`/writers/${writer}`),
    ]);
    expect([link.status, removal.body?.code]).toEqual(
      link.status === 201 ? [201, 'still_referenced'] : [422, undefined],
    );
  }
});

it('undoes only the nested transaction that fails, with its callbacks', async () => {
  const committed: string[] = [];
  const transactions = app.app.get(Transactions);
  onShelf = async (em, writers) => {
    await writers.create({ name: 'Kept', email: 'a' });
    await writers.create({ name: 'Twin', email: 'a' }).catch(ignore);
    for (const name of ['Undone', 'Later'])
      await em
        .transactional(async () => {
          await writers.create({ name });
          transactions.afterCommit(() => committed.push(name));
          if (name === 'Undone') throw new FieldError('name', 'is wrong');
        })
        .catch(ignore);
  };
  expect((await app.post('/shelves', { code: 'A' })).status).toBe(201);
  expect([await names(), committed]).toEqual([['Kept', 'Later'], ['Later']]);
  expect(await collection(app, 'shelf').countDocuments()).toBe(1);
});

it('gives a 503 rather than repeat a write on a document that has changed since', async () => {
  await created(app, '/writers', { name: 'Ada', email: 'a' });
  onShelf = async (em, writers) => {
    await em.nativeUpdate(Writer, { email: 'a' }, { name: 'Ours' });
    // The server has ended the transaction here, and so let go of its locks.
    await writers.create({ name: 'Twin', email: 'a' }).catch(ignore);
    await collection(app, 'writer').updateOne({}, { $set: { name: 'Theirs' } });
  };
  expect((await app.post('/shelves', { code: 'A' })).body).toMatchObject({ statusCode: 503, code: 'write_conflict' });
  expect([await names(), await collection(app, 'shelf').countDocuments()]).toEqual([['Theirs'], 0]);
});

it("keeps a command of the driver's own, and stores nothing where it would have to be repeated", async () => {
  const insertRaw = (em: MongoEntityManager, name: string) =>
    em.getCollection('writer').insertOne({ name, email: name }, { session: em.getTransactionContext() });
  onShelf = (em) => insertRaw(em, 'Raw');
  expect((await app.post('/shelves', { code: 'A' })).status).toBe(201);
  onShelf = async (em, writers) => {
    await insertRaw(em, 'Lost');
    await writers.create({ name: 'Twin', email: 'Raw' }).catch(ignore);
  };
  const { body } = await app.post('/shelves', { code: 'B' });
  expect(body).toMatchObject({ statusCode: 400, message: expect.stringContaining('MongoDB cannot undo') });
  expect([await names(), await collection(app, 'shelf').countDocuments()]).toEqual([['Raw'], 1]);
});

it("joins a transaction of the app's, which fails whole after a write of ours has failed", async () => {
  const writers = app.app.get<ResourceService<Writer>>(getResourceToken(Writer)).asSystem();
  await app.em().transactional(() => writers.create({ name: 'Ada', email: 'a' }));
  const swallowing = app.em().transactional(async () => {
    await writers.create({ name: 'Bob' });
    await writers.create({ name: 'Twin', email: 'a' }).catch(ignore);
  });
  await expect(swallowing).rejects.toThrow('MongoDB cannot undo');
  expect(await names()).toEqual(['Ada']);
});
