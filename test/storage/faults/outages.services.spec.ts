import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import type { AppProcess } from '../../support/app-process.js';
import { createDatabase, type TestDatabase } from '../../support/database.js';
import type { Answer } from '../../support/index.js';
import { ADAPTERS, eventually, heldOrder, holdWrites, POOL_SIZE, rowsOf, useOrders } from './orders.js';
import { startProxy } from './proxy.js';

const start = useOrders();

// The app and the ORM have their default options. An answer that is not quick would be a 400 after `statementMs`, or none.
describe.concurrent.each(ADAPTERS)('an outage (%s)', (adapter) => {
  let database: TestDatabase;
  let url: string;
  let proxy: Awaited<ReturnType<typeof startProxy>>;
  let app: AppProcess;
  beforeAll(async () => {
    database = await createDatabase();
    url = database.ormOptions.clientUrl!;
    proxy = await startProxy(url);
    app = await start({ adapter, clientUrl: proxy.url });
    await app.post('/orders', { tag: 'first' });
  });
  afterAll(async () => {
    await app?.stop();
    proxy?.refuse();
    await database?.dispose();
  });

  const everyKindOfRequest = () => [
    app.get('/orders'),
    app.get('/orders/1?include=lines'),
    app.get('/orders/aggregate?metrics=count'),
    app.get('/orders/export'),
    app.post('/orders', { tag: 'refused' }),
    app.post('/orders', { tag: 'refused' }, { headers: { 'idempotency-key': crypto.randomUUID() } }),
    app.post('/orders/batch', [{ tag: 'refused' }]),
    app.patch('/orders/1', { tag: 'refused' }),
    app.delete('/orders/1'),
    app.post('/_transaction', { steps: [{ resource: 'orders', operation: 'create', data: { tag: 'refused' } }] }),
  ];

  async function expectUnavailable(requests: Promise<Answer>[]) {
    const answers = await Promise.all(requests);
    const told = answers.map(({ status, body, headers }) => [status, body?.code, headers['retry-after']]);
    expect(told).toEqual(answers.map(() => [503, 'unavailable', '1']));
    expect((await app.get('/healthz')).status).toBe(200);
  }

  /** Has as many writes as asked for stop half way, each on a connection of the pool. */
  async function occupy(count: number, name: string) {
    const hold = await holdWrites(url);
    // One caller would not be given the whole pool.
    const writes = Array.from({ length: count }, (_, index) =>
      app.post('/orders', heldOrder(name), { headers: { 'x-forwarded-for': `192.0.2.${index}` } }),
    );
    await hold.untilHeld(count);
    return { writes, release: hold.release };
  }

  /** The same process serves again, with every connection of its pool, and has kept nothing that it refused. */
  async function expectRecovery() {
    await eventually(async () => expect((await app.get('/readyz')).status).toBe(200));
    const { writes, release } = await occupy(POOL_SIZE, 'kept');
    await release();
    expect((await Promise.all(writes)).map(({ status }) => status)).toEqual(writes.map(() => 201));
    const tags = await rowsOf(url, 'select tag from orders union select tag from lines order by 1');
    expect(tags).toEqual([{ tag: 'first' }, { tag: 'held kept' }]);
    expect(app.output()).not.toContain('[ExceptionsHandler]');
  }

  describe('gives 503s, and ends with no restart', { concurrent: false }, () => {
    it('when the pool is full, and lets the slow writes that fill it finish', async () => {
      const { writes, release } = await occupy(POOL_SIZE, 'kept');
      await expectUnavailable(everyKindOfRequest());
      expect((await app.get('/readyz')).status).toBe(200);
      // Long enough for the server to be asked a second time whether they are alive.
      await sleep(3_000);
      await release();
      expect((await Promise.all(writes)).map(({ status }) => status)).toEqual(writes.map(() => 201));
      await expectRecovery();
    });

    it('when connections are reset and refused, idle ones and busy ones', async () => {
      const { writes, release } = await occupy(POOL_SIZE / 2, 'cut');
      proxy.refuse();
      await expectUnavailable([...writes, ...everyKindOfRequest(), app.get('/readyz')]);
      await Promise.all([release(), proxy.mend()]);
      await expectRecovery();
    });

    it('when the server ends the sessions', async () => {
      const { writes } = await occupy(POOL_SIZE / 2, 'cut');
      const others = `from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid()`;
      // The holder of the lock goes last, or the writes could get through.
      await rowsOf(url, `select pg_terminate_backend(pid) ${others} and wait_event = 'advisory'`);
      await expectUnavailable(writes);
      await rowsOf(url, `select pg_terminate_backend(pid) ${others}`);
      await expectRecovery();
    });

    it('when the network swallows everything', async () => {
      const { writes, release } = await occupy(POOL_SIZE / 2, 'cut');
      proxy.hang();
      await expectUnavailable([...writes, ...everyKindOfRequest(), app.get('/readyz')]);
      await Promise.all([release(), proxy.mend()]);
      await expectRecovery();
    });

    it('when only the old connections hang, as after a failover', async () => {
      const { writes, release } = await occupy(POOL_SIZE / 2, 'cut');
      proxy.strand();
      await release();
      await expectUnavailable(writes);
      await expectRecovery();
    });
  });
});
