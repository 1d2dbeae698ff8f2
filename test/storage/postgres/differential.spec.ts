import { RequestContext } from '@mikro-orm/core';
import { refineEntities } from 'nestjs-refine';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { type TestApp, useApp } from '../../support/index.js';
import { MUSEUM, TABLES } from './museum.js';
import { type Request, requestsOf } from './museum-requests.js';
import { EMBEDDABLES, SHOP, SHOP_TABLES } from './shop.js';
import { shopRequestsOf } from './shop-requests.js';

/** `TEST_SEED=3,4,5 npx vitest run differential` tries others. */
const SEEDS = (process.env.TEST_SEED ?? '1').split(',').map(Number);

const useStore = (compiled: boolean) =>
  useApp({
    adapter: 'fastify',
    resources: [...MUSEUM, ...SHOP],
    entities: [...EMBEDDABLES, ...refineEntities],
    refine: {
      postgres: { compiled },
      audit: true,
      auth: {
        authenticate({ headers: { 'x-user': user } }) {
          RequestContext.getEntityManager()!.setFilterParams('tenant', { site: Number(user) });
          return user ? { sub: user, roles: [user] } : undefined;
        },
      },
    },
  });

async function send(app: TestApp, { method, path, body, user }: Request) {
  app.statements.clear();
  const { status, text, headers, body: json } = await app.request(method, path, { body, headers: { 'x-user': user } });
  return { status, text, etag: headers.etag, json, statements: [...app.statements] };
}

const isCompiled = (statement: string) => statement.includes('/* compiled */');

const WRITE = /^(with|update|delete|insert into (?!\S*(exhibit_labels|sale_offers|refine_audit)))/;

/** Such as `PATCH batch in one statement`. */
function wayOf({ method, path }: Request, statements: readonly string[]): string {
  const writes = statements.filter((statement) => WRITE.test(statement));
  const way = writes.every(isCompiled) ? (statements.length === 1 ? 'in one statement' : 'compiled') : 'by the ORM';
  return `${method} ${path.includes('batch') ? 'batch' : 'one'} ${writes.length > 0 ? way : 'with no write'}`;
}

/** All but what tells one request from another. */
const AUDIT_LOG = `select (to_jsonb(t) - 'request_id')::text from refine_audit t order by id`;

