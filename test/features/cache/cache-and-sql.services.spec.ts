import { RequestContext } from '@mikro-orm/core';
import { Entity, Formula, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import type { SqlEntityManager } from '@mikro-orm/sql';
import { CacheService, RefineResource } from 'nestjs-refine';
import { beforeEach, expect, it } from 'vitest';
import { describeOnAdapters, useApp } from '../../support/index.js';
import { executeOn } from '../../support/postgres-server.mjs';

@Entity()
@RefineResource()
class Sale {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'integer' }) amount!: number;
}

@Entity()
@RefineResource()
class Till {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Formula('(select max(amount) from sale)', { type: 'integer' }) amount!: number;
}

@Entity({ expression: 'select max(amount) as amount from sale' })
@RefineResource()
class Peak {
  @Property({ type: 'integer' }) amount!: number;
}

@Entity({ view: true, expression: "select current_setting('app.tenant', true) as name" })
@RefineResource()
class Tenant {
  @PrimaryKey() name!: string;
}

describeOnAdapters('the cache and SQL', (adapter) => {
  const app = useApp({
    adapter,
    resources: [Sale, Till, Peak, Tenant],
    refine: {
      cache: { ttl: 3600 },
      auth: {
        authenticate({ headers }) {
          const tenant = headers['x-tenant'] as string | undefined;
          if (tenant) RequestContext.getEntityManager()!.setSessionContext({ variables: { 'app.tenant': tenant } });
          return { sub: 'clerk' };
        },
      },
    },
  });
  const em = () => app.em() as SqlEntityManager;
  const amounts = () =>
    Promise.all(['/sales', '/tills', '/peaks'].map(async (path) => (await app.get(path)).body.data[0].amount));

  beforeEach(async () => {
    await app.reset();
    await app.sql('insert into sale (amount) values (1); insert into till (id) values (1)');
    await amounts();
  });

  it.each<[string, () => Promise<unknown>]>([
    ['a route', () => app.patch('/sales/1', { amount: 2 })],
    ['a builder', () => em().createQueryBuilder(Sale).update({ amount: 2 }).execute()],
    ['a statement', () => em().execute('/* by hand */ UPDATE public.sale SET amount = 2')],
    ['another spelling of the table', () => em().execute('update only SALE set amount = 2')],
    ['a second statement', () => em().execute('delete from till where id = 9; update sale set amount = 2')],
    ['a statement behind a select', () => em().execute('select 1; update sale set amount = 2')],
    ['a common table expression', () => em().execute('with x as (update sale set amount = 2 returning id) table x')],
    [
      'a savepoint, with a read before the commit',
      () =>
        em().transactional(async (outer) => {
          await outer.transactional((inner) => inner.nativeUpdate(Sale, {}, { amount: 2 }));
          await amounts();
        }),
    ],
  ])('drops a table, and the formulas and views over it, after a write by %s', async (_how, write) => {
    await write();
    expect(await amounts()).toEqual([2, 2, 2]);
  });

  it('misses a write from outside until it is cleared', async () => {
    await executeOn(app.orm.config.get('clientUrl')!, 'update sale set amount = 2');
    expect(await amounts()).toEqual([1, 1, 1]);
    await app.app.get(CacheService).clear(Sale);
    expect(await amounts()).toEqual([2, 2, 2]);
  });

  it('keeps apart the session contexts that row-level security reads', async () => {
    for (const name of ['north', 'south', 'north'])
      expect((await app.get('/tenants', { headers: { 'x-tenant': name } })).body.data).toMatchObject([{ name }]);
  });
});
