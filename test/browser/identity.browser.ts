import { resolve } from 'node:path';
import type { Page } from 'playwright-core';
import { build } from 'vite';
import { beforeAll, describe, expect, it, onTestFinished } from 'vitest';
import { AppModule } from '../../apps/invoicing/src/app.module.js';
import { EXAMPLE_PASSWORD } from '../../apps/invoicing/src/database/seed.js';
import { startExample, useDemoStorage } from '../support/demo.js';
import { button, expectText, field, link, signIn, useBrowser } from './browser.js';

describe('who is signed in to the admin', () => {
  let app: Awaited<ReturnType<typeof startExample>>;
  useDemoStorage();
  beforeAll(async () => {
    app = await startExample(AppModule);
    return app.close;
  });
  const { open, expectRefusal } = useBrowser(() => app.url);

  async function enter(page: Page, name: string, organisation: string): Promise<Page> {
    await field(page, 'Organisation').fill(organisation);
    return signIn(page, `${name}@example.com`, EXAMPLE_PASSWORD);
  }
  async function tabBeside(page: Page, path: string): Promise<Page> {
    const tab = await page.context().newPage();
    await tab.goto(`/admin${path}`);
    await button(tab, 'Sign out').waitFor();
    return tab;
  }
  async function halfFilled(name: string, text: string): Promise<Page> {
    const page = await enter(await open('/customers/create'), name, 'north');
    await field(page, 'Name').fill(text);
    await field(page, 'Email').fill(`${text.split(' ')[0]}@example.com`);
    return page;
  }
  /** As a write of its own does not tell a tab, this is how it is for one that has missed the news. */
  const storeTokens = (page: Page, tokens: object): Promise<unknown> =>
    page.evaluate(`localStorage.setItem('nestjs-refine:/api', ${JSON.stringify(JSON.stringify(tokens))})`);
  const customersNamed = (name: string) => app.sql(`select organisation_id from customer where name = '${name}'`);
  async function endSession(page: Page): Promise<void> {
    await storeTokens(page, { token: 'expired', refreshToken: 'used' });
    await button(page, 'Create').click();
    await expectText(page.getByRole('status'), 'Your session has ended');
    await expectRefusal(401);
    await expectRefusal(401);
  }

  it('asks about a form in another tab, and leaves nothing of the user in any tab', async () => {
    const form = await halfFilled('owner', 'Meant for north');
    const search = await tabBeside(form, '/customers?q=Harbour');
    await link(search, 'Invoices').click();
    await search.getByRole('button', { name: /^Delete / }).click();
    const other = await tabBeside(form, '');

    await button(other, 'Sign out').click();
    await expectText(other.getByRole('dialog'), 'A form in another tab has changes');
    await button(other, 'Discard and sign out').click();
    for (const tab of [form, search, other]) {
      await expectText(tab.getByRole('status'), 'You have signed out');
      expect(await tab.content()).not.toMatch(/Harbour|Meant for north|owner@/);
    }

    await enter(other, 'owner', 'south');
    await search.goBack();
    await expectText(search.locator('h1'), 'Home');
    await expectText(search.getByRole('banner'), '(south)');
    expect(search.url()).not.toContain('Harbour');
  });

  it('starts afresh rather than write for another organisation', async () => {
    const page = await halfFilled('owner', 'Stray');
    const credentials = { email: 'owner@example.com', password: EXAMPLE_PASSWORD, organisation: 'south' };
    await storeTokens(page, (await app.post('/api/auth/login', credentials)).body);
    await button(page, 'Create').click();
    await expectText(page.getByRole('banner'), '(south)');
    await page.getByText('this tab has started afresh').waitFor();
    expect(await customersNamed('Stray')).toEqual([]);
  });

  it('keeps a form through a sign-out that is called off, and through an ended session', async () => {
    const page = await halfFilled('books', 'Kept');
    await button(page, 'Sign out').click();
    await button(page, 'Keep editing').click();

    await endSession(page);
    expect(await page.content()).not.toMatch(/Kept|books@/);
    await enter(page, 'books', 'north');
    await button(page, 'Create').click();
    await expectText(page.locator('h1'), 'Kept');
    expect(await customersNamed('Kept')).toEqual([{ organisation_id: 1 }]);
  });

  it("gives an ended session's form to nobody else", async () => {
    const page = await halfFilled('books', 'Private');
    await endSession(page);
    await enter(page, 'owner', 'north');
    await expectText(page.locator('h1'), 'Home');
    expect(await page.locator('input').count()).toBe(0);
  });

  it('keeps a form when its role is lost, and saves it when the role is back', async () => {
    const setRole = (role: string) =>
      app.sql(`update membership set role = '${role}' where user_id = 2 and organisation_id = 1`);
    onTestFinished(async () => {
      await setRole('accountant');
    });
    const page = await halfFilled('books', 'Patient');
    await setRole('viewer');
    await button(page, 'Create').click();
    await expectRefusal(403);
    await expectText(page.getByRole('main'), 'Your account may no longer save this form');
    await setRole('accountant');
    await button(page, 'Create').click();
    await expectText(page.locator('h1'), 'Patient');
  });

  it("reloads the tabs of an app's own front end when their user signs out", async () => {
    const entry = resolve(import.meta.dirname, '../../libs/client/src/index.ts');
    const lib = { entry, name: 'client', formats: ['iife' as const] };
    const [bundle] = [await build({ configFile: false, logLevel: 'silent', build: { write: false, lib } })].flat();
    const [{ code }] = (bundle as { output: [{ code: string }] }).output;
    const context = (await enter(await open(''), 'owner', 'north')).context();
    const body = `<script>${code}; var providers = client.createProviders({ apiUrl: '/api' })</script>`;
    await context.route('**/own-app', (route) => route.fulfill({ contentType: 'text/html; charset=utf-8', body }));
    const tabs = [await context.newPage(), await context.newPage()];
    for (const tab of tabs) {
      await tab.goto('/own-app');
      await tab.evaluate('providers.authProvider.check().then(providers.authProvider.getIdentity)');
    }
    const reloads = tabs.map((tab) => tab.waitForEvent('load'));
    await tabs[0]!.evaluate('void providers.authProvider.logout()');
    await Promise.all(reloads);
    expect(await tabs[1]!.evaluate('providers.authProvider.check()')).toMatchObject({ authenticated: false });
  });

  it('shows who and where on a phone', async () => {
    const page = await enter(await open('', { viewport: { width: 320, height: 568 } }), 'auditor', 'north');
    const account = page.getByRole('banner').getByText('auditor@example.com (north)');
    await account.waitFor();
    expect(await account.evaluate((element) => element.scrollWidth <= element.clientWidth)).toBe(true);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(320);
  });
});
