import type { SqlEntityManager } from '@mikro-orm/sql';
import { beforeEach, describe, expect, it, vi } from 'vitest';
import { type Answer, useApp } from '../../support/index.js';
import { Ticket } from './museum.js';

const ada = { headers: { 'x-user': 'ada' } };
const upTo = (count: number) => Array.from({ length: count }, (_, index) => index + 1);
const statusesOf = (answers: Answer[]) => answers.map(({ status }) => status).sort((a, b) => a - b);

describe.each([
  ['compiled', true],
  ['ORM', false],
])('concurrent writers on the %s store', (_name, compiled) => {
  const t = useApp({
    entities: [Ticket],
    refine: { postgres: { compiled }, auth: { authenticate: ({ headers }) => ({ sub: String(headers['x-user']) }) } },
  });
  const stored = (columns: string) => t.sql(`select ${columns} from ticket order by id`);

  beforeEach(async () => {
    await t.reset();
    await t.sql("insert into ticket (holder, title, floor) select 'ada', 'old', 2 from generate_series(1, 20)");
  });

  /** Sends a request while another transaction has changed ticket 2, which commits once the request waits for it. */
  async function behind(change: string, request: () => Promise<Answer>): Promise<Answer> {
    const waiting = "select from pg_stat_activity where wait_event_type = 'Lock' and datname = current_database()";
    const { answer } = await t.em().transactional(async (em) => {
      await (em as SqlEntityManager).execute(`${change} where id = 2`);
      const sent = request();
      await vi.waitFor(async () => expect(await t.sql(waiting)).toHaveLength(1), { timeout: 10_000 });
      return { answer: sent };
    });
    return answer;
  }

  it('gives each writer of one record a version of its own', async () => {
    const answers = await Promise.all(upTo(30).map((n) => t.patch('/tickets/1', { title: `title ${n}` }, ada)));
    const records = answers.map(({ body }) => body.data);
    expect(records.map(({ title }) => title)).toEqual(upTo(30).map((n) => `title ${n}`));
    expect(records.map(({ version }) => version - 1).sort((a, b) => a - b)).toEqual(upTo(30));
    expect((await t.get('/tickets/1', ada)).body.data).toEqual(records.find(({ version }) => version === 31));
  });

  it('counts one change when all write the same value', async () => {
    const answers = await Promise.all(upTo(20).map(() => t.patch('/tickets/1', { title: 'same' }, ada)));
    expect(answers.map(({ body }) => body.data.version)).toEqual(upTo(20).map(() => 2));
  });

  it('runs batches over the same records in any order, with no deadlock', async () => {
    const batch = (n: number) => (n % 2 ? upTo(20) : upTo(20).reverse()).map((id) => ({ id, title: `batch ${n}` }));
    const answers = await Promise.all(upTo(16).map((n) => t.patch('/tickets/batch', batch(n), ada)));
    expect(statusesOf(answers)).toEqual(upTo(16).map(() => 200));
    expect(await t.sql('select count(distinct title)::int as titles, min(version) as version from ticket')).toEqual([
      { titles: 1, version: 17 },
    ]);
  });

  it('lets exactly one of many delete a record', async () => {
    const answers = await Promise.all(upTo(10).map(() => t.delete('/tickets/1', ada)));
    expect(statusesOf(answers)).toEqual([204, ...upTo(9).map(() => 404)]);
  });

  it('keeps a change that it has waited for, in a column that the batch writes for another record', async () => {
    const changes = [
      { id: 1, visits: 1 },
      { id: 2, title: 'new' },
    ];
    const { body } = await behind('update ticket set visits = 7', () => t.patch('/tickets/batch', changes, ada));
    expect(body.data).toMatchObject([
      { title: 'old', visits: 1 },
      { title: 'new', visits: 7 },
    ]);
  });

  const renamed = upTo(3).map((id) => ({ id, title: 'new' }));
  const requests = {
    update: () => t.patch('/tickets/2', { title: 'new' }, ada),
    updateMany: () => t.patch('/tickets/batch', renamed, ada),
    delete: () => t.delete('/tickets/2', ada),
    deleteMany: () => t.delete('/tickets/batch?ids=1,2,3', ada),
  };

  describe.each(Object.entries(requests))('%s', (_operation, request) => {
    it.each([
      ["update ticket set holder = 'bob'", 404, 20],
      ['update ticket set floor = -3, shown = false', 403, 20],
      ['delete from ticket', 404, 19],
    ])('is refused whole after waiting for: %s', async (change, status, left) => {
      expect((await behind(change, request)).status).toBe(status);
      expect(await stored('title, version')).toEqual(upTo(left).map(() => ({ title: 'old', version: 1 })));
    });
  });

  it('does not count as its own a change that it has waited for', async () => {
    const { body } = await behind("update ticket set title = 'new'", requests.updateMany);
    expect(body.data.map(({ version }: Ticket) => version)).toEqual([2, 1, 2]);
  });
});
