import { Collection } from '@mikro-orm/core';
import { Entity, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { SetMetadata } from '@nestjs/common';
import { IsString, MaxLength } from 'class-validator';
import { anyone, hasRole, refineEntities, RefineField, RefineResource, Relation, signedIn } from 'nestjs-refine';
import { beforeEach, describe, expect, it } from 'vitest';
import { emptyQuery, type QueryInput } from '../../libs/refine/src/contract/query-input.js';
import type { Caller } from '../../libs/refine/src/contract/rule.js';
import type { Actor } from '../../libs/refine/src/core/actor.js';
import { Executor } from '../../libs/refine/src/core/executor.js';
import type { RequestMetadata } from '../../libs/refine/src/core/request-metadata.js';
import type { InputSource, OperationName, OperationResult } from '../../libs/refine/src/core/requests.js';
import { useApp } from '../support/index.js';

@Entity()
@RefineResource({
  operations: { deleteMany: false },
  access: { read: signedIn, write: hasRole('editor') },
  filterable: ['title', 'publishedAt'],
  sortable: ['title'],
  scopes: { costly: { where: { buyingPrice: { gt: 5 } } } },
})
class Book {
  @PrimaryKey() id!: number;
  @Property({ unique: true }) title!: string;
  @Property({ nullable: true }) publishedAt?: Date;
  @Property({ default: 0 }) @RefineField({ read: hasRole('buyer') }) buyingPrice!: number;
  @Property({ type: 'json', nullable: true }) notes?: unknown;
  @OneToMany(() => Review, 'book') @Relation() bookReviews = new Collection<Review>(this);
}

class ReviewInput {
  @MaxLength(20) @IsString() text!: string;
}

class ReviewOutput {
  @IsString() text!: string;
}

@Entity()
@RefineResource({ access: { read: anyone, write: anyone }, dto: { create: ReviewInput, read: ReviewOutput } })
class Review {
  @PrimaryKey() id!: number;
  @Property() text!: string;
  @Property({ default: false }) isFeatured!: boolean;
  @ManyToOne(() => Book, { nullable: true }) book?: Book;
}

/** Only a guard of its routes would protect it. */
@Entity()
@RefineResource({ decorators: [SetMetadata('staffOnly', true)] })
class Payslip {
  @PrimaryKey() id!: number;
}

const REQUESTS = 40;
const app = useApp({
  entities: [Book, Review, Payslip, ...refineEntities],
  resources: [Book, Review, Payslip],
  refine: {
    auth: { jwt: { secret: 'a-secret-that-is-long-enough-for-hs256' } },
    rateLimit: { requests: REQUESTS },
    cache: true,
    idempotency: true,
    naming: 'snake_case',
    limits: { pageSize: 50, batchItems: 3, bodyDepth: 4 },
  },
});

let callers = 0;
/** Each has an allowance of its own. */
const callerWith = (...roles: string[]): Caller => ({ user: { sub: `user-${++callers}` }, roles });
const STRANGER: Caller = { user: undefined, roles: [] };

/** A whole transport. It checks nothing, and its actor states nothing but who calls. */
function connect(caller: Caller, actor: Partial<Actor> = {}, metadata?: RequestMetadata) {
  const executor = app.app.get(Executor);
  return <K extends OperationName>(name: string, operation: K, input: InputSource<K>): Promise<OperationResult<K>> =>
    executor.execute(
      { resource: executor.pipeline.registry.find(name)!, operation, input, metadata },
      { caller, ...actor },
    );
}

const queryOf = (parts: Partial<QueryInput>) => ({ query: { ...emptyQuery(), ...parts } });
const filterOn = (field: string, value: unknown) =>
  queryOf({ filters: [{ kind: 'test', field, operator: 'eq', value, source: 'filter' }] });
const refusal = (code: string, message: string | RegExp = '') => ({ code, message: expect.stringMatching(message) });

const PUBLISHED = '2020-02-03T00:00:00.000Z';

beforeEach(async () => {
  await app.reset();
  const em = app.em();
  const book = em.create(Book, { title: 'Emma', publishedAt: new Date(PUBLISHED), buyingPrice: 7 });
  em.create(Review, { text: 'Fine', isFeatured: true, book });
  await em.flush();
});

describe('a transport that only calls execute', () => {
  it('reads and writes in the names and values of the API', async () => {
    const send = connect(callerWith('editor'));
    const { record } = await send('books', 'create', { data: { title: 'Persuasion', published_at: PUBLISHED } });
    expect(record).toEqual({ id: 2, title: 'Persuasion', published_at: PUBLISHED, notes: null });
    expect(await send('books', 'count', filterOn('published_at', PUBLISHED))).toBe(2);
  });

  it('cannot run an operation that is off', async () => {
    await expect(connect(callerWith('editor'))('books', 'deleteMany', { ids: [1] })).rejects.toMatchObject(
      refusal('method_not_allowed', 'deleteMany'),
    );
    expect(await app.em().count(Book)).toBe(1);
  });

  it('cannot reach a resource whose guards it has not run', async () => {
    await expect(connect(callerWith())('payslips', 'list', {})).rejects.toMatchObject(refusal('method_not_allowed'));
  });

  it('is bound by rules, before its input is parsed', async () => {
    const input = (): never => expect.unreachable('The input of a refused caller was parsed');
    await expect(connect(STRANGER)('books', 'list', input)).rejects.toMatchObject(refusal('unauthorized'));
    for (const operation of ['create', 'update', 'delete', 'purge', 'createMany', 'updateMany', 'attach'] as const)
      await expect(connect(callerWith())('books', operation, input)).rejects.toMatchObject(refusal('forbidden'));
  });

  it('is bound by field rules', async () => {
    expect(await connect(callerWith())('books', 'read', { id: 1 })).not.toHaveProperty('buying_price');
    expect(await connect(callerWith('buyer'))('books', 'read', { id: 1 })).toHaveProperty('buying_price', 7);
    await expect(
      connect(callerWith('editor'))('books', 'update', { id: 1, data: { buying_price: 1 } }),
    ).rejects.toHaveProperty('errors.buying_price');
  });

  it('is bound by DTOs', async () => {
    const send = connect(STRANGER);
    expect(await send('reviews', 'read', { id: 1 })).toEqual({ id: 1, text: 'Fine' });
    await expect(
      send('reviews', 'create', { data: { text: 'x'.repeat(21), is_featured: true } }),
    ).rejects.toMatchObject({
      code: 'validation_failed',
      errors: { text: [expect.any(String)], is_featured: [expect.any(String)] },
    });
  });

  it('is bound by the lists of what may be filtered and sorted', async () => {
    const send = connect(callerWith('buyer'));
    await expect(send('books', 'list', filterOn('buying_price', 7))).rejects.toMatchObject(
      refusal('invalid_query', 'not filterable'),
    );
    const sort = [{ field: 'published_at', descending: false, source: 'sort' }];
    await expect(send('books', 'list', queryOf({ sort }))).rejects.toMatchObject(
      refusal('invalid_query', 'not sortable'),
    );
  });

  it('is bound by limits', async () => {
    const send = connect(callerWith('editor'));
    const items = ['a', 'b', 'c', 'd'].map((title) => ({ title }));
    const deep = { title: 'Deep', notes: [[[[1]]]] };
    const past = (limit: string) => refusal('limit_exceeded', `limits.${limit}`);
    await expect(send('books', 'list', queryOf({ limit: 51 }))).rejects.toMatchObject(past('pageSize'));
    await expect(send('books', 'createMany', { items })).rejects.toMatchObject(past('batchItems'));
    await expect(send('books', 'create', { data: deep })).rejects.toMatchObject(past('bodyDepth'));
  });

  it('is bound by the rate limit', async () => {
    const send = connect(callerWith());
    for (let sent = 0; sent < REQUESTS; sent++) await send('books', 'count', {});
    await expect(send('books', 'count', {})).rejects.toMatchObject(refusal('too_many_requests'));
  });

  it('is answered from the cache, until a write or unless it asks for fresh data', async () => {
    const editor = callerWith('editor');
    const send = connect(editor);
    await send('books', 'read', { id: 1 });
    app.statements.clear();
    await send('books', 'read', { id: 1 });
    expect(app.statements).toHaveLength(0);
    await connect(editor, {}, { fresh: true })('books', 'read', { id: 1 });
    expect(app.statements).not.toHaveLength(0);
    await send('books', 'update', { id: 1, data: { title: 'Other' } });
    expect(await send('books', 'read', { id: 1 })).toHaveProperty('title', 'Other');
  });

  it('writes once for an idempotency key', async () => {
    const metadata: RequestMetadata = { idempotencyKey: 'first' };
    const send = connect(callerWith(), {}, metadata);
    const first = await send('reviews', 'create', { data: { text: 'Good' } });
    expect(await send('reviews', 'create', { data: { text: 'Good' } })).toEqual(first);
    expect([metadata.replayed, await app.em().count(Review)]).toEqual([true, 2]);
    await expect(send('reviews', 'create', { data: { text: 'Bad' } })).rejects.toMatchObject(
      refusal('idempotency_key_reused'),
    );
  });

  it("gets the database's errors translated", async () => {
    await expect(connect(callerWith('editor'))('books', 'create', { data: { title: 'Emma' } })).rejects.toMatchObject({
      code: 'unique_violation',
      message: expect.not.stringMatching(/insert|constraint|duplicate/i),
    });
  });

  it('can give a precondition, which sees the record as a read does', async () => {
    const send = connect(callerWith('editor'));
    const changed = new Error('It has changed');
    const precondition = async (current: () => Promise<object>): Promise<void> => {
      expect(await current()).toEqual(await send('books', 'read', { id: 1 }));
      throw changed;
    };
    await expect(send('books', 'update', { id: 1, data: { title: 'Other' }, precondition })).rejects.toBe(changed);
    expect(await app.em().count(Book, { title: 'Emma' })).toBe(1);
  });
});

describe.each([
  ['client', 'wire'],
  ['client', 'entity'],
  ['app', 'wire'],
  ['app', 'entity'],
] as const)('the privilege %s with the representation %s', (privilege, representation) => {
  const connected = () => connect(callerWith('editor', 'buyer'), { privilege, representation });
  const [published, price, reviews, featured, date] =
    representation === 'wire'
      ? ['published_at', 'buying_price', 'book_reviews', 'is_featured', PUBLISHED]
      : ['publishedAt', 'buyingPrice', 'bookReviews', 'isFeatured', new Date(PUBLISHED)];
  const outcomeOf = (result: Promise<unknown>): Promise<string> =>
    result.then(
      () => 'done',
      ({ code }: { code: string }) => code,
    );

  it('has the names and the values of its representation', async () => {
    const send = connected();
    const { record } = await send('books', 'create', { data: { title: 'Persuasion', [published]: date, [price]: 2 } });
    expect(record).toEqual({ id: 2, title: 'Persuasion', [published]: date, [price]: 2, notes: null });
    expect(await send('books', 'count', filterOn(published, date))).toBe(2);
    expect(await send('books', 'count', queryOf({ scopes: [{ name: 'costly', params: {} }] }))).toBe(1);
    await expect(send('books', 'update', { id: 1, data: { [published]: 'soon' } })).rejects.toHaveProperty([
      'errors',
      published,
    ]);
  });

  it('is bound by DTOs, lists, limits and `operations` only as a client', async () => {
    const send = connected();
    const isApp = privilege === 'app';
    const book = await send('books', 'read', {
      id: 1,
      ...queryOf({ includes: [{ path: reviews, source: 'include' }] }),
    });
    expect(book[reviews]).toEqual([isApp ? expect.objectContaining({ [featured]: true }) : { id: 1, text: 'Fine' }]);
    expect([
      await outcomeOf(send('books', 'list', filterOn(price, 7))),
      await outcomeOf(send('books', 'list', queryOf({ limit: 51 }))),
      await outcomeOf(send('books', 'deleteMany', { ids: [] })),
    ]).toEqual(isApp ? ['done', 'done', 'done'] : ['invalid_query', 'limit_exceeded', 'method_not_allowed']);
  });

  it("is bound by the caller's rules", async () => {
    const send = connect(callerWith(), { privilege, representation });
    expect(await send('books', 'read', { id: 1 })).not.toHaveProperty(price);
    await expect(send('books', 'delete', { id: 1 })).rejects.toMatchObject(refusal('forbidden'));
  });
});
