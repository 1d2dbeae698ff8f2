import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { type AuthOptions, ownerFromHeader, RefineResource } from 'nestjs-refine';
import { expect, it, onTestFinished } from 'vitest';
import { ada, auth, bob } from '../fixtures/callers.js';
import { startApp } from '../support/index.js';
import { launch } from './browser.js';

@Entity()
@RefineResource({ owner: 'ownerId' })
class Diary {
  @PrimaryKey() id!: number;
  @Property() ownerId!: number;
}

@Entity()
@RefineResource({ owner: { field: 'team', from: ownerFromHeader('X-Team'), trusted: true } })
class Plan {
  @PrimaryKey() id!: number;
  @Property() team!: string;
}

const ownScheme: AuthOptions = {
  authenticate({ headers }) {
    const sub = headers['x-key'] ?? /user=(\d)/.exec(headers.cookie ?? '')?.[1];
    return sub ? { sub: Number(sub) } : undefined;
  },
};

/** A page of the API's own origin, in a new browser. Ada has a diary, and the red team a plan. */
async function start(options: AuthOptions) {
  const refine = { auth: options, defaults: { cacheControl: 'public, max-age=60, immutable' } };
  const app = await startApp({ resources: [Diary, Plan], refine });
  onTestFinished(app.close);
  await app.db.insert(Diary, { ownerId: 1 });
  await app.db.insert(Plan, { team: 'red' });
  const browser = await launch();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  await page.goto(`${app.url}/_meta`);
  /** The number of rows, or the status of a refusal. */
  const read = (path: string, headers: Record<string, string> = {}) =>
    page.evaluate(
      async (sent) => {
        const { total, statusCode } = (await (await fetch(sent.path, sent)).json()) as Record<string, number>;
        return total ?? statusCode;
      },
      { path, headers },
    );
  return { app, page, read };
}

it("caches a token's rows for that token and owner alone", async () => {
  const { app, read } = await start(auth);
  const [asAda, asBob] = [ada, bob].map(({ token }) => ({ authorization: `Bearer ${token}` }));
  expect(await read('/diaries', asAda)).toBe(1);
  await app.db.insert(Diary, { ownerId: 1 });
  expect([await read('/diaries', asAda), await read('/diaries', asBob), await read('/diaries')]).toEqual([1, 0, 401]);
  expect(await read('/plans', { ...asAda, 'x-team': 'red' })).toBe(1);
  expect(await read('/plans', { ...asAda, 'x-team': 'blue' })).toBe(0);
});

it("never gives one key's or cookie's rows to the next", async () => {
  const { app, page, read } = await start(ownScheme);
  expect([await read('/diaries', { 'x-key': '1' }), await read('/diaries', { 'x-key': '2' })]).toEqual([1, 0]);
  expect(await read('/diaries')).toBe(401);
  const totals = [];
  for (const value of ['1', '2']) {
    await page.context().addCookies([{ name: 'user', value, url: app.url }]);
    totals.push(await read('/diaries'));
  }
  expect(totals).toEqual([1, 0]);
});

it("takes a form with the user's cookie from its own page, and not from another port's", async () => {
  const { app, page } = await start(ownScheme);
  await page.context().addCookies([{ name: 'user', value: '1', url: app.url }]);
  const other = createServer((_request, response) => response.end('Another site')).listen(0, '127.0.0.1');
  onTestFinished(() => (other.closeAllConnections(), void other.close()));
  await once(other, 'listening');
  const post = async () => {
    const answered = page.waitForResponse(`${app.url}/diaries/import`);
    await page.evaluate(async (url) => {
      const body = new FormData();
      body.set('file', new Blob(['[{}]'], { type: 'application/json' }), 'diaries.json');
      await fetch(url, { method: 'POST', body, mode: 'no-cors', credentials: 'include' }).catch(() => undefined);
    }, `${app.url}/diaries/import`);
    return [(await answered).status(), await app.em().count(Diary)];
  };
  expect(await post()).toEqual([200, 2]);
  await page.goto(`http://127.0.0.1:${(other.address() as AddressInfo).port}`);
  expect(await post()).toEqual([403, 2]);
});
