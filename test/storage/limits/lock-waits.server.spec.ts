import type { Ref } from '@mikro-orm/core';
import { Entity, ManyToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { type CreateContext, RefineHooks, RefineResource, Relation } from 'nestjs-refine';
import { beforeAll, expect, it, onTestFinished } from 'vitest';
import { type Answer, DATABASE, describeOnAdapters, MYSQL_FAMILY, useApp } from '../../support/index.js';
import { otherSession } from './other-session.js';

const limits = { statementMs: 500 };

@Entity()
@RefineResource({ limits })
class Shelf {
  @PrimaryKey() id!: number;
  @Property() label!: string;
}

@Entity()
@RefineResource({ limits })
class Book {
  @PrimaryKey() id!: number;
  @Property({ unique: true }) title!: string;
  @ManyToOne(() => Shelf, { ref: true }) @Relation() shelf!: Ref<Shelf>;
}

@Entity()
@RefineResource({ limits })
class Visit {
  @PrimaryKey() id!: number;
  @Property() reason!: string;
}

@RefineHooks(Visit)
class VisitHooks {
  async afterCreate({ em, input }: CreateContext<Visit>) {
    if (input.reason === 'wait') await new Promise((resolve) => setTimeout(resolve, 2 * limits.statementMs));
    await em.nativeUpdate(Shelf, { id: 1 }, { label: input.reason });
  }
}

describeOnAdapters('a write that waits for a lock', (adapter) => {
  const app = useApp({ adapter, resources: [Shelf, Book, Visit], providers: [VisitHooks] });
  beforeAll(async () => {
    await app.post('/shelves', { label: 'first' });
    await app.post('/books', { title: 'stored', shelf: 1 });
  });

  const book = { title: 'new', shelf: 1 };
  const creates = () => [
    () => app.post('/books', book),
    () => app.post('/books/batch', [book, { ...book, title: 'newer' }]),
    () => app.post('/books?onConflict=update&key=title', book),
    () => app.post('/books/import', undefined, { raw: 'title,shelf\nnew,1', headers: { 'content-type': 'text/csv' } }),
  ];

  /** Each is refused while the locks are still held, and has stored nothing. */
  async function expectEnded(hold: () => Promise<() => Promise<unknown>>, writes: (() => Promise<Answer>)[]) {
    const before = await app.db.everything();
    const release = await hold();
    const answers: Answer[] = [];
    try {
      for (const write of writes) answers.push(await write());
    } finally {
      await release();
    }
    const refusal = [400, expect.stringMatching(/waited for a lock.*limits\.statementMs/)];
    expect(answers.map(({ status, body }) => [status, body.message])).toEqual(writes.map(() => refusal));
    expect(await app.db.everything()).toEqual(before);
  }

  const holding = (statement: string, inMongoDb?: [collection: string, command: object]) => async () => {
    const other = await otherSession(app.orm.config.get('clientUrl')!);
    if (DATABASE !== 'mongodb') {
      for (const text of ['begin', statement]) await other.sql(text);
      return other.close;
    }
    const session = other.mongo.startSession();
    session.startTransaction();
    const [collection, command] = inMongoDb!;
    await other.mongo
      .db(app.orm.config.get('dbName'))
      .collection(collection)
      .bulkWrite([command as never], { session });
    return () => session.abortTransaction().then(other.close);
  };

  it('ends on a locked parent, in a hook too', () =>
    expectEnded(
      holding('select id from shelf for update', ['shelf', { updateMany: { filter: {}, update: { $set: { x: 1 } } } }]),
      [...creates(), () => app.post('/visits', { reason: 'tidy' }), () => app.patch('/shelves/1', { label: 'new' })],
    ));

  it('ends on a unique key that is not committed', () =>
    expectEnded(
      holding("insert into book (title, shelf_id) values ('new', 1)", ['book', { insertOne: { title: 'new' } }]),
      [...creates(), () => app.patch('/books/1', { title: 'new' })],
    ));

  if (DATABASE !== 'mongodb')
    it('ends on a locked table', () =>
      expectEnded(holding(MYSQL_FAMILY ? 'lock tables book read' : 'lock book in share mode'), [
        ...creates(),
        () => app.patch('/books/1', { title: 'new' }),
        () => app.delete('/books/1'),
      ]));

  if (DATABASE === 'postgres')
    it('ends at the commit, on a key that is checked only then', async () => {
      await app.sql('alter table shelf add constraint late unique (label) deferrable initially deferred');
      onTestFinished(async () => {
        await app.sql('alter table shelf drop constraint late');
      });
      await expectEnded(holding("insert into shelf (label) values ('new')"), [
        () => app.post('/shelves', { label: 'new' }),
        () => app.post('/shelves/batch', [{ label: 'new' }, { label: 'newer' }]),
      ]);
    });

  it('lets a transaction of quick statements last longer', async () => {
    expect((await app.post('/visits', { reason: 'wait' })).status).toBe(201);
  });
});
