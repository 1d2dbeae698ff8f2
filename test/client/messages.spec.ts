import { Collection } from '@mikro-orm/core';
import { Entity, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { ConflictException } from '@nestjs/common';
import { Length, Matches, Min } from 'class-validator';
import {
  anyone,
  type CreateContext,
  Filterable,
  hasRole,
  RefineField,
  refineEntities,
  RefineHooks,
  RefineResource,
  Relation,
  where,
  withReason,
} from 'nestjs-refine';
import { type ApiError, createProviders } from 'nestjs-refine/client';
import { beforeAll, describe, expect, it } from 'vitest';
import { useApp } from '../support/index.js';

@Entity()
@RefineResource({
  label: 'Orders',
  access: {
    read: anyone,
    create: anyone,
    update: withReason(where({ isSent: false }), 'A sent order cannot be changed'),
    delete: hasRole('admin'),
  },
})
class SalesOrder {
  @PrimaryKey() id!: number;
  @Property() @RefineField({ label: 'Order number' }) @Matches(/^[A-Z]+$/) @Length(2, 5) refCode!: string;
  @Property({ type: 'integer', default: 1 }) @Filterable() boxCount!: number;
  @Property({ type: 'boolean', default: false }) isSent!: boolean;

  @OneToMany(() => OrderLine, (line) => line.order, { orphanRemoval: true })
  @Relation({ nested: true })
  lines = new Collection<OrderLine>(this);
}

@Entity()
@RefineResource({ access: { read: anyone, write: anyone } })
class OrderLine {
  @PrimaryKey() id!: number;
  @ManyToOne(() => SalesOrder) @Relation() order!: SalesOrder;
  @Property({ type: 'integer' }) @Min(1) unitPrice!: number;
}

@RefineHooks(SalesOrder)
class OrderHooks {
  beforeCreate({ input }: CreateContext<SalesOrder>): void {
    if (input.refCode === 'LATE') throw new ConflictException('The books are closed: ask for month=13');
  }
}

const app = useApp({
  entities: refineEntities,
  resources: [SalesOrder, OrderLine],
  providers: [OrderHooks],
  refine: {
    limits: { batchItems: 3, bodyBytes: 2048 },
    auth: {
      jwt: { secret: 'a secret that only this test knows, and long enough' },
      login: { check: ({ password }) => (password === 'right' ? { sub: 1 } : undefined), throttle: { attempts: 1 } },
    },
  },
});

const resource = 'sales-orders';
let providers: ReturnType<typeof createProviders>;
const create = (variables: object) => providers.dataProvider.create({ resource, variables });
const list = (asked: object) => providers.dataProvider.getList({ resource, ...asked });
const failureOf = (attempt: Promise<unknown>) => attempt.then(expect.unreachable, (error) => error as ApiError);

beforeAll(async () => {
  providers = createProviders({ apiUrl: app.url });
  await providers.authProvider.login({ email: 'ann@example.com', password: 'right' });
  await create({ refCode: 'OPEN', lines: [{ unitPrice: 1 }, { unitPrice: 2 }] });
  await create({ refCode: 'SENT', isSent: true });
});

describe("an error's message is for the user", () => {
  it.each<[string, () => Promise<unknown>]>([
    ['Box count must not be empty', () => create({ refCode: 'AB', boxCount: null })],
    ['Order number is not in the expected format', () => create({ refCode: 'ab' })],
    ['Order number must be at most 5 characters', () => create({ refCode: 'ABCDEF' })],
    ['Unit price of item 1 of Lines must be at least 1', () => create({ refCode: 'AB', lines: [{ unitPrice: 0 }] })],
    [
      'The filter on Box count must be a whole number, not "many"',
      () => list({ filters: [{ field: 'boxCount', operator: 'eq', value: 'many' }] }),
    ],
    ['One of the filters cannot be used here', () => list({ filters: [{ field: 'no', operator: 'eq', value: 1 }] })],
    ['The records cannot be sorted in this way', () => list({ sorters: [{ field: 'no', order: 'asc' }] })],
    ['This page asked for something that the server does not offer', () => list({ meta: { include: ['no'] } })],
    ['A page can show at most 1,000 records', () => list({ pagination: { pageSize: 5000 } })],
    [
      'At most 3 records can be handled at once',
      () => providers.dataProvider.createMany({ resource, variables: Array(4).fill({ refCode: 'AB' }) }),
    ],
    ['At most 2 kB can be saved at once', () => create({ refCode: 'A'.repeat(3000) })],
    ['This does not exist. It may have been deleted', () => providers.dataProvider.getOne({ resource, id: 9 })],
    ['You may not delete Orders', () => providers.dataProvider.deleteOne({ resource, id: 1 })],
    ['The books are closed: ask for month=13', () => create({ refCode: 'LATE' })],
  ])('%s', async (message, attempt) => {
    expect((await failureOf(attempt())).message).toBe(message);
  });

  it("keeps the code, and the server's own words for the programmer", async () => {
    expect(await failureOf(list({ pagination: { pageSize: 5000 } }))).toMatchObject({
      code: 'limit_exceeded',
      detail: expect.stringContaining('limits.pageSize'),
    });
  });

  it('counts a line by its place in the form, though only its change was sent', async () => {
    const { data: original } = await providers.dataProvider.getOne({ resource, id: 1, meta: { include: ['lines'] } });
    const variables = { lines: [original.lines[0], { ...original.lines[1], unitPrice: 0 }] };
    const failure = await failureOf(providers.dataProvider.update({ resource, id: 1, variables, meta: { original } }));
    expect(failure.message).toBe('Unit price of item 2 of Lines must be at least 1');
  });

  it("gives the rule's reason for an edit form that is refused", async () => {
    const path = `${resource}/form/2`;
    expect(await providers.errorOf(await providers.fetch(path), path)).toMatchObject({
      statusCode: 403,
      message: 'A sent order cannot be changed',
    });
  });

  it('tells a long wait in minutes', async () => {
    const guess = () => providers.authProvider.login({ email: 'bob@example.com', password: 'wrong' });
    await guess();
    expect((await guess()).error?.message).toBe('Too many failed attempts. Try again in 15 minutes');
  });

  it('says what to do when a proxy answers, or nobody does', async () => {
    const through = (fetch: () => Promise<Response>) =>
      failureOf(createProviders({ apiUrl: app.url, fetch }).dataProvider.getList({ resource }));
    expect((await through(async () => new Response('<h1>Bad Gateway</h1>', { status: 502 }))).message).toBe(
      'Something went wrong on the server. Try again',
    );
    expect((await through(() => Promise.reject(new TypeError('Failed to fetch')))).message).toBe(
      'The server cannot be reached. Check the connection, and try again.',
    );
  });
});
