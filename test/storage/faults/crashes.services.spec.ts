import { afterAll, beforeAll, expect, it } from 'vitest';
import type { AppProcess } from '../../support/app-process.js';
import { createPostgresDatabase } from '../../support/databases/postgres.js';
import { startPostgres } from '../../support/postgres-server.mjs';
import { ADAPTERS, eventually, heldOrder, holdWrites, rowsOf, useOrders } from './orders.js';

const step = (resource: string, data: object, as?: string) => ({ resource, operation: 'create', data, as });
const times = <T>(count: number, item: T): T[] => Array.from({ length: count }, () => item);

/** Each kind of write, with the number of rows that it makes. */
const WRITES = {
  single: { rows: 1, path: '/orders', body: (tag: string) => ({ tag }) },
  batch: { rows: 20, path: '/orders/batch', body: (tag: string) => times(20, { tag }) },
  nested: { rows: 4, path: '/orders', body: (tag: string) => ({ tag, lines: times(3, { tag }) }) },
  transaction: {
    rows: 3,
    path: '/_transaction',
    body: (tag: string) => ({
      steps: [step('orders', { tag }, 'order'), ...times(2, step('lines', { tag, order: { $ref: 'order.id' } }))],
    }),
  },
};
const WRITERS_OF_A_KIND = 2;
const ACKNOWLEDGED_BEFORE_THE_CRASH = 5;

const start = useOrders();
let postgres: Awaited<ReturnType<typeof startPostgres>>;
let sites: { adapter: (typeof ADAPTERS)[number]; clientUrl: string; app: AppProcess }[];

beforeAll(async () => {
  postgres = await startPostgres({ fsync: 'on', synchronous_commit: 'on' });
  sites = await Promise.all(
    ADAPTERS.map(async (adapter) => {
      const clientUrl = (await createPostgresDatabase(postgres.url)).ormOptions.clientUrl!;
      return { adapter, clientUrl, app: await start({ adapter, clientUrl }) };
    }),
  );
});
afterAll(() => postgres?.stop());

/** Writes of every kind at once, each writer until its first failure. It resolves when all are well under way. */
async function startWriting({ app, clientUrl }: (typeof sites)[number]) {
  const acknowledged: string[] = [];
  const writer = async (kind: string, { path, body }: (typeof WRITES)[keyof typeof WRITES]) => {
    for (;;) {
      const tag = `${kind} ${crypto.randomUUID()}`;
      const { status } = await app.post(path, body(tag)).catch(() => ({ status: 'no answer' }));
      if (status !== 200 && status !== 201) return status;
      acknowledged.push(tag);
    }
  };
  // Wherever the others happen to be, this one is sure to have written some of its rows.
  const hold = await holdWrites(clientUrl);
  const held = app.post('/orders', heldOrder()).then(
    ({ status }) => status,
    () => 'no answer',
  );
  await hold.untilHeld(1);
  const writers = times(WRITERS_OF_A_KIND, Object.entries(WRITES)).flatMap((kinds) =>
    kinds.map((kind) => writer(...kind)),
  );
  await eventually(() => {
    for (const kind in WRITES)
      expect(acknowledged.filter((tag) => tag.startsWith(kind)).length).toBeGreaterThan(ACKNOWLEDGED_BEFORE_THE_CRASH);
  });
  const ended = Promise.all([held, ...writers]).then(async (statuses) => {
    await hold.release();
    return { acknowledged, endings: [...new Set(statuses)] };
  });
  return { ended };
}

async function expectWholeWrites(clientUrl: string, acknowledged: string[]) {
  const stored = await rowsOf(
    clientUrl,
    `select tag, sum(is_row)::int as rows, sum(1 - is_row)::int as entries from (
       select tag, 1 as is_row from orders union all select tag, 1 from lines
       union all select "after" ->> 'tag', 0 from refine_audit where resource not like '%#%'
     ) written group by tag`,
  );
  const tags = new Set(stored.map(({ tag }) => tag));
  expect(
    acknowledged.filter((tag) => !tags.has(tag)),
    'lost',
  ).toEqual([]);
  const isWhole = ({ tag, rows, entries }) => rows === WRITES[tag.split(' ')[0]]?.rows && entries === rows;
  expect(
    stored.filter((write) => !isWhole(write)),
    'half kept',
  ).toEqual([]);
}

it('keeps every acknowledged write, and half of none, when PostgreSQL is killed', async () => {
  for (let round = 0; round < 2; round++) {
    const writing = await Promise.all(sites.map(startWriting));
    postgres.kill();
    const outcomes = await Promise.all(writing.map(({ ended }) => ended));
    // It refuses to start until the kernel has removed all of the old processes.
    await eventually(postgres.restart);
    for (const [index, { app, clientUrl }] of sites.entries()) {
      expect(outcomes[index]!.endings, app.output()).toEqual([503]);
      await expectWholeWrites(clientUrl, outcomes[index]!.acknowledged);
      expect((await app.post('/orders', { tag: `single ${round}` })).status).toBe(201);
    }
  }
});

it('keeps every acknowledged write, and half of none, when the app is killed', async () => {
  await Promise.all(
    sites.map(async (site) => {
      const { ended } = await startWriting(site);
      await site.app.stop('SIGKILL');
      const { acknowledged, endings } = await ended;
      expect(endings).toEqual(['no answer']);
      await expectWholeWrites(site.clientUrl, acknowledged);
    }),
  );
});
