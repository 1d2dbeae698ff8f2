import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Browser, type BrowserContextOptions, chromium, type Locator, type Page } from 'playwright-core';
import { afterAll, afterEach, beforeAll, expect } from 'vitest';

function findChromium(): string {
  const candidates = ['chromium', 'chromium-browser', 'google-chrome'].flatMap((name) =>
    (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, name)),
  );
  const found = process.env.CHROMIUM_PATH ?? candidates.find((path) => existsSync(path));
  if (!found) throw new Error('There is no Chromium on the PATH. Install it, or set CHROMIUM_PATH.');
  return found;
}

export const launch = (): Promise<Browser> =>
  chromium.launch({ executablePath: findChromium(), args: ['--disable-gpu', '--disable-quic'] });

/** A browser for the enclosing suite. A test fails on any console error, and on any request to another host. */
export function useBrowser(origin: () => string, base = '/admin') {
  let browser: Browser;
  let problems: string[] = [];
  beforeAll(async () => {
    browser = await launch();
  });
  afterAll(() => browser?.close());
  afterEach(async () => {
    const seen = problems;
    await Promise.all(browser.contexts().map((context) => context.close()));
    problems = [];
    expect(seen).toEqual([]);
  });

  return {
    /** Opens a page below `base` in a profile of its own. */
    open: async (path: string, options?: BrowserContextOptions): Promise<Page> => {
      const context = await browser.newContext({
        baseURL: origin(),
        locale: 'en-US',
        timezoneId: 'UTC',
        reducedMotion: 'reduce',
        viewport: { width: 1360, height: 860 },
        ...options,
      });
      context.setDefaultTimeout(20_000);
      context.on('console', (message) => message.type() === 'error' && problems.push(message.text()));
      context.on('weberror', (error) => problems.push(String(error.error().stack)));
      context.on('request', (request) => new URL(request.url()).origin !== origin() && problems.push(request.url()));
      const page = await context.newPage();
      await page.goto(base + path);
      return page;
    },

    /** Chromium logs every 4xx answer as an error. This accounts for one that the test has asked for. */
    expectRefusal: async (status: number): Promise<void> => {
      const position = () => problems.findIndex((text) => text.includes(`responded with a status of ${status}`));
      await expect.poll(position).not.toBe(-1);
      problems.splice(position(), 1);
    },
  };
}

export const button = (scope: Page | Locator, name: string): Locator =>
  scope.getByRole('button', { name, exact: true });
export const link = (scope: Page | Locator, name: string): Locator => scope.getByRole('link', { name, exact: true });
export const field = (scope: Page | Locator, label: string): Locator =>
  scope.getByLabel(label, { exact: true }).and(('page' in scope ? scope.page() : scope).locator('input, textarea'));
export const rows = (scope: Page | Locator): Locator => scope.locator('tr.ant-table-row');

export async function expectText(locator: Locator, text: string): Promise<void> {
  await expect.poll(async () => (await locator.allInnerTexts()).join('\n')).toContain(text);
}

/** The server's or the form's message, as a screen reader hears it on the input. */
export async function expectError(input: Locator, text: string): Promise<void> {
  await expect.poll(() => input.getAttribute('aria-invalid')).toBe('true');
  await expectText(input.page().locator(`[id="${await input.getAttribute('id')}_help"]`), text);
}

/** Picks an option of a select, by typing its label where the select searches. */
export async function choose(select: Locator, label: string): Promise<void> {
  if (await select.isEditable()) await select.fill(label);
  else await select.press('Enter');
  await select.page().locator('.ant-select-dropdown:visible').getByTitle(label, { exact: true }).click();
  await select.blur();
  await expect.poll(() => select.page().locator('.ant-select-dropdown:visible').count()).toBe(0);
}

export async function signIn(page: Page, email: string, password: string, label = 'Email'): Promise<Page> {
  await field(page, label).fill(email);
  await field(page, 'Password').fill(password);
  await page.keyboard.press('Enter');
  await button(page, 'Sign out').waitFor();
  return page;
}
