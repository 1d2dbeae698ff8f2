import { EntityManager } from '@mikro-orm/core';
import { Entity, ManyToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import type { SqlEntityManager } from '@mikro-orm/sql';
import { Controller, Get, Inject, Query, Req } from '@nestjs/common';
import {
  anyoneWhere,
  QueryChecker,
  RefineField,
  RefineQuery,
  RefineResource,
  type CheckedQuery,
  type RefineRequest,
} from 'nestjs-refine';
import { beforeAll, expect, it } from 'vitest';
import { idsOf, insert, readerOf } from '../../query/reading/rows.js';
import { describeOnAdapters, useApp } from '../../support/index.js';

const ODD = `it's ? ?? \\? [::alias::]`;

@Entity()
@RefineResource({ filterable: 'all', sortable: 'all', access: { read: anyoneWhere({ open: true }) } })
class Shop {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'string' }) name!: string;
  @Property({ type: 'boolean' }) open!: boolean;
}

@Entity()
@RefineResource({
  filterable: 'all',
  sortable: 'all',
  relations: 'all',
  limits: { unpagedRows: 3 },
  access: { read: anyoneWhere({ listed: true }) },
})
class Product {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'string' }) name!: string;
  @Property({ type: 'integer', nullable: true }) price?: number;
  @Property({ type: 'integer' }) @RefineField({ groups: ['staff'] }) cost!: number;
  @Property({ type: 'boolean' }) listed!: boolean;
  @ManyToOne(() => Shop) shop!: Shop;
}

@Entity()
@RefineResource({ access: { read: () => true } })
class Order {
  @PrimaryKey({ type: 'integer' }) id!: number;
}

@Controller('own')
class OwnController {
  constructor(
    @Inject(EntityManager) private readonly em: SqlEntityManager,
    @Inject(QueryChecker) private readonly queries: QueryChecker,
  ) {}

  @Get('find')
  async find(@RefineQuery(Product) query: CheckedQuery<Product>) {
    const [data, total] = await this.em.fork().findAndCount(Product, query.where, query.findOptions());
    return { data, total };
  }

  @Get('build')
  async build(@RefineQuery(Product, { ignore: ['below'] }) query: CheckedQuery<Product>, @Query('below') below = '99') {
    const builder = this.em
      .fork()
      .createQueryBuilder(Product, 'p')
      .where({ id: { $lt: Number(below) } });
    const [data, total] = await query.applyTo(builder).getResultAndCount();
    return { data, total };
  }

  @Get('filter-only')
  filterOnly(@RefineQuery(Product, { dialect: 'simple-rest' }) query: CheckedQuery<Product>) {
    const builder = this.em
      .fork()
      .createQueryBuilder(Product, 'p')
      .select('p.id')
      .join('p.shop', 's')
      .orderBy({ id: 'desc' });
    return query.applyTo(builder, ['filter']).execute();
  }

  @Get('expression')
  async expression(@Query('text') text: string, @Req() request: RefineRequest) {
    return this.em
      .fork()
      .find(Product, await this.queries.expression(Product, text, request), { orderBy: { id: 'asc' } });
  }

  @Get('orders')
  orders(@RefineQuery(Order) query: CheckedQuery<Order>) {
    return this.em.fork().find(Order, query.where);
  }
}

describeOnAdapters('hand-written routes', (adapter) => {
  const authenticate = ({ headers }: RefineRequest) =>
    headers.authorization ? { sub: 1, roles: ['staff'] } : undefined;
  const app = useApp({
    adapter,
    resources: [Shop, Product, Order],
    controllers: [OwnController],
    refine: { auth: { authenticate } },
  });
  const { body, data, ids, refusal } = readerOf(app);
  beforeAll(async () => {
    await insert(app, Shop, [
      { id: 1, name: 'North', open: true },
      { id: 2, name: 'East', open: true },
      { id: 3, name: 'Closed', open: false },
    ]);
    await insert(app, Product, [
      { id: 1, name: 'Cup', price: 5, cost: 1, listed: true, shop: 1 },
      { id: 2, name: ODD, price: 9, cost: 2, listed: true, shop: 2 },
      { id: 3, name: 'Pot', cost: 3, listed: true, shop: 3 },
      { id: 4, name: 'Unlisted', price: 5, cost: 4, listed: false, shop: 1 },
      { id: 5, name: 'Pan', price: 7, cost: 5, listed: true, shop: 1 },
    ]);
  });

  it.each([
    ['', [1, 2, 3, 5]],
    ['filter[price][ne]=5&sort=-price', [3, 2, 5]],
    ['sort=shop.name&page=2&pageSize=2', [5, 3]],
    ["where=shop.name == 'Closed' or price < 6", [1]],
    [`name=${encodeURIComponent(ODD)}`, [2]],
    ['filter[id][in]=', []],
    ['limit=0', []],
    ['shop=1&pagination=false', [1, 5]],
  ])('finds and builds what the generated route finds for "%s"', async (query, expected) => {
    const { total } = await body(`/products?${query}`);
    for (const path of ['/products', '/own/find', '/own/build']) {
      const answer = await body(`${path}?${query}`);
      expect([idsOf(answer.data), answer.total], path).toEqual([expected, total]);
    }
  });

  it.each(['/own/find', '/own/build'])('%s loads only the fields that are asked for and may be read', async (path) => {
    expect(await data(`${path}?fields=name&id=1`)).toEqual([{ id: 1, name: 'Cup' }]);
    expect(await data(`${path}?id=1`)).toEqual([{ id: 1, name: 'Cup', price: 5, listed: true, shop: 1 }]);
    expect((await app.get(`${path}?id=1`, { token: 'staff' })).body.data[0].cost).toBe(1);
  });

  it('joins the to-one relations that the caller may read', async () => {
    const answer = await app.get('/own/build?fields=shop.name&id=1&id=3');
    expect(answer.body.data).toMatchObject([{ id: 1, shop: { id: 1, name: 'North' } }, { id: 3 }]);
    expect(answer.text).not.toContain('Closed');
  });

  it("keeps the builder's own conditions, joins and order", async () => {
    expect(await ids('/own/build?below=3&sort=-id')).toEqual([2, 1]);
    expect(await ids('/own/filter-only?shop.name_like=or&_start=0&_end=1')).toEqual([5, 1]);
  });

  it('turns an expression into a condition for the caller', async () => {
    expect(await ids('/own/expression?text=price <= 7')).toEqual([1, 5]);
    expect(await refusal('/own/expression?text=cost > 1')).toMatch(/position 1.*no field "cost"/);
  });

  it('refuses what the rules refuse', async () => {
    expect((await app.get('/own/orders')).status).toBe(401);
    expect((await app.get('/own/orders', { token: 'staff' })).status).toBe(200);
  });

  it('refuses what it cannot serve', async () => {
    expect(await refusal('/own/find?below=3')).toContain('below');
    expect(await refusal('/own/find?cost=1')).toContain('cost');
    expect(await refusal('/own/find?include=shop')).toContain('include');
    expect(await refusal('/own/find?cursor=')).toContain('cursor');
    expect(await refusal('/own/find?can=true')).toContain('can');
    expect((await app.get('/own/find?pagination=false')).body.message).toContain('limits.unpagedRows');
  });
});
