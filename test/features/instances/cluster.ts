import { JwtService } from '@nestjs/jwt';
import { vi } from 'vitest';
import { type AppProcess, buildApp } from '../../support/app-process.js';
import { follow } from '../../support/live.js';
import { openRouteTo, startRedis } from '../../support/redis.js';
import { startReplicated } from '../../support/replica.js';
import { SECRET, type Settings } from './settings.js';

const signedIn = (sub: string, ...roles: string[]) => ({
  token: new JwtService().sign({ sub, roles }, { secret: SECRET, expiresIn: '1y' }),
});

export const as = { editor: signedIn('1', 'editor'), ada: signedIn('2'), bob: signedIn('3') };

export type Cluster = Awaited<ReturnType<typeof startCluster>>;

/** Two app processes on one PostgreSQL, its replica and Redis. The way from `a` to Redis can be cut. */
export async function startCluster(cleanups: (() => unknown)[]) {
  const database = await startReplicated();
  cleanups.unshift(database.stop);
  const redis = await startRedis();
  const route = await openRouteTo(redis);
  const built = await buildApp(new URL('app.ts', import.meta.url));
  cleanups.unshift(built.dispose, route.close, redis.stop);
  const { primaryUrl, replicaUrl } = database;
  const start = (first: boolean, redisUrl: string) =>
    built.start({ primaryUrl, replicaUrl, redisUrl, first } satisfies Settings);
  // The first makes the tables, without which the second would not boot.
  const a = await start(true, route.url);
  await database.catchUp();
  const b = await start(false, redis.url);

  const article = async (values: object = {}): Promise<number> =>
    (await a.post('/articles', { title: 'First', ...values }, as.editor)).body.data.id;
  const titleOn = async (app: AppProcess, id: number) => (await app.get(`/articles/${id}`)).body.data?.title;
  const retitle = async (app: AppProcess, id: number, title: string) =>
    (await app.patch(`/articles/${id}`, { title }, as.editor)).status;
  const stream = (app: AppProcess, caller?: { token: string }) => follow(`${app.url}/_live`, caller?.token);

  /** Waits until the instances serve an article from the cache, which shows in their missing a write from outside. */
  const untilCached = (id: number, title: string, apps = [a, b]) => {
    const setTitle = (value: string) => database.onPrimary(`update article set title = '${value}' where id = ${id}`);
    const titles = () => Promise.all(apps.map((app) => titleOn(app, id)));
    const areCached = async () => {
      await titles();
      await setTitle('Set from outside');
      await database.catchUp();
      const served = await titles();
      await setTitle(title);
      if (served.every((each) => each === title)) return true;
      // The probe may have filled the cache with its own title.
      await apps[0]!.post('/articles', { title: 'Voids the cache' }, as.editor);
      return false;
    };
    return vi.waitUntil(areCached, { timeout: 40_000, interval: 200 });
  };

  return { a, b, start, database, redis, route, article, titleOn, retitle, stream, untilCached };
}
