import { afterAll, afterEach, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { as, type Cluster, startCluster } from './cluster.js';
import { follow } from '../../support/live.js';

let cluster: Cluster;
const cleanups: (() => unknown)[] = [];
beforeAll(async () => void (cluster = await startCluster(cleanups)));
afterEach(() => cluster.database.catchUp());
afterAll(async () => {
  for (const cleanup of cleanups) await cleanup();
});

it('does not take a migration before the start for an outage', async () => {
  expect(await cluster.database.onPrimary('select * from refine_cache_outages')).toEqual([]);
});

describe.each(['a', 'b'] as const)('with the replica paused, instance %s', (name) => {
  const pair = () => (name === 'a' ? ([cluster.a, cluster.b] as const) : ([cluster.b, cluster.a] as const));

  it('reads from the replica, unless asked for the newest', async () => {
    const [app] = pair();
    await cluster.database.pause();
    const { id } = (await app.post('/notes', { text: 'New' }, as.ada)).body.data;
    const seen = async (query: string, headers = {}) => {
      const get = async (path: string) => (await app.get(path + query, { ...as.ada, headers })).body;
      const rows = [`?id=${id}`, `?cursor=&id=${id}`, `/aggregate?groupBy=id&id=${id}`].map((path) =>
        get(`/notes${path}`),
      );
      return [...(await Promise.all(rows)).map(({ data }) => data.length), (await get(`/notes/count?id=${id}`)).count];
    };
    expect(await seen('')).toEqual([0, 0, 0, 0]);
    expect(await seen('&_nocache')).toEqual([1, 1, 1, 1]);
    expect(await seen('', { 'cache-control': 'no-cache' })).toEqual([1, 1, 1, 1]);
    await cluster.database.catchUp();
    expect(await seen('')).toEqual([1, 1, 1, 1]);
  });

  it("takes a write's checks and its answer from the primary", async () => {
    const [app] = pair();
    const withdrawn = await cluster.article();
    await cluster.database.pause();
    const fresh = await cluster.article({ title: 'Fresh' });
    await app.patch(`/articles/${withdrawn}`, { published: false }, as.editor);

    const made = await app.post('/notes?include=article', { text: 'On it', article: fresh }, as.ada);
    expect(made.body.data.article).toMatchObject({ id: fresh, title: 'Fresh' });
    expect((await app.post('/notes', { text: 'On it', article: withdrawn }, as.ada)).status).toBe(422);
    expect((await app.post(`/annotate/${fresh}`, {}, as.ada)).status).toBe(201);
    expect((await app.post(`/annotate/${withdrawn}`, {}, as.ada)).status).toBe(422);
  });

  it('checks If-Match against the primary', async () => {
    const [app] = pair();
    const path = `/notes/${(await app.post('/notes', { text: 'Old' }, as.ada)).body.data.id}`;
    await cluster.database.pause();
    await app.patch(path, { text: 'New' }, as.ada);
    const [lagging, current] = [await app.get(path, as.ada), await app.get(`${path}?_nocache`, as.ada)];
    const writeIf = async ({ headers }: typeof current) =>
      (await app.patch(path, { text: 'Newer' }, { ...as.ada, headers: { 'if-match': headers.etag } })).status;
    expect([lagging.body.data.text, await writeIf(lagging), await writeIf(current)]).toEqual(['Old', 412, 200]);
  });

  it("sees the other's write in its cache, and does not fill it from the replica", async () => {
    const [app, other] = pair();
    const author = (await other.post('/authors', { name: 'Ada' }, as.editor)).body.data.id;
    const id = await cluster.article({ author });
    const authorName = async () => (await app.get(`/articles/${id}?include=author`)).body.data.author.name;
    await cluster.untilCached(id, 'First');
    expect(await authorName()).toBe('Ada');
    await cluster.database.pause();
    await other.patch(`/authors/${author}`, { name: 'Grace' }, as.editor);
    expect(await authorName()).toBe('Grace');
    await cluster.retitle(other, id, 'Second');
    expect([await cluster.titleOn(app, id), await cluster.titleOn(app, id)]).toEqual(['Second', 'Second']);
  });

  it("tells its subscribers of the other's writes, each by their own rules", async () => {
    const [app, other] = pair();
    await cluster.database.pause();
    const [editor, ada, stranger] = await Promise.all(
      [as.editor, as.ada, undefined].map((who) => cluster.stream(app, who)),
    );
    const create = async (path: string, body: object, who = as.editor) =>
      (await other.post(path, body, who)).body.data.id;

    const draft = await create('/articles', { title: 'Draft', published: false });
    const open = await create('/articles', { title: 'Open' });
    const [own, foreign] = [
      await create('/notes', { text: 'a' }, as.ada),
      await create('/notes', { text: 'b' }, as.bob),
    ];
    await Promise.all([ada!.until(`notes created ${own}`), editor!.until(`articles created ${open}`)]);
    await stranger!.until(`articles created ${open}`);
    await other.patch(`/articles/${open}`, { published: false }, as.editor);
    await other.delete(`/articles/${draft}`, as.editor);
    await other.delete(`/notes/${foreign}`, as.bob);
    await other.delete(`/notes/${own}`, as.ada);
    const mark = `authors created ${await create('/authors', { name: 'Mark' })}`;

    expect(await stranger!.until(mark)).toEqual([`articles created ${open}`, `articles deleted ${open}`, mark]);
    expect(await ada!.until(mark)).toEqual([
      `articles created ${open}`,
      `notes created ${own}`,
      `articles deleted ${open}`,
      `notes deleted ${own}`,
      mark,
    ]);
    expect(await editor!.until(mark)).toEqual([
      `articles created ${draft}`,
      `articles created ${open}`,
      `articles updated ${open}`,
      `articles deleted ${draft}`,
      mark,
    ]);
  });

  it('tells a subscriber to one resource when a write of another on the other instance moves its rows', async () => {
    const [app, other] = pair();
    const [remarked, bare] = [await cluster.article(), await cluster.article()];
    await other.post('/remarks', { article: remarked }, as.editor);
    await cluster.database.pause();
    const stranger = await follow(`${app.url}/_live?resources=remarks,authors`);
    const mark = async () => {
      const { id } = (await other.post('/authors', { name: 'Mark' }, as.editor)).body.data;
      // The event of the remark above may still have been on its way.
      return (await stranger.until(`authors created ${id}`)).filter((change) => !change.includes('created'));
    };

    await other.patch(`/articles/${bare}`, { published: false }, as.editor);
    await other.patch(`/articles/${remarked}`, { title: 'Renamed' }, as.editor);
    expect(await mark()).toEqual([]);
    await other.patch(`/articles/${remarked}`, { published: false }, as.editor);
    expect(await mark()).toEqual(['remarks updated ']);
  });

  it("signs a new account in, and takes the other's refresh token once", async () => {
    const [app, other] = pair();
    await cluster.database.pause();
    const email = `${name}@example.com`;
    await cluster.database.onPrimary(`insert into account values ('${email}')`);
    const { refreshToken } = (await other.post('/auth/login', { email, password: 'right' })).body;
    const next = (await app.post('/auth/refresh', { refreshToken })).body;
    expect((await other.post('/notes', { text: 'Mine' }, { token: next.token })).status).toBe(201);
    const raced = await Promise.all(
      pair().map((each) => each.post('/auth/refresh', { refreshToken: next.refreshToken })),
    );
    expect(raced.map(({ status }) => status).sort((left, right) => left - right)).toEqual([200, 401]);
  });
});

describe('two instances', () => {
  it('write once for an idempotency key that races on both', async () => {
    const { a, b, database } = cluster;
    await database.pause();
    const options = { ...as.ada, headers: { 'idempotency-key': 'raced' } };
    const answers = await Promise.all([a, b, a, b, a, b].map((app) => app.post('/notes', { text: 'Once' }, options)));
    expect(new Set(answers.map(({ status, text }) => `${status} ${text}`))).toEqual(
      new Set([`201 ${answers[0]!.text}`]),
    );
    expect(answers.filter(({ headers }) => headers['idempotent-replayed'])).toHaveLength(5);
    expect(await database.onPrimary("select id from note where text = 'Once'")).toHaveLength(1);
  });

  it('share one rate limit, and one count of failed sign-ins', async () => {
    const { a, b } = cluster;
    const [reads, attempts] = [[], []] as [number[], number[]];
    for (const app of [a, b, a, b, a, b]) {
      reads.push((await app.get('/authors', { headers: { 'x-plan': 'shared' } })).status);
      attempts.push((await app.post('/auth/login', { email: 'c@example.com', password: 'wrong' })).status);
    }
    expect(reads).toEqual([200, 200, 200, 200, 429, 429]);
    expect(attempts).toEqual([401, 401, 429, 429, 429, 429]);
  });

  it('never serve a title older than the last acknowledged, while both read and write', async () => {
    const { a, b, titleOn, retitle } = cluster;
    const id = await cluster.article({ title: '0' });
    await cluster.untilCached(id, '0');
    let acknowledged = 0;
    const read = async (app: typeof a) => {
      while (acknowledged < 40) {
        const least = acknowledged;
        expect(Number(await titleOn(app, id))).toBeGreaterThanOrEqual(least);
      }
    };
    const write = async () => {
      for (; acknowledged < 40; acknowledged++) await retitle(acknowledged % 2 ? a : b, id, String(acknowledged + 1));
    };
    await Promise.all([write(), ...[a, b, a, b].map(read)]);
  });

  it('keep a version in their keys, and end streams on a message of another version', async () => {
    const { b, redis } = cluster;
    const keys = (await redis.command('keys', '*')) as string[];
    expect(new Set(keys.map((key) => key.split(':', 2).join(':')))).toEqual(new Set(['refine:v1']));
    const stream = await cluster.stream(b);
    await redis.command('publish', 'refine:live:resource:articles', '{"formatVersion":2}');
    await stream.closed;
  });

  it('go on writing while one is frozen, which then ends the streams that it failed', async () => {
    const { a, b } = cluster;
    const id = await cluster.article();
    const stream = await cluster.stream(b);
    b.child.kill('SIGSTOP');
    onTestFinished(() => void b.child.kill('SIGCONT'));
    expect((await a.delete(`/articles/${id}`, as.editor)).status).toBe(204);
    b.child.kill('SIGCONT');
    await stream.closed;
  });
});

describe('without Redis', () => {
  /** Caches an article on both instances, and changes it during an outage. */
  async function expectFreshThrough(outage: () => unknown, recovery: () => unknown) {
    const { a, b, titleOn, retitle, database } = cluster;
    const id = await cluster.article();
    await cluster.untilCached(id, 'First');
    const stream = await cluster.stream(b);
    await outage();
    try {
      for (const title of ['Second', 'Third']) {
        expect(await retitle(a, id, title)).toBe(200);
        await database.catchUp();
        expect([await titleOn(b, id), await titleOn(a, id)]).toEqual([title, title]);
      }
    } finally {
      await recovery();
    }
    // It has missed those changes.
    await stream.closed;
    expect([await titleOn(a, id), await titleOn(b, id)]).toEqual(['Third', 'Third']);

    await cluster.untilCached(id, 'Third');
    const reopened = await cluster.stream(b);
    await retitle(a, id, 'Fourth');
    expect(await titleOn(b, id)).toBe('Fourth');
    await reopened.until(`articles updated ${id}`);
  }

  it('answers with nothing stale when it is killed and comes back with its old entries, and recovers', async () => {
    const { a, redis } = cluster;
    const outage = async () => {
      await redis.command('save');
      await redis.kill();
      const statuses = [];
      for (let count = 0; count < 5; count++)
        statuses.push((await a.get('/authors', { headers: { 'x-plan': 'alone' } })).status);
      expect(statuses).toEqual([200, 200, 200, 200, 429]);
    };
    await expectFreshThrough(outage, () => redis.start({ fromSnapshot: true }));
    expect(a.output()).toMatch(/Redis is not available[^]*Redis is available again/);
  });

  it('logs the start and the end of an outage, once each, however short it is', async () => {
    const { b, redis } = cluster;
    const before = b.output().length;
    await redis.command('client', 'kill', 'type', 'normal');
    const logged = () =>
      b
        .output()
        .slice(before)
        .match(/Redis is (not available|available again)/g);
    await expect.poll(logged, { timeout: 10_000 }).toEqual(['Redis is not available', 'Redis is available again']);
  });

  it('does the same when it hangs', () => expectFreshThrough(cluster.redis.freeze, cluster.redis.thaw));

  it('does the same when only the writing instance cannot reach it', () =>
    expectFreshThrough(cluster.route.cut, cluster.route.mend));

  it.each([
    ['from a snapshot older than a write', true],
    ['empty', false],
  ])('serves nothing stale after it restarts %s', async (_how, fromSnapshot) => {
    const { a, b, redis, titleOn } = cluster;
    const id = await cluster.article();
    await cluster.untilCached(id, 'First');
    await redis.command('save');
    await cluster.retitle(a, id, 'Second');
    await cluster.database.catchUp();
    const streams = [await cluster.stream(a), await cluster.stream(b)];
    await redis.kill();
    await redis.start({ fromSnapshot });
    await Promise.all(streams.map(({ closed }) => closed));
    expect([await titleOn(a, id), await titleOn(b, id)]).toEqual(['Second', 'Second']);
    await cluster.untilCached(id, 'Second');
  });

  it('starts, answers, and stops when told to', async () => {
    const { redis, start } = cluster;
    await redis.kill();
    const late = await start(false, redis.url);
    const id = await cluster.article();
    await cluster.database.catchUp();
    expect(await cluster.titleOn(late, id)).toBe('First');
    await late.stop('SIGTERM');
    expect(late.output()).toMatch(/Redis is not available.*ECONNREFUSED/);
    expect(late.output()).not.toContain('ERROR');
  });
});
