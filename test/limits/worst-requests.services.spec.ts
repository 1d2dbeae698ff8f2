import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { encode } from '@msgpack/msgpack';
import { getIntrospectionQuery } from 'graphql';
import { afterAll, beforeAll, beforeEach, describe, expect, it, vi } from 'vitest';
import { DEFAULT_LIMITS as LIMITS } from '../../libs/refine/src/contract/limits.js';
import { ACCEPT, resultIn, toolCall } from '../features/mcp/support.js';
import { ADAPTERS, rowsOf } from '../storage/faults/orders.js';
import { type AppProcess, buildApp, type BuiltApp } from '../support/app-process.js';
import type { TestDatabase } from '../support/database.js';
import { createPostgresDatabase } from '../support/databases/postgres.js';
import type { Answer } from '../support/index.js';
import type { Settings } from './worst-requests.app.js';

const times = <T>(count: number, item: (index: number) => T): T[] => Array.from({ length: count }, (_, at) => item(at));
const numbers = (count: number, first = 1) => times(count, (index) => first + index);
/** The answer to such a write is stored too. */
const withKey = () => ({ headers: { 'idempotency-key': crypto.randomUUID() } });

/** So many values of `LARGE` bytes just fit in an answer. */
const LARGE = 200_000;
const FITTING = Math.floor(LIMITS.answerBytes / LARGE);
const FORMATS = ['application/json', 'application/ld+json', 'application/xml', 'text/csv', 'application/msgpack'];

const IN_TURN = { concurrent: false, timeout: 300_000 };

let built: BuiltApp;
let folder: string;
beforeAll(async () => {
  built = await buildApp(new URL('worst-requests.app.ts', import.meta.url));
  folder = mkdtempSync(join(tmpdir(), 'uploads-'));
  vi.stubEnv('NODE_OPTIONS', `${process.env.NODE_OPTIONS ?? ''} --max-old-space-size=256`);
});
afterAll(async () => {
  vi.unstubAllEnvs();
  await built?.dispose();
  rmSync(folder, { recursive: true, force: true });
});

function expectServed({ status, text }: Answer): void {
  expect(status < 300 ? 'served' : text.slice(0, 500)).toBe('served');
}

function expectRefused({ status, body }: Answer, limit: keyof typeof LIMITS): void {
  expect(body?.message).toContain(`limits.${limit}`);
  expect([400, 413]).toContain(status);
}

/** GraphQL answers with the status 200, and has the refusal among its errors. */
function expectRefusedField({ body }: Answer, limit: keyof typeof LIMITS): void {
  expect(body.errors?.[0].message).toContain(`limits.${limit}`);
}

