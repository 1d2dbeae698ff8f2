import type { Opt, Rel } from '@mikro-orm/core';
import { Entity, ManyToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { RefineResource } from 'nestjs-refine';
import { afterAll, beforeEach, describe, expect, it, vi } from 'vitest';
import { createDatabase } from '../../support/database.js';
import { type TestApp, useApp } from '../../support/index.js';
import { startPgBouncer } from '../../support/pgbouncer.js';
import { executeOn } from '../../support/postgres-server.mjs';

@Entity()
@RefineResource()
class Shop {
  @PrimaryKey() id!: number;
}

@Entity()
@RefineResource({ filterable: 'all', relations: 'all' })
class Ticket {
  @PrimaryKey() id!: number;
  @Property({ index: true }) status!: string;
  @Property({ type: 'string', unique: true, nullable: true }) code?: string;
  @Property({ type: 'integer', index: true }) desk: number & Opt = 0;
  @Property({ type: 'integer' }) seats: number & Opt = 1;
  @ManyToOne(() => Shop, { nullable: true }) shop?: Rel<Shop>;
}

const entities = [Shop, Ticket];
const compiled = { compiled: true };
/** With one connection, the test's own statements see the session that the app uses. */
const oneConnection = { pool: { min: 1, max: 1 } };

async function repeat(times: number, action: (index: number) => Promise<unknown>) {
  for (let index = 0; index < times; index++) await action(index);
}

async function prepared(t: TestApp, fragment = '') {
  const all = await t.sql<{ statement: string }>('select statement from pg_prepared_statements');
  return all.filter(({ statement }) => statement.includes(fragment));
}

async function ok(answer: ReturnType<TestApp['get']>) {
  const { status, body, text } = await answer;
  expect(status, text).toBeLessThan(300);
  return body;
}

describe.each([true, false])('a migration that runs ahead of the app, with compiled: %s', (isCompiled) => {
  const t = useApp({ entities, refine: { postgres: { compiled: isCompiled } } });
  beforeEach(() => t.reset());

  it('may widen keys and numbers', async () => {
    await t.sql('alter table shop alter id type bigint');
    await t.sql(
      'alter table ticket alter id type bigint, alter shop_id type bigint, alter desk type numeric(12, 1), alter seats type bigint',
    );
    expect((await ok(t.post('/shops', {}))).data).toEqual({ id: 1 });
    const ticket = { id: 1, status: 'open', code: null, desk: 7, seats: 1, shop: { id: 1 } };
    expect((await ok(t.post('/tickets', { status: 'open', desk: 7, shop: 1 }))).data).toEqual(ticket);
    expect((await ok(t.patch('/tickets/1', { seats: 2, shop: 1 }))).data).toEqual({ ...ticket, seats: 2 });
    expect((await ok(t.get('/tickets?include=shop'))).data).toEqual([{ ...ticket, seats: 2 }]);
    await ok(t.delete('/tickets/1'));
    expect(await t.sql('select id from ticket')).toEqual([]);
  });

  it('may add a column whose domain is not null and has a default', async () => {
    const batch = [{ status: 'a' }, { status: 'b' }];
    await repeat(6, () => ok(t.post('/tickets/batch', batch)));
    await t.sql('create domain priority as int not null default 3');
    await t.sql('alter table ticket add priority priority');
    expect((await ok(t.post('/tickets/batch', batch))).data).toMatchObject(batch);
    expect(await t.sql('select priority, count(*)::int from ticket group by 1')).toEqual([{ priority: 3, count: 14 }]);
  });
});

describe('prepared statements', () => {
  const t = useApp({ entities, orm: oneConnection, refine: { postgres: compiled } });
  beforeEach(() => t.reset());

  it('are kept for values that are evenly spread, and not for skewed ones', async () => {
    await t.sql(`insert into ticket (status, desk, seats)
      select case when n > 19995 then 'rare' else 'common' end, n % 200, 1 from generate_series(1, 20000) n`);
    await t.sql('analyze ticket');
    await repeat(12, (index) => ok(t.get(`/tickets?desk=${index}&total=none`)));
    await repeat(12, () => ok(t.get('/tickets?status=common&total=none')));
    expect(await prepared(t, '"desk" =')).toHaveLength(1);
    expect(await prepared(t, '"status" =')).toEqual([]);

    // The generic plan would walk the primary key through the whole table.
    const scans = async () => {
      await t.sql('select pg_stat_force_next_flush()');
      const [row] = await t.sql(
        "select idx_scan::int from pg_stat_user_indexes where indexrelname = 'ticket_status_index'",
      );
      return row!.idx_scan as number;
    };
    const before = await scans();
    expect((await ok(t.get('/tickets?status=rare&total=none'))).data).toHaveLength(5);
    expect(await scans()).toBe(before + 1);
  });

  it('outlive a change of a column that they select, compare or insert', async () => {
    const use = async (code: string) => {
      await ok(t.post('/shops', {}));
      const { data } = await ok(t.post('/tickets', { status: 'open', code, seats: 4, shop: 1 }));
      expect(data).toMatchObject({ status: 'open', code, seats: 4 });
      expect((await ok(t.get(`/tickets/${data.id}`))).data).toEqual(data);
      expect((await ok(t.get(`/tickets?code=${code}`))).data).toEqual([data]);
      await ok(t.post('/tickets?onConflict=ignore&key=code', { status: 'open', code }));
    };
    const uuid = (index: number) => `${String(index).padStart(8, '0')}-0000-4000-8000-000000000000`;
    await repeat(8, (index) => use(uuid(index)));
    expect(await prepared(t, '"code" =')).not.toEqual([]);
    expect(await prepared(t, 'insert into "ticket"')).not.toEqual([]);

    await t.sql("create type status as enum ('open')");
    await t.sql(
      'alter table ticket alter seats type bigint, alter code type uuid using code::uuid, alter status type status using status::status',
    );
    await repeat(8, (index) => use(uuid(100 + index)));
  });

  it('take a value that only the widened column can hold', async () => {
    await t.sql('alter table ticket alter desk type smallint');
    await repeat(6, () => ok(t.post('/tickets', { status: 'open', desk: 7 })));
    expect((await t.post('/tickets', { status: 'open', desk: 70_000 })).status).toBe(422);
    await t.sql('alter table ticket alter desk type int');
    expect((await ok(t.post('/tickets', { status: 'open', desk: 70_000 }))).data.desk).toBe(70_000);
  });

  it('are bounded on a connection', async () => {
    await repeat(270 * 3, (index) => ok(t.get(`/shops?id=1&pageSize=${1 + Math.floor(index / 3)}`)));
    expect(await prepared(t)).toHaveLength(250);
  });

  it('are given up when something discards them', async () => {
    await t.sql('deallocate all');
    await repeat(3, () => ok(t.get('/shops?id=1&pageSize=1')));
    expect(await prepared(t)).toEqual([]);
  });
});

describe('with prepare: false', () => {
  const t = useApp({ entities, orm: oneConnection, refine: { postgres: { ...compiled, prepare: false } } });

  it('nothing is prepared', async () => {
    await repeat(8, () => ok(t.get('/tickets?id=1')));
    expect(await prepared(t)).toEqual([]);
  });
});

describe('behind PgBouncer in transaction mode', () => {
  const cleanups: (() => Promise<void>)[] = [];
  afterAll(async () => {
    for (const cleanup of cleanups) await cleanup();
  });
  const t = useApp(async () => {
    const database = await createDatabase();
    const pgbouncer = await startPgBouncer(database.ormOptions.clientUrl!);
    cleanups.push(pgbouncer.stop, () => database.dispose());
    return { entities, orm: { clientUrl: pgbouncer.url }, refine: { postgres: compiled } };
  });

  it('reads and writes work with no setting, in transactions too', async () => {
    await ok(t.post('/shops', {}));
    const client = async () => {
      const { data } = await ok(t.post('/tickets', { status: 'open', shop: 1 }));
      await ok(t.patch(`/tickets/${data.id}`, { seats: 2 }));
      expect((await ok(t.get(`/tickets/${data.id}?include=shop`))).data).toMatchObject({ seats: 2, shop: { id: 1 } });
    };
    await Promise.all(Array.from({ length: 8 }, () => repeat(6, client)));
    expect(t.statements.filter((statement) => statement.endsWith('/* compiled */')).length).toBeGreaterThan(3 * 48);
    expect([...(await prepared(t)), ...(await prepared(t))]).toEqual([]);
  });
});

describe.each([true, false])('the limit on a statement, with compiled: %s', (isCompiled) => {
  const t = useApp({
    entities,
    orm: { pool: { min: 2, max: 2 } },
    refine: { postgres: { compiled: isCompiled }, limits: { statementMs: 400 } },
  });

  it('cancels it in the server, even when the pool is full', async () => {
    await t.sql('alter table shop rename to slow_shop');
    await t.sql('create view shop as select 1 as id from pg_sleep(50)');
    const answers = await Promise.all([1, 2, 3, 4].map(() => t.get('/shops')));
    for (const { status, body } of answers)
      expect([status, body.message]).toEqual([400, expect.stringContaining('statementMs')]);

    const sleepers = `do $$ begin assert not exists (
      select from pg_stat_activity where datname = current_database() and wait_event = 'PgSleep'); end $$`;
    await vi.waitFor(() => executeOn(t.orm.config.get('clientUrl')!, sleepers), { timeout: 10_000, interval: 100 });
    await vi.waitFor(() => ok(t.get('/tickets')), { timeout: 10_000 });
  });
});
