import type { MongoDriver } from '@mikro-orm/mongodb';
import type { SqlEntityManager } from '@mikro-orm/sql';
import type { AuditEntry } from 'nestjs-refine/client';
import { beforeAll, describe, expect, it } from 'vitest';
import { DATABASE, MYSQL_FAMILY, type RequestOptions, useApp } from '../../support/index.js';
import { admin, entry, helpdesk, memberOf, Ticket } from './helpdesk.js';

const SIZE = 56_000;
const range = (from: number, to: number): number[] => Array.from({ length: to - from + 1 }, (_, at) => from + at);
/** `small` and `idle` have only the oldest entries. `large` has over 50,000 records. */
const orgOf = (id: number): string => (id <= 50 ? 'small' : id <= 1_600 ? 'idle' : id % 50 === 0 ? 'other' : 'large');

const REQUESTS: [name: string, query: string, caller: RequestOptions][] = [
  ["an administrator's page", '', admin],
  ["an administrator's request", 'requestId=r2001', admin],
  ["the audit provider's page", 'filter[resource][in]=tickets&page=1&pageSize=100', admin],
  ['a resource that seldom changes', 'resource=notices', admin],
  ["the admin's History", 'resource=tickets&recordId=2001&nested=true&page=1&pageSize=25', memberOf('large')],
  ["a large tenant's page", '', memberOf('large')],
  ["a large tenant's request", 'requestId=r2001', memberOf('large')],
  ["an idle tenant's page", '', memberOf('idle')],
  ["a small tenant's page", '', memberOf('small')],
];

describe('an audit log that grows tenfold', () => {
  const sent: [sql: string, params: readonly unknown[]][] = [];
  const app = useApp(
    helpdesk({
      refine: { postgres: { compiled: false } },
      orm: { onQuery: (sql, params) => (sent.push([sql, params]), sql) },
    }),
  );
  const before = new Map<string, number>();

  /** Gives each ticket in a range one entry. */
  async function log(from: number, to: number): Promise<void> {
    if (DATABASE === 'mongodb')
      return app.db.load(
        'RefineAuditEntry',
        range(from, to).map((id) => entry(id, { requestId: `r${id}` })),
      );
    await app.sql(
      `insert into refine_audit (id, created_at, resource, record_id, operation, request_id)
       select id, ?, 'tickets', concat('', id), 'update', concat('r', id) from ticket where id between ? and ?`,
      [new Date(), from, to],
    );
    if (DATABASE !== 'sqlite') await app.sql(`analyze ${MYSQL_FAMILY ? 'table ' : ''}refine_audit, ticket`);
  }

  /** How many rows of the log the database reads for a request. */
  async function rowsRead(query: string, caller: RequestOptions): Promise<number> {
    const mongo = DATABASE === 'mongodb' && (app.orm.em.getDriver() as MongoDriver).getConnection().getDb();
    const since = new Date();
    if (mongo) await mongo.command({ profile: 2 });
    sent.length = 0;
    expect((await app.get(`/_audit?${query}`, caller)).status).toBe(200);
    if (mongo) {
      await mongo.command({ profile: 0 });
      const profile = mongo.collection('system.profile').find({ ns: /refine_audit$/, ts: { $gte: since } });
      return sum((await profile.toArray()).map((step) => (step.keysExamined ?? 0) + (step.docsExamined ?? 0)));
    }
    let rows = 0;
    for (const [sql, params] of sent.filter(([text]) => text.includes('refine_audit')))
      rows += await rowsReadBy(sql, [...params]);
    return rows;
  }

  async function rowsReadBy(sql: string, params: unknown[]): Promise<number> {
    if (DATABASE === 'sqlite') return boundOf(sql, await app.sql(`explain query plan ${sql}`, params));
    if (DATABASE === 'mariadb')
      return sum((await app.sql(`analyze ${sql}`, params)).map((step) => Number(step.r_rows)));
    const plan = await (app.em() as SqlEntityManager).transactional(async (em) => {
      // For a table this small, it may prefer a scan to a thousand lookups. What no index serves is still read whole.
      if (DATABASE === 'postgres')
        await em.execute(
          'set local enable_seqscan = off; set local enable_hashjoin = off; set local enable_mergejoin = off',
        );
      return em.execute(`explain analyze ${sql}`, params);
    });
    const counts = JSON.stringify(plan).matchAll(/actual time=\S+ rows=([\d.e+]+)|Removed by Filter: (\d+)/g);
    return sum([...counts].map(([, passed, removed]) => Number(passed ?? removed)));
  }

  /** SQLite counts no rows. A statement counts as one if an index narrows or orders its rows, and else as the whole log. */
  async function boundOf(sql: string, plan: Record<string, unknown>[]): Promise<number> {
    const steps = plan.map(({ detail }) => String(detail));
    const isBroad = steps.some((step) => /^SCAN \w\d|\(resource=\?\)/.test(step));
    // It leaves each resource's part of an index once it has enough rows.
    const stopsEarly = /order by \S*id\S* desc limit/.test(sql);
    return isBroad && !stopsEarly ? Number((await app.sql('select count(*) as n from refine_audit'))[0]!.n) : 1;
  }

  beforeAll(async () => {
    for (let from = 1; from < SIZE; from += 8_000)
      await app.db.load(
        Ticket,
        range(from, from + 7_999).map((id) => ({ id, org: orgOf(id) })),
      );
    await log(1, SIZE / 10);
    for (const [name, query, caller] of REQUESTS) before.set(name, await rowsRead(query, caller));
    await log(SIZE / 10 + 1, SIZE);
  }, 240_000);

  it.each(REQUESTS)('reads no more rows for %s', async (name, query, caller) => {
    expect(await rowsRead(query, caller)).toBeLessThanOrEqual(before.get(name)! * 1.5 + 10);
  });

  it.each(['large', 'idle', 'small'])('gives the tenant %s exactly its entries', async (org) => {
    const own = range(1, SIZE).filter((id) => orgOf(id) === org);
    const { body } = await app.get('/_audit?pageSize=100&total=exact', memberOf(org));
    expect((body.data as AuditEntry[]).map(({ recordId }) => Number(recordId))).toEqual(own.slice(-100).reverse());
    expect(body.total).toBe(own.length);
  });
});

function sum(numbers: number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}
