import { refineEntities } from 'nestjs-refine';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { type TestApp, useApp } from '../../support/index.js';
import { MUSEUM, TABLES } from './museum.js';
import { type Request, requestsOf } from './museum-requests.js';

/** `TEST_SEED=3,4,5 npx vitest run differential` tries others. */
const SEEDS = (process.env.TEST_SEED ?? '1').split(',').map(Number);

const useMuseum = (compiled: boolean) =>
  useApp({
    adapter: 'fastify',
    resources: MUSEUM,
    entities: refineEntities,
    refine: {
      postgres: { compiled },
      audit: true,
      auth: {
        authenticate: ({ headers }) =>
          headers['x-user'] ? { sub: headers['x-user'], roles: [headers['x-user']] } : undefined,
      },
    },
  });

async function send(app: TestApp, { method, path, body, user }: Request) {
  app.statements.clear();
  const { status, text, headers, body: json } = await app.request(method, path, { body, headers: { 'x-user': user } });
  return { status, text, etag: headers.etag, json, statements: [...app.statements] };
}

const isCompiled = (statement: string) => statement.includes('/* compiled */');

/** Such as `PATCH batch in one statement`. */
function wayOf({ method, path }: Request, statements: readonly string[]): string {
  const writes = statements.filter((statement) => /^(with|update|delete)/.test(statement));
  const way = writes.every(isCompiled) ? (statements.length === 1 ? 'in one statement' : 'compiled') : 'by the ORM';
  return `${method} ${path.includes('batch') ? 'batch' : 'one'} ${writes.length > 0 ? way : 'with no write'}`;
}

/** All but what tells one request from another. */
const AUDIT_LOG = `select (to_jsonb(t) - 'request_id')::text from refine_audit t order by id`;

describe('the compiled store and the ORM store', () => {
  const compiled = useMuseum(true);
  const reference = useMuseum(false);

  // Both apps must stamp the same times.
  beforeAll(() => void vi.useFakeTimers({ toFake: ['Date'] }));
  afterAll(() => void vi.useRealTimers());

  it.each(SEEDS)(
    'give the same answers and leave the same tables, from seed %i',
    { timeout: 300_000 },
    async (seed) => {
      await Promise.all([compiled.reset(), reference.reset()]);
      const served = { readsWithRows: 0, cursorPages: 0, creates: 0, changes: 0, refusals: 0 };
      const written = new Set<string>();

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
        } else if (ours.status === 201) {
          const inserts = ours.statements.filter((statement) =>
            /^insert into (?!\S*(exhibit_labels|refine_audit))/.test(statement),
          );
          expect(inserts.map(isCompiled), about).toEqual([true]);
          served.creates++;
        } else {
          served.changes++;
          written.add(wayOf(request, ours.statements));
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

      for (const request of requestsOf(seed, 500)) await compare(request);

      for (const table of TABLES) {
        const dump = (app: TestApp) => app.sql(`select t::text from "${table}" t order by 1`);
        const rows = await dump(compiled);
        expect(rows, table).toEqual(await dump(reference));
        expect(rows.length, table).toBeGreaterThan(0);
      }
      expect(await compiled.sql(AUDIT_LOG)).toEqual(await reference.sql(AUDIT_LOG));
      expect((await compiled.sql(AUDIT_LOG)).length).toBeGreaterThan(20);
      expect([...written]).toEqual(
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
      for (const [kind, count] of Object.entries(served)) expect(count, kind).toBeGreaterThan(10);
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
});
