import { hasRole, refineEntities } from 'nestjs-refine';
import type { Browser, Page } from 'playwright-core';
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { ada, admin, auth } from '../fixtures/callers.js';
import { clinic, Room } from '../fixtures/clinic.js';
import { shop } from '../fixtures/shop.js';
import { describeOnAdapters, useApp } from '../support/index.js';
import { manyResources } from '../transports/openapi/support.js';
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
  context.setDefaultTimeout(120_000);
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

const visible = (page: Page, text: string | RegExp) => page.getByText(text).locator('visible=true').first();

describeOnAdapters('the API viewers', (adapter) => {
  const app = useApp({
    adapter,
    entities: shop,
    refine: { auth, swagger: { title: 'Shop', access: hasRole('admin'), viewers: ['redoc', 'scalar', 'stoplight'] } },
  });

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

describe('the API viewers, with no `swagger.access`', () => {
  const app = useApp({
    ...clinic,
    entities: [Room, ...refineEntities],
    refine: {
      prefix: 'api',
      auth: {
        ...auth,
        authenticate: ({ headers }) => (headers.cookie === 'who=admin' ? { sub: 4, roles: ['admin'] } : undefined),
        login: ({ password }) => (password === 'right' ? { sub: 4, roles: ['admin'] } : undefined),
      },
      swagger: { title: 'Clinic', viewers: ['redoc', 'scalar', 'stoplight'] },
    },
  });
  const [PUBLIC, GUARDED] = [/^doctors$/i, /^secret-ledgers$/i];
  const SESSION = 'nestjs-refine:/api';

  async function expectPublicPart(page: Page): Promise<void> {
    await visible(page, 'This is the public part').waitFor();
    await visible(page, PUBLIC).waitFor();
    expect(await page.getByText(GUARDED).count()).toBe(0);
  }

  it.each(['swagger', 'redoc', 'scalar', 'stoplight'])('/%s shows the rest to one who signs in', async (name) => {
    const { page, outside, errors } = await watch(app.url);
    const shoot = (state: string) =>
      process.env.SCREENSHOTS && page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}-${state}.png` });
    expect((await page.goto(`${app.url}/${name}`))!.status()).toBe(200);
    await expectPublicPart(page);
    await shoot('public');

    const bar = page.locator('#account');
    await bar.getByLabel('email').fill('ann@example.com');
    await bar.getByLabel('password').fill('right');
    await button(bar, 'Sign in').click();
    await visible(page, GUARDED).waitFor();
    await shoot('signed-in');

    await button(bar, 'Sign out').click();
    await expectPublicPart(page);
    expect({ outside, errors }).toEqual({ outside: [], errors: [] });
  });

  it("takes the admin's session, and renews it when its token is refused", async () => {
    const { page } = await watch(app.url);
    const { refreshToken } = (await app.post('/api/auth/login', { email: 'ann', password: 'right' })).body;
    await page.goto(`${app.url}/swagger`);
    await page.evaluate(`localStorage['${SESSION}'] = '${JSON.stringify({ token: 'expired', refreshToken })}'`);
    await page.reload();
    await visible(page, GUARDED).waitFor();
    const renewed = JSON.parse(await page.evaluate(`localStorage['${SESSION}']`));
    expect((await app.get('/api/auth/me', { token: renewed.token })).status).toBe(200);
  });

  it('takes a cookie', async () => {
    const { page } = await watch(app.url);
    await page.context().addCookies([{ name: 'who', value: 'admin', url: app.url }]);
    await page.goto(`${app.url}/swagger`);
    await visible(page, GUARDED).waitFor();
    expect(await page.locator('#account').innerText()).toBe('You are signed in, and see what you may use.');
  });

  it('says why a password or a token is refused, and takes a good token', async () => {
    const { page } = await watch(app.url);
    const [bar, status] = [page.locator('#account'), page.locator('#status')];
    await page.goto(`${app.url}/swagger`);
    await bar.getByLabel('email').fill('ann@example.com');
    await bar.getByLabel('password').fill('wrong');
    await button(bar, 'Sign in').click();
    const refusal = await app.post('/api/auth/login', { email: 'bob@example.com', password: 'wrong' });
    await status.getByText(refusal.body.message).waitFor();

    await bar.getByLabel('access token').fill('bad');
    await button(bar, 'Open').click();
    await status.getByText((await app.get('/swagger.json', { token: 'bad' })).body.message).waitFor();
    await visible(page, PUBLIC).waitFor();

    await bar.getByLabel('access token').fill(ada.token);
    await button(bar, 'Open').click();
    await visible(page, /^member-visits$/).waitFor();
    expect(await page.getByText(GUARDED).count()).toBe(0);
  });

  it("follows Swagger UI's own Authorize dialog", async () => {
    const { page, errors } = await watch(app.url);
    await page.goto(`${app.url}/swagger`);
    await button(page, 'Authorize').click();
    await page.locator('.modal-ux input').fill(admin.token);
    await page.locator('.modal-ux button.authorize').click();
    await page.getByText(GUARDED).first().waitFor();
    await page.locator('.modal-ux').getByText('Logout').click();
    await page.getByText(GUARDED).first().waitFor({ state: 'detached' });
    expect(errors).toEqual([]);
  });
});

describe('Swagger UI with 200 resources', () => {
  const app = useApp({ entities: manyResources(200) });

  it('finds a resource, shows an operation whose records refer to all the others, and tries it out', async () => {
    const { page, errors } = await watch(app.url);
    await page.goto(`${app.url}/swagger`);
    await page.getByPlaceholder('Filter by tag').fill('thing199');
    await expect.poll(() => page.locator('.opblock-tag').count()).toBe(1);
    await visible(page, /^thing199s$/).click();
    await visible(page, /^List thing199s$/).click();
    await visible(page, 'pageSize').waitFor();
    await visible(page, /"previous"/).waitFor();

    await button(page, 'Try it out').click();
    await button(page, 'Execute').click();
    await page.locator('.live-responses-table').getByText('"total"').waitFor();
    if (process.env.SCREENSHOTS) await page.screenshot({ path: `${process.env.SCREENSHOTS}/many.png`, fullPage: true });
    expect(await page.locator('.errors-wrapper').count()).toBe(0);
    expect(errors).toEqual([]);
  });
});