// The two apps run side by side, and each takes its tests in turn.
describe.concurrent.each(ADAPTERS)('the worst requests under a heap of 256 MB (%s)', (adapter) => {
  let database: TestDatabase;
  let app: AppProcess;
  // An encoder knows neither the adapter nor the store, so one of the two runs is enough for the other formats.
  const formats = adapter === 'express' ? FORMATS : ['application/json'];

  const sql = (statement: string) => rowsOf(database.ormOptions.clientUrl!, statement);
  const countOf = async (table: string) => Number((await sql(`select count(*) from ${table}`))[0].count);
  const addPosts = (count: number, bytes = 0) =>
    sql(
      `insert into posts (title, body) select 'Post', rpad(n::text, ${bytes}, 'x') from generate_series(1, ${count}) n`,
    );
  const addComments = (count: number, post = '1', bytes = 10) =>
    sql(
      `insert into comments (post_id, text) select ${post}, repeat('x', ${bytes}) from generate_series(1, ${count}) n`,
    );
  const send = (path: string, type: string, raw: string | Uint8Array) =>
    app.request('POST', path, { raw, headers: { 'content-type': type } });

  const graphql = (query: string, variables?: object) => app.post('/graphql', { query, variables });
  const useTool = async (name: string, args: object) =>
    resultIn(await app.post('/mcp', toolCall(name, args), { headers: ACCEPT })).structuredContent;

  /** A second client, which asks for one record after another, and gives the statuses that it got. */
  function keepAsking(): () => Promise<Set<unknown>> {
    const statuses = new Set<unknown>();
    const stopped = new AbortController();
    const asking = (async () => {
      do {
        statuses.add(await app.get('/tags/1').then(({ status }) => status, String));
        await setTimeout(25);
      } while (!stopped.signal.aborted);
    })();
    return async () => {
      stopped.abort();
      await asking;
      return statuses;
    };
  }

  beforeAll(async () => {
    database = await createPostgresDatabase(process.env.TEST_DATABASE_URL!);
  });
  afterAll(async () => {
    await app?.stop();
    await database?.dispose();
  });

  beforeEach(async () => {
    // One abort should fail one test.
    if (!app || app.child.signalCode !== null || app.child.exitCode !== null) {
      const settings: Settings = { adapter, folder, clientUrl: database.ormOptions.clientUrl! };
      app = await built.start(settings);
    }
    await sql('truncate posts, comments, tags, notes, refine_audit restart identity cascade');
    await sql(`insert into tags (name) select 'Tag' from generate_series(1, 100)`);
    const stopAsking = keepAsking();
    return async () => expect([...(await stopAsking())], app.output().slice(-2_000)).toEqual([200]);
  });

  it('a page of large records, in each format, and their export', IN_TURN, async () => {
    await addPosts(LIMITS.pageSize, LARGE);
    for (const accept of formats) {
      const page = await app.get(`/posts?pageSize=${FITTING}`, { headers: { accept } });
      expectServed(page);
      expect(page.bytes.length).toBeGreaterThan(FITTING * LARGE);
    }
    expectRefused(await app.get(`/posts?pageSize=${FITTING + 1}`), 'answerBytes');
    expectRefused(await app.get(`/posts?pageSize=${LIMITS.pageSize}`), 'answerBytes');
    expectRefused(await app.get(`/posts?pageSize=${LIMITS.pageSize}&cursor=`), 'answerBytes');
    expectServed(await app.get(`/posts?pageSize=${LIMITS.pageSize}&fields=title`));

    const file = await app.get('/posts/export?format=csv&filter[id][lte]=400');
    expect(file.text.split('\r\n')).toHaveLength(402);
  });

  it('an include that repeats one large record', IN_TURN, async () => {
    await addPosts(1, LARGE);
    await addComments(LIMITS.pageSize);
    expect((await app.get(`/comments?include=post&pageSize=${FITTING}`)).body.data).toHaveLength(FITTING);
    for (const size of [FITTING + 1, LIMITS.pageSize])
      expectRefused(await app.get(`/comments?include=post&pageSize=${size}`), 'answerBytes');
    expectRefused(await app.get('/posts/1?include=comments.post'), 'answerBytes');
    expectRefused(await app.get(`/posts/1/comments?include=post&pageSize=${LIMITS.pageSize}`), 'answerBytes');
  });

  it('the most rows: an unpaged list, an aggregate, and includes in each format', IN_TURN, async () => {
    const { unpagedRows, answerRows } = LIMITS;
    await addPosts(unpagedRows, 10);
    await addComments(answerRows - unpagedRows, `1 + n % ${unpagedRows}`, 600);
    await sql('analyze');
    for (const accept of formats)
      expectServed(await app.get('/posts?pagination=false&include=comments', { headers: { accept } }));
    expect((await app.get('/posts/aggregate?groupBy=body')).body.data).toHaveLength(unpagedRows);

    await addComments(1);
    expectRefused(await app.get('/posts?pagination=false&include=comments'), 'answerRows');
    await addPosts(1);
    expectRefused(await app.get('/posts?pagination=false'), 'unpagedRows');
    expectRefused(await app.get('/posts/aggregate?groupBy=body'), 'unpagedRows');
  });

  it('an aggregate of large values', IN_TURN, async () => {
    await addPosts(LIMITS.pageSize, LARGE);
    expect((await app.get(`/posts/aggregate?groupBy=body&filter[id][lte]=${FITTING}`)).body.data).toHaveLength(FITTING);
    expectRefused(await app.get(`/posts/aggregate?groupBy=body&filter[id][lte]=${FITTING + 1}`), 'answerBytes');
    expectRefused(await app.get('/posts/aggregate?groupBy=body'), 'answerBytes');
  });

  it('a filled report with the most periods, and with large groups', IN_TURN, async () => {
    await addPosts(2, LARGE);
    await sql(`update posts set published_at = '2000-01-01Z'`);
    const filled = (groups: string, days: number) => {
      const last = new Date(Date.UTC(2000, 0, days)).toISOString();
      return app.get(`/posts/aggregate?groupBy=${groups}&fill=true&filter[publishedAt][between]=2000-01-01,${last}`);
    };
    expect((await filled('publishedAt:day', LIMITS.unpagedRows)).body.data).toHaveLength(LIMITS.unpagedRows);
    expectRefused(await filled('publishedAt:day', LIMITS.unpagedRows + 1), 'unpagedRows');
    expectRefused(await filled('publishedAt:hour', 2_000_000), 'unpagedRows');

    const fitting = Math.floor(FITTING / 2);
    expect((await filled('publishedAt:day,body', fitting)).body.data).toHaveLength(2 * fitting);
    for (const days of [fitting + 1, LIMITS.unpagedRows / 2])
      expectRefused(await filled('publishedAt:day,body', days), 'answerBytes');
  });

  it('GraphQL and MCP on large records', IN_TURN, async () => {
    await addPosts(FITTING + 1, LARGE);
    const page = (limit: number, fields = 'body') => `posts(paging: { limit: ${limit} }) { nodes { ${fields} } }`;
    expect((await graphql(`{ ${page(FITTING)} }`)).body.data.posts.nodes).toHaveLength(FITTING);
    for (const query of [page(FITTING + 1), `${page(FITTING)} again: ${page(1)}`, page(FITTING, 'body again: body')])
      expectRefusedField(await graphql(`{ ${query} }`), 'answerBytes');

    const list = (pageSize: number) => useTool('list', { resource: 'posts', pageSize });
    expect((await list(FITTING)).message).toContain('mcp.answerBytes');
    expect((await list(FITTING + 1)).message).toContain('limits.answerBytes');
  });

  it('GraphQL with the most aliases of a small value', IN_TURN, async () => {
    // A hash table of so many keys has just grown, and takes the most memory for each.
    const aliases = times(1_366, (index) => `a${index}: id`).join(' ');
    await addPosts(1);
    await addComments(1_000);
    const query = `{ post(id: 1) { comments { ${aliases} } } }`;
    expect((await graphql(query)).body.data.post.comments).toHaveLength(1_000);
    await addComments(10_000);
    expectRefusedField(await graphql(query), 'answerBytes');
  });

  it('GraphQL and MCP with the largest writes', IN_TURN, async () => {
    const post = { title: 'Post', body: 'x'.repeat(LIMITS.bodyBytes - 1_000) };
    const create = (count: number) => {
      const fields = times(count, (index) => `a${index}: createOnePost(input: $input) { id }`);
      return graphql(`mutation ($input: CreateOnePostInput!) { ${fields.join(' ')} }`, { input: { post } });
    };
    expect((await create(1)).body.data).toEqual({ a0: { id: '1' } });
    expectRefusedField(await create(4), 'bodyBytes');

    expect((await useTool('create', { resource: 'posts', data: post })).data).toEqual({ id: 2 });
    const comments = times(LIMITS.batchItems + 1, () => ({ text: 'x' }));
    const refusal = await useTool('create', { resource: 'posts', data: { title: 'Post', comments } });
    expect(refusal.message).toContain('limits.batchItems');
    expect(await countOf('posts')).toBe(2);
  });

  it('a query with the most conditions and values', IN_TURN, async () => {
    await addPosts(100);
    const conditions = (count: number) => times(count, (index) => `filter[id][ne]=${index + 200}`).join('&');
    const words = (count: number) => `where=${times(count, (index) => `id>${index}`).join(' or ')}`;
    expectServed(await app.get(`/posts?${conditions(LIMITS.conditions)}`));
    expectRefused(await app.get(`/posts?${words(LIMITS.conditions + 1)}`), 'conditions');
    expectServed(await app.get(`/posts?filter[id][in]=${numbers(LIMITS.listValues).join()}`));
    expectRefused(await app.get(`/posts?filter[id][in]=${numbers(LIMITS.listValues + 1).join()}`), 'listValues');
  });

  it('a batch with the most nested records, and the delete of them all', IN_TURN, async () => {
    const { batchItems, bodyRecords } = LIMITS;
    const comments = times(bodyRecords / batchItems - 1, () => ({ text: 'x'.repeat(150) }));
    const posts = times(batchItems, () => ({ title: 'Post', comments }));
    expectRefused(await app.post('/posts/batch', posts.with(0, { ...posts[0]!, tags: [1] } as never)), 'bodyRecords');
    expectRefused(
      await app.post(
        '/posts/batch',
        times(batchItems + 1, () => ({ title: 'Post' })),
      ),
      'batchItems',
    );
    expectServed(await app.post('/posts/batch?include=comments', posts, withKey()));
    expect(await countOf('comments')).toBe(bodyRecords - batchItems);

    expectServed(await app.delete('/posts/batch', { body: { ids: numbers(batchItems) } }));
    expect(await countOf('comments')).toBe(0);
  });

  it('a batch with the most links', IN_TURN, async () => {
    const { batchItems, bodyRecords } = LIMITS;
    const links = bodyRecords / batchItems - 1;
    const posts = (count: number) => times(batchItems, () => ({ title: 'Post', tags: numbers(count) }));
    expectRefused(await app.post('/posts/batch', posts(links + 1)), 'bodyRecords');
    expectServed(await app.post('/posts/batch', posts(links)));

    const relink = (count: number) => ({
      ids: numbers(batchItems),
      values: { title: 'New', tags: numbers(count, 50) },
    });
    expectRefused(await app.patch('/posts/batch', relink(links + 1)), 'bodyRecords');
    expectServed(await app.patch('/posts/batch', relink(links)));
    expect(await countOf('post_tags where tag_id >= 50')).toBe(batchItems * links);
  });

  it('a batch whose items all fail, each by itself', IN_TURN, async () => {
    const items = times(LIMITS.batchItems, () => ({ title: 1, unknown: true }));
    const { status, body } = await app.post('/posts/batch', { items, options: { atomic: false } });
    expect([status, body.summary.failed]).toEqual([207, LIMITS.batchItems]);
  });

  it('a small write to large records', IN_TURN, async () => {
    await addPosts(LIMITS.pageSize, LARGE);
    const retitle = (count: number) =>
      app.patch('/posts/batch', { ids: numbers(count), values: { title: 'New' } }, withKey());
    for (const count of [FITTING + 1, LIMITS.pageSize]) expectRefused(await retitle(count), 'answerBytes');
    expect(await countOf(`posts where title = 'New'`)).toBe(0);
    expect((await retitle(FITTING)).body.data).toHaveLength(FITTING);

    const values = { body: 'x'.repeat(LIMITS.bodyBytes / 2) };
    expectRefused(await app.patch('/posts/batch', { ids: numbers(100), values }), 'answerBytes');
    const comments = times(LIMITS.pageSize, () => ({ text: 'x', post: 1 }));
    expectRefused(await app.post('/comments/batch?include=post', comments), 'answerBytes');
    expect(await countOf('comments')).toBe(0);
  });

  it('a delete that cascades', IN_TURN, async () => {
    await addPosts(2);
    await addComments(LIMITS.cascadeRows + 1);
    expectRefused(await app.delete('/posts/1'), 'cascadeRows');
    expectServed(await app.delete('/comments/1'));
    expectServed(await app.delete('/posts/1'));
    expect(await countOf('comments')).toBe(0);

    await addComments(LIMITS.pageSize, '2', LARGE);
    expectRefused(await app.delete('/posts/2'), 'answerBytes');
  });

  it('a transaction', IN_TURN, async () => {
    const { batchItems, bodyRecords } = LIMITS;
    const create = (data: object) => ({ resource: 'posts', operation: 'create', data: { title: 'Post', ...data } });
    const run = (steps: object[]) => app.post('/_transaction', { steps });
    const nesting = times(50, () => create({ comments: times(bodyRecords / 50 - 1, () => ({ text: 'x' })) }));
    expectRefused(await run([...nesting, create({})]), 'bodyRecords');
    expectServed(await run(nesting));

    const plain = times(batchItems, () => ({ resource: 'tags', operation: 'create', data: { name: 'Tag' } }));
    expectRefused(await run([...plain, create({})]), 'batchItems');
    expectServed(await run(plain));

    await sql(`update posts set body = repeat('x', ${LARGE * 10}) where id = 1`);
    const rereading = times(batchItems, () => ({ resource: 'posts', operation: 'update', id: 1, data: {} }));
    expectRefused(await run(rereading), 'answerBytes');
  });

  it('a body with the most bytes, and their audit entries', IN_TURN, async () => {
    const note = (bytes: number) => ({ text: 'x'.repeat(bytes - '{"text":""}'.length) });
    expectRefused(await app.post('/notes', note(LIMITS.bodyBytes + 1)), 'bodyBytes');
    const fitting = Math.floor(LIMITS.answerBytes / LIMITS.bodyBytes);
    for (const options of times(fitting + 1, withKey))
      expectServed(await app.post('/notes', note(LIMITS.bodyBytes), options));

    expect((await app.get(`/_audit?pageSize=${fitting}`)).body.data).toHaveLength(fitting);
    expectRefused(await app.get(`/_audit?pageSize=${fitting + 1}`), 'answerBytes');
  });

  it('a body with the most values, in each format', IN_TURN, async () => {
    // The post itself, its title and its list are values too.
    const most = LIMITS.bodyValues - 3;
    const post = (count: number) => ({ title: 'Post', meta: times(count, () => ({})) });
    const xml = (count: number) => `<item><title>Post</title><meta>${'<item/>'.repeat(count)}</meta></item>`;
    for (const [type, bodyOf] of [
      ['application/json', (count: number) => JSON.stringify(post(count))],
      ['application/msgpack', (count: number) => encode(post(count))],
      ['application/xml', xml],
    ] as const) {
      expectRefused(await send('/posts', type, bodyOf(most + 1)), 'bodyValues');
      expectServed(await send('/posts', type, bodyOf(most)));
    }
    expectRefused(await send('/posts', 'application/json', `[${'{},'.repeat(3_000_000)}{}]`), 'bodyValues');
    expectRefused(
      await send('/posts/batch', 'text/csv', `title\n${'a\n'.repeat(LIMITS.batchItems + 1)}`),
      'batchItems',
    );
    const item = `<item><title>Post</title><tags>${'<item>1</item>'.repeat(9)}</tags></item>`;
    expectServed(await send('/posts/batch', 'application/xml', `<items>${item.repeat(LIMITS.batchItems)}</items>`));
    const row = `Post,${'x'.repeat(2_000)}\n`;
    expectServed(await send('/posts/batch', 'text/csv', `title,body\n${row.repeat(LIMITS.batchItems)}`));

    await sql('insert into posts (title, meta) select title, meta from posts, generate_series(1, 20) where id = 1');
    expectRefused(await app.get('/posts?sort=-id&pageSize=20'), 'answerBytes');
  });

  it('a body with the most keys', IN_TURN, async () => {
    const keys = (count: number) => Object.fromEntries(times(count, (index) => [`key${index}`, 0]));
    expectRefused(await app.post('/posts', { title: 'Post', meta: keys(LIMITS.objectKeys + 1) }), 'objectKeys');
    expectServed(await app.post('/posts', { title: 'Post', meta: keys(LIMITS.objectKeys) }));
    expect((await app.post('/posts', keys(LIMITS.objectKeys))).status).toBe(422);
  });

  it('an import, while a live stream is open', IN_TURN, async () => {
    const closed = new AbortController();
    const stream = await fetch(`${app.url}/_live`, { signal: closed.signal });
    const read = stream.body!.pipeTo(new WritableStream()).catch(() => undefined);
    const row = `Post,${'x'.repeat(2_000)}\n`;
    const rows = Math.floor((LIMITS.importBytes - 20) / row.length);
    expectRefused(await send('/posts/import', 'text/csv', `title,body\n${row.repeat(rows + 1)}`), 'importBytes');
    expectServed(await send('/posts/import', 'text/csv', `title,body\n${row.repeat(rows)}`));
    expect(await countOf('posts')).toBe(rows);

    // The ORM store would take minutes over these, and what is kept for the stream is the same with both.
    if (adapter === 'express') {
      expectServed(await send('/posts/import', 'text/csv', `title\n${'Post\n'.repeat(150_000)}`));
      expect(await countOf('posts')).toBe(rows + 150_000);
    }

    const invalid = await send('/comments/import?atomic=false', 'text/csv', `text,post\n${'a,b\n'.repeat(20_000)}`);
    expect(invalid.body.summary.refused).toBe(20_000);
    closed.abort();
    await read;
  });

  it('an upload, and its download', IN_TURN, async () => {
    const upload = (bytes: number) => {
      const form = new FormData();
      form.set('file', new Blob([Buffer.alloc(bytes)]), 'large.bin');
      return app.post('/_files', form);
    };
    expectRefused(await upload(LIMITS.uploadBytes + 1), 'uploadBytes');
    const { body } = await upload(LIMITS.uploadBytes);
    expect((await app.get(`/_files/${body.data.id}`)).bytes).toHaveLength(LIMITS.uploadBytes);
  });

  it('the documents that describe the API, with 200 resources', IN_TURN, async () => {
    const large = await built.start({ adapter, folder, clientUrl: database.ormOptions.clientUrl!, things: 200 });
    try {
      const paths = ['/swagger.json', '/_meta', '/_meta/posts', '/healthz'];
      for (const answer of await Promise.all(paths.map((path) => large.get(path)))) expectServed(answer);
      const schema = await large.post('/graphql', { query: getIntrospectionQuery() });
      expect(schema.body.errors).toBeUndefined();
    } finally {
      await large.stop();
    }
  });
});
