import { get } from 'node:http';
import { Entity, Formula, PrimaryKey } from '@mikro-orm/decorators/legacy';
import type { MongoDriver } from '@mikro-orm/mongodb';
import { Filterable, RefineResource } from 'nestjs-refine';
import { afterAll, afterEach, beforeAll, describe, expect, it } from 'vitest';
import { ada, auth, bob } from '../../fixtures/callers.js';
import { createDatabase } from '../../support/database.js';
import {
  type AppOptions,
  DATABASE,
  describeOnAdapters,
  MYSQL_FAMILY,
  type TestApp,
  useApp,
} from '../../support/index.js';
import { startPgBouncer } from '../../support/pgbouncer.js';
import { otherSession } from './other-session.js';

const ON_MONGODB = DATABASE === 'mongodb';
const POOL_SIZE = 10;
const PATIENTLY = { timeout: 20_000 };

const [SLEEP, SLEEPERS] = MYSQL_FAMILY
  ? [
      '(select sleep(600))',
      "select id from information_schema.processlist where db = database() and state = 'User sleep'",
    ]
  : [
      '(select 1 from pg_sleep(600))',
      "select pid from pg_stat_activity where datname = current_database() and wait_event = 'PgSleep'",
    ];

/** Reading one takes far longer than a test may, so only a cancellation lets one pass. */
@Entity()
@RefineResource({ limits: { statementMs: 600_000 } })
class Report {
  @PrimaryKey({ type: 'integer' }) id!: number;
  slow?: number;
}
if (!ON_MONGODB)
  for (const decorate of [Formula(SLEEP, { type: 'integer' }), Filterable()]) decorate(Report.prototype, 'slow');

@Entity()
@RefineResource()
class Memo {
  @PrimaryKey({ type: 'integer' }) id!: number;
}

const OPTIONS: AppOptions = {
  resources: [Report, Memo],
  orm: { pool: { min: 0, max: POOL_SIZE } },
  refine: { auth, health: { timeoutMs: 10_000 } },
};

/** Gives what counts the reads that the server is running. */
async function slowDown(app: TestApp, url = app.orm.config.get('clientUrl')!): Promise<() => Promise<number>> {
  const other = await otherSession(url);
  closing.push(other.close);
  if (!ON_MONGODB) {
    await other.sql('insert into report (id) values (1)');
    return async () => (await other.sql(SLEEPERS)).length;
  }
  const name = (app.orm.em.getDriver() as MongoDriver).getConnection().getDb().databaseName;
  const database = other.mongo.db(name);
  await database.collection('source').insertMany(Array.from({ length: 5_000 }, () => ({})));
  await database.dropCollection('report');
  const pause = { $function: { body: 'function () { sleep(100); return false }', args: ['$_id'], lang: 'js' } };
  await database.createCollection('report', { viewOn: 'source', pipeline: [{ $match: { $expr: pause } }] });
  const running = { currentOp: true, 'command.aggregate': 'report', 'command.$db': name };
  return async () => (await other.mongo.db('admin').command(running)).inprog.length;
}

const closing: (() => Promise<unknown>)[] = [];
const leaving: (() => void)[] = [];
const leaveAll = () => leaving.splice(0).forEach((leave) => leave());

/** Sends requests whose client stays until `leaveAll`. */
function ask(app: TestApp, count: number, path: string, { token } = ada): void {
  for (let sent = 0; sent < count; sent++) {
    const request = get(app.url + path, { headers: { authorization: `Bearer ${token}` } }).on('error', () => undefined);
    leaving.push(() => request.destroy());
  }
}

function cancelsAbandonedReads(app: TestApp, url?: () => string): () => Promise<number> {
  let running: () => Promise<number>;
  beforeAll(async () => void (running = await slowDown(app, url?.())));
  afterAll(() => Promise.all(closing.splice(0).map((close) => close())));
  afterEach(async () => {
    leaveAll();
    await expect.poll(running, PATIENTLY).toBe(0);
  });

  it.each(['/reports', '/reports/export', `/reports/aggregate?metrics=count${ON_MONGODB ? '' : '&slow=1'}`])(
    'cancels %s when its client leaves, and reports no failure',
    async (path) => {
      ask(app, 10, path);
      await expect.poll(running, PATIENTLY).toBeGreaterThan(1);
      leaveAll();
      await expect.poll(running, PATIENTLY).toBe(0);
      expect((await app.get('/memos', ada)).status).toBe(200);
      expect(app.logs.filter((line) => line.includes('failed'))).toEqual([]);
    },
  );
  return () => running();
}

describeOnAdapters('slow reads', (adapter) => {
  const app = useApp({ ...OPTIONS, adapter });
  const running = cancelsAbandonedReads(app);

  it("leave a connection for other callers, and for the same caller's other requests", async () => {
    ask(app, 3 * POOL_SIZE, '/reports');
    await expect.poll(running, PATIENTLY).toBe(0.8 * POOL_SIZE);
    for (const caller of [bob, ada]) expect((await app.get('/memos', caller)).status).toBe(200);
    expect((await app.post('/memos', { id: 1 }, bob)).status).toBe(201);
  });

  it('do not make the instance unready, even when several callers fill the pool', async () => {
    for (const caller of [ada, bob]) ask(app, POOL_SIZE, '/reports', caller);
    await expect.poll(running, PATIENTLY).toBe(POOL_SIZE);
    expect((await app.get('/readyz')).status).toBe(200);
    expect(await running()).toBe(POOL_SIZE);
  });

  it("serves all of one caller's requests in turn", async () => {
    const answers = await Promise.all(Array.from({ length: 40 }, () => app.get('/memos', ada)));
    expect(answers.map(({ status }) => status)).toEqual(Array(40).fill(200));
  });
});

if (DATABASE === 'postgres')
  describe.each([true, false])('slow reads behind PgBouncer, with compiled: %s', (compiled) => {
    let url: string;
    const stops: (() => Promise<unknown>)[] = [];
    afterAll(async () => {
      for (const stop of stops) await stop();
    });
    const app = useApp(async () => {
      const database = await createDatabase();
      url = database.ormOptions.clientUrl!;
      const pooler = await startPgBouncer(url);
      stops.push(pooler.stop, () => database.dispose());
      const orm = { ...OPTIONS.orm, clientUrl: pooler.url };
      return { ...OPTIONS, orm, refine: { ...OPTIONS.refine, postgres: { compiled } } };
    });
    cancelsAbandonedReads(app, () => url);
  });
