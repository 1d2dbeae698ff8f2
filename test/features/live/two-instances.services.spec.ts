import { afterAll, beforeAll, expect, it, vi } from 'vitest';
import { admin, as, idsOf, SECRET } from '../../fixtures/callers.js';
import { startProxy } from '../../storage/faults/proxy.js';
import { type AppProcess, buildApp } from '../../support/app-process.js';
import { createDatabase } from '../../support/database.js';
import { follow } from '../../support/live.js';
import { startRedis } from '../../support/redis.js';
import type { Settings } from './notes.app.js';

const ROWS = 150_000;

let [writer, other]: AppProcess[] = [];
let proxy: Awaited<ReturnType<typeof startProxy>>;
let startWithHeap: (megabytes: number, clientUrl?: string) => Promise<AppProcess>;
const cleanups: (() => unknown)[] = [];

beforeAll(async () => {
  const [database, redis] = [await createDatabase(), await startRedis()];
  const built = await buildApp(new URL('notes.app.ts', import.meta.url));
  proxy = await startProxy(database.ormOptions.clientUrl!);
  cleanups.push(
    built.dispose,
    () => proxy.refuse(),
    redis.stop,
    () => database.dispose(),
    vi.unstubAllEnvs,
  );
  const { NODE_OPTIONS = '' } = process.env;
  startWithHeap = (megabytes, clientUrl = database.ormOptions.clientUrl!) => {
    vi.stubEnv('NODE_OPTIONS', `${NODE_OPTIONS} --max-old-space-size=${megabytes}`);
    return built.start({ clientUrl, redis: redis.url, secret: SECRET } satisfies Settings);
  };
  writer = await startWithHeap(96, proxy.url);
  other = await startWithHeap(96);
}, 180_000);

afterAll(async () => {
  for (const cleanup of cleanups) await cleanup();
});

const onBoth = (org: string) =>
  Promise.all([writer!, other!].map(({ url }) => follow(`${url}/_live`, as({ sub: org, org }).token)));

it('imports 150,000 rows in a heap of 96 MB, and tells only those who may list one', { timeout: 300_000 }, async () => {
  await writer!.post('/notes', { org: 'stranger', text: '' }, admin);
  const [most, last, strangers] = [await onBoth('most'), await onBoth('last'), await onBoth('stranger')];
  const rows = Array.from({ length: ROWS }, (_, at) => `${at === ROWS - 1 ? 'last' : 'most'},The text of note ${at}`);
  const headers = { 'content-type': 'text/csv', authorization: `Bearer ${admin.token}` };
  const body = ['org,text', ...rows].join('\n');
  const answer = await fetch(`${writer!.url}/notes/import`, { method: 'POST', headers, body });
  expect(await answer.text(), writer!.output()).toContain(`"succeeded":${ROWS}`);
  await writer!.patch('/notes/1', { text: 'The end' }, admin);
  const heard = (stream: (typeof strangers)[number]) => expect.poll(stream.changes, { timeout: 120_000 });
  for (const stream of strangers) await heard(stream).toEqual(['notes updated 1']);
  for (const stream of last) await heard(stream).toEqual(['notes updated ']);
  for (const stream of most) await heard(stream).toContain('notes updated ');
});

it('serves 30 concurrent updates with 500 subscribers of different organisations', { timeout: 120_000 }, async () => {
  const app = await startWithHeap(256);
  const orgs = Array.from({ length: 500 }, (_, at) => `org${at}`);
  const notes = orgs.slice(0, 30).map((org) => ({ org, text: '' }));
  const ids = idsOf(await app.post('/notes/batch', notes, admin));
  const streams = await Promise.all(orgs.map((org) => follow(`${app.url}/_live`, as({ sub: org, org }).token)));
  const answers = await Promise.all(ids.map((id) => app.patch(`/notes/${String(id)}`, { text: 'New' }, admin)));
  expect(answers.map(({ status }) => status)).toEqual(ids.map(() => 200));
  await expect
    .poll(() => streams.map(({ changes }) => changes().join()), { timeout: 60_000 })
    .toEqual(orgs.map((_, at) => (at < 30 ? `notes updated ${String(ids[at])}` : '')));
});

it('ends the streams of both instances when the answer to a commit is lost', async () => {
  const streams = await onBoth('lost');
  proxy.loseAnswersTo(/\bcommit\b/i);
  expect((await writer!.post('/notes', { org: 'lost', text: '' }, admin)).body.code).toBe('unknown_result');
  await Promise.all(streams.map(({ closed }) => closed));
  expect((await other!.get('/notes', as({ sub: 1, org: 'lost' }))).body.total).toBe(1);
});
