import { anyOf, nobody } from 'nestjs-refine';
import { expect, it, onTestFinished, vi } from 'vitest';
import { ada, auth } from '../../fixtures/callers.js';
import { describeOnAdapters, startApp, useApp } from '../../support/index.js';
import { Note } from '../../fixtures/notes.js';

describeOnAdapters('health', (adapter) => {
  const before = Date.now();
  const app = useApp({
    adapter,
    entities: [Note],
    refine: { prefix: 'api', auth, health: { timeoutMs: 30_000 } },
    setup: (nest) => nest.setGlobalPrefix('v1'),
  });

  it('tells the start time, outside every prefix and with no token', async () => {
    const { status, body, headers } = await app.get('/healthz');
    expect([status, body.status, headers['cache-control']]).toEqual([200, 'ok', 'no-store']);
    expect(Date.parse(body.startedAt)).toBeGreaterThanOrEqual(before);
    expect((await app.get('/healthz')).body).toEqual(body);
  });

  it('is ready only while the database says so, and does not tell why not', async () => {
    const check = vi.spyOn(app.orm.em.getConnection('write'), 'checkConnection');
    onTestFinished(() => check.mockRestore());
    expect(await app.get('/readyz')).toMatchObject({ status: 200, body: { status: 'ok' } });
    expect(check).toHaveResolvedWith({ ok: true });

    check.mockResolvedValueOnce({ ok: false, reason: 'db.internal refused' });
    const { status, headers, text } = await app.get('/readyz');
    expect([status, headers['retry-after']]).toEqual([503, '1']);
    expect(text).not.toContain('db.internal');
    expect(app.logs.at(-1)).toContain('GET /readyz failed: db.internal refused');
    expect((await app.get('/readyz')).status).toBe(200);
  });
});

it('serves neither route unless asked to', async () => {
  const app = await startApp({ entities: [Note] });
  onTestFinished(app.close);
  for (const path of ['/healthz', '/readyz']) expect((await app.get(path)).status).toBe(404);
});

it('refuses a time that is no number of milliseconds', async () => {
  await expect(startApp({ entities: [Note], refine: { health: { timeoutMs: NaN } } })).rejects.toThrow(
    'health.timeoutMs: it is NaN',
  );
});

it('answers 503, and does not sign the caller out, when a rule cannot reach the database', async () => {
  const refused = () => Promise.reject(Object.assign(new Error('connect failed'), { code: 'ECONNREFUSED' }));
  const app = await startApp({ entities: [Note], refine: { auth, defaults: { access: anyOf(refused, nobody) } } });
  onTestFinished(app.close);
  expect(await app.get('/notes', ada)).toMatchObject({ status: 503, headers: { 'retry-after': '1' } });
});