describe('the compiled store and the ORM store', () => {
  const compiled = useStore(true);
  const reference = useStore(false);

  // Both apps must stamp the same times.
  beforeAll(() => void vi.useFakeTimers({ toFake: ['Date'] }));
  afterAll(() => void vi.useRealTimers());

  /** Sends each request to both. Tells what was served, and for each resource the ways in which it was written. */
  async function compareAll(requests: readonly Request[], tables: readonly string[]) {
    await Promise.all([compiled.reset(), reference.reset()]);
    const served = { readsWithRows: 0, cursorPages: 0, creates: 0, changes: 0, refusals: 0 };
    const written: Record<string, string[]> = {};

    const compare = async (request: Request): Promise<void> => {
      const [ours, theirs] = [await send(compiled, request), await send(reference, request)];
      const about = JSON.stringify(request);
      expect({ status: ours.status, body: ours.json }, about).toEqual({ status: theirs.status, body: theirs.json });
      expect(ours.text, about).toBe(theirs.text);
      expect(ours.etag, about).toBe(theirs.etag);
      expect(ours.status, about).toBeLessThan(500);
      expect(theirs.statements.filter(isCompiled), about).toEqual([]);

      if (ours.status >= 400) served.refusals++;
      else if (request.method === 'GET') {
        // An estimate is the ORM store's to make.
        if (!request.path.includes('estimate'))
          expect(
            ours.statements.filter((statement) => !isCompiled(statement)),
            about,
          ).toEqual([]);
        if (ours.json.data?.length > 0 && ours.statements.some(isCompiled)) served.readsWithRows++;
      } else {
        served[ours.status === 201 ? 'creates' : 'changes']++;
        (written[request.path.split(/[/?]/)[1]!] ??= []).push(wayOf(request, ours.statements));
      }

      const { next, prev } = ours.json?.meta?.cursor ?? {};
      const token = /cursor=&/.test(request.path) ? next : request.path.endsWith('&') ? undefined : prev;
      if (!token) return;
      served.cursorPages++;
      // One page on, and back again. The trailing `&` marks the last step.
      await compare({
        ...request,
        path: request.path.replace(/cursor=[^&]*/, `cursor=${token}`) + (token === prev ? '&' : ''),
      });
    };

    for (const request of requests) await compare(request);

    for (const table of tables) {
      const dump = (app: TestApp) => app.sql(`select t::text from "${table}" t order by 1`);
      const rows = await dump(compiled);
      expect(rows, table).toEqual(await dump(reference));
      expect(rows.length, table).toBeGreaterThan(0);
    }
    expect(await compiled.sql(AUDIT_LOG)).toEqual(await reference.sql(AUDIT_LOG));
    expect((await compiled.sql(AUDIT_LOG)).length).toBeGreaterThan(20);
    for (const [kind, count] of Object.entries(served)) expect(count, kind).toBeGreaterThan(10);
    return { served, written };
  }

  it.each(SEEDS)(
    'give the same answers and leave the same tables, from seed %i',
    { timeout: 300_000 },
    async (seed) => {
      const { served, written } = await compareAll(requestsOf(seed, 500), TABLES);
      const ways = Object.values(written).flat();
      expect(ways.filter((way) => /^POST.* by the ORM/.test(way))).toEqual([]);
      expect(ways).toEqual(
        expect.arrayContaining([
          'PATCH one in one statement',
          'PATCH one compiled',
          'PATCH one with no write',
          'PATCH batch in one statement',
          'PATCH batch compiled',
          'DELETE one in one statement',
          'DELETE one compiled',
          'DELETE batch in one statement',
        ]),
      );
      expect(served.readsWithRows).toBeGreaterThan(150);
    },
  );

  // Only on a server, to keep `npm test` short.
  if (process.env.TEST_DATABASE_URL)
    it.each(SEEDS)(
      'do so with embeddables, custom types, getters, filters and subclasses, from seed %i',
      { timeout: 300_000 },
      async (seed) => {
        const { served, written } = await compareAll(shopRequestsOf(seed, 260), SHOP_TABLES);
        expect(served.readsWithRows).toBeGreaterThan(80);
        expect(written.tills).toContain('PATCH one in one statement');
        expect(written.bikes).toContain('POST one compiled');
        expect(written.sales).toEqual(
          expect.arrayContaining([
            'POST one compiled',
            'POST batch compiled',
            'PATCH one compiled',
            'DELETE one compiled',
          ]),
        );
      },
    );

  it('take the lock, the update and the audit entry for an update under an owner rule and If-Match', async () => {
    const as = (etag?: string) => ({ headers: { 'x-user': 'ada', 'if-match': etag } });
    const { body, headers } = await compiled.post('/badges', { text: 'a' }, as());
    compiled.statements.clear();
    const changed = await compiled.patch(`/badges/${body.data.id}`, { text: 'b' }, as(headers.etag));
    expect(changed.body.data.text).toBe('b');
    expect(compiled.statements.slice(1).map((statement) => statement.split(' ')[0])).toEqual([
      'select',
      'with',
      'insert',
      'commit',
    ]);
    expect((await compiled.patch(`/badges/${body.data.id}`, { text: 'c' }, as(headers.etag))).status).toBe(412);
  });

  it('give the same answers where a trigger edits, keeps or passes over a changed row', async () => {
    const outcomes = [];
    for (const app of [compiled, reference]) {
      await app.reset();
      await app.sql(`create function edit() returns trigger language plpgsql as $$ begin
        if new.text = 'keep' then return old; elsif new.text = 'skip' then return null; end if;
        new.text = upper(new.text); return new; end $$`);
      await app.sql('create trigger edit before update on badge for each row execute function edit()');
      await send(app, { method: 'POST', path: '/badges', body: { text: 'a' }, user: 'ada' });
      const answers = [];
      for (const text of ['b', 'c', 'C', 'keep', 'skip', 'd'])
        answers.push(await send(app, { method: 'PATCH', path: '/badges/1', body: { text }, user: 'ada' }));
      await app.sql('drop function edit cascade');
      const seen = answers.map(({ status, text, etag }) => ({ status, text, etag }));
      outcomes.push({ seen, log: await app.sql(AUDIT_LOG), last: answers.at(-1)! });
    }
    const [ours, theirs] = [outcomes[0]!, outcomes[1]!];
    expect([ours.seen, ours.log]).toEqual([theirs.seen, theirs.log]);
    expect(ours.seen.map(({ status }) => status)).toEqual([200, 200, 200, 200, 409, 200]);
    expect(ours.last.json.data.text).toBe('D');
    expect(ours.last.statements.filter((statement) => WRITE.test(statement)).map(isCompiled)).toEqual([true]);
  });

  it('read what another program has stored in the same way', async () => {
    await Promise.all([compiled.reset(), reference.reset()]);
    const parcel = `{"weight_in_grams": 1e0, "fragile": 1, "barcode": 9007199254740993, "other": 1, "extra": [1.00000000000000000001]}`;
    for (const app of [compiled, reference]) {
      await app.sql(`insert into buyer (site, code) values (1, 'a')`);
      await app.sql(`insert into coupon (kind) values ('spent')`);
      await app.sql(
        `insert into sale (site, total, buyer_id, coupon_id, made_at, home_street, home_country, home_since, office_position_east, token, settings, gift, parcels)
         values (1, 5, 1, 1, '2026-03-01 12:00:00.123456Z', '', '', 'infinity', 'NaN', 'abc', '{"n": 12345678901234567890}', ?, ?)`,
        [parcel, `[${parcel}, {"grams": 2}, {}, null]`],
      );
    }
    const request = { method: 'GET', path: '/sales', user: '1' } as const;
    const [ours, theirs] = [await send(compiled, request), await send(reference, request)];
    expect(ours.text).toBe(theirs.text);
    expect(ours.json.data).toMatchObject([
      { token: 'cba', coupon: null, gift: { barcode: '9007199254740993', fragile: true } },
    ]);
    expect(ours.text).toContain('12345678901234567890');
    expect(ours.statements.map(isCompiled)).toEqual([true]);
  });
});
