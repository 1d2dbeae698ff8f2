import { refineEntities } from 'nestjs-refine';
import { expect, it, onTestFinished } from 'vitest';
import { ada, auth } from '../../fixtures/callers.js';
import { startApp, type TestApp } from '../../support/index.js';
import { startRedis } from '../../support/redis.js';

it('counts refused requests across instances, and in memory once Redis is gone', async () => {
  const redis = await startRedis();
  onTestFinished(() => redis.stop());
  const start = async (): Promise<TestApp> => {
    const rateLimit = { requests: 2, seconds: 3600 };
    const app = await startApp({
      resources: [],
      entities: refineEntities,
      refine: { auth, rateLimit, redis: redis.url },
    });
    onTestFinished(app.close);
    return app;
  };
  const [a, b] = [await start(), await start()];
  const refuse = async (app: TestApp) => (await app.get('/_meta', { token: 'a.b.c' })).status;

  expect([await refuse(a), await refuse(a), await refuse(a), await refuse(b)]).toEqual([401, 401, 429, 429]);
  expect((await b.get('/_meta', ada)).status).toBe(200);
  redis.stop();
  await expect.poll(() => refuse(b)).toBe(401);
  await expect.poll(() => refuse(b)).toBe(429);
});
