import { hasRole } from 'nestjs-refine';
import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { admin, auth } from '../access/callers.js';
import { shop } from '../fixtures/shop.js';
import { describeOnAdapters, useApp } from '../support/index.js';
import { button, launch } from './browser.js';

let browser: Browser;
beforeAll(async () => {
  browser = await launch();
});
afterAll(() => browser?.close());

/** A request to another host is failed before it leaves the browser, and noted, as is one that a policy stopped. */
async function watch(origin: string): Promise<{ page: Page; outside: string[]; errors: string[] }> {
  const [outside, errors]: [string[], string[]] = [[], []];
  const context = await browser.newContext({ viewport: { width: 1360, height: 860 }, serviceWorkers: 'block' });
  onTestFinished(() => context.close());
  context.setDefaultTimeout(30_000);
  await context.route(
    (url) => url.origin !== origin,
    (route) => (outside.push(route.request().url()), route.abort()),
  );
  await context.routeWebSocket(/./, (socket) => (outside.push(socket.url()), socket.close()));
  await context.exposeFunction('noteBlocked', (url: string) => url.includes('//') && outside.push(`blocked ${url}`));
  await context.addInitScript(`addEventListener('securitypolicyviolation', (event) => noteBlocked(event.blockedURI))`);
  context.on('weberror', (error) => errors.push(String(error.error().stack)));
  return { page: await context.newPage(), outside, errors };
}

describeOnAdapters('the API viewers', (adapter) => {
  const app = useApp({
    adapter,
    entities: shop,
    refine: { auth, swagger: { title: 'Shop', access: hasRole('admin'), viewers: ['redoc', 'scalar', 'stoplight'] } },
  });
  const visible = (page: Page, text: string | RegExp) => page.getByText(text).locator('visible=true').first();

  // One spelling on each adapter, as the page's links are relative.
  const slash = adapter === 'fastify' ? '/' : '';

  it.each(['swagger', 'redoc', 'scalar', 'stoplight'])(
    '/%s asks for a token, shows the operations and asks no other host',
    async (name) => {
      const { page, outside, errors } = await watch(app.url);
      expect((await page.goto(`${app.url}/${name}${slash}`))!.status()).toBe(401);
      await page.getByLabel('access token').fill(admin.token);
      await button(page, 'Open').click();

      await visible(page, /^labels$/i).click();
      await visible(page, 'List labels').click();
      await visible(page, 'pageSize').waitFor();
      await page.waitForLoadState('networkidle');
      if (process.env.SCREENSHOTS) await page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}.png` });
      expect({ outside, errors }).toEqual({ outside: [], errors: [] });
    },
  );

  it.each(['redoc', 'scalar', 'stoplight'])('/%s has a policy that would stop such a request', async (name) => {
    const { page, outside } = await watch(app.url);
    await page.goto(`${app.url}/${name}`);
    // Another origin, though the same server of this test.
    const other = app.url.replace('127.0.0.1', 'localhost');
    await page.evaluate(`new Image().src = '${other}/image'; fetch('${other}/data').catch(() => {})`);
    await expect.poll(() => outside.toSorted()).toEqual([`blocked ${other}/data`, `blocked ${other}/image`]);
  });
});
