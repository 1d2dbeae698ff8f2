import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { NestFactory } from '@nestjs/core';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { AppModule } from '../../apps/demo/src/app.module.js';
import { DEMO_PASSWORD } from '../../apps/demo/src/database/seed-accounts.js';
import { createPostgresDatabase } from '../support/databases/postgres.js';
import { button, choose, expectError, expectText, field, link, rows, signIn, useBrowser } from './browser.js';

describe("the demo's admin", () => {
  let url: string;
  beforeAll(async () => {
    const serverUrl = process.env.TEST_DATABASE_URL;
    const dataDir = await mkdtemp(join(tmpdir(), 'refine-demo-'));
    const database = serverUrl ? await createPostgresDatabase(serverUrl) : undefined;
    vi.stubEnv('DATA_DIR', dataDir);
    vi.stubEnv('DATABASE_URL', database?.ormOptions.clientUrl);
    const app = await NestFactory.create(AppModule, {
      abortOnError: false,
      forceCloseConnections: true,
      logger: ['error'],
    });
    await app.listen(0, '127.0.0.1');
    url = await app.getUrl();
    return async () => {
      vi.unstubAllEnvs();
      await app.close();
      await database?.dispose();
      await rm(dataDir, { recursive: true, force: true });
    };
  });
  const { open, expectRefusal } = useBrowser(() => url);
  const as = async (role: string, path: string, options?: object) =>
    signIn(await open(path, options), `${role}@example.com`, DEMO_PASSWORD);

  it('refuses a wrong password, signs in to counts and charts, and signs out', async () => {
    const page = await open('');
    await field(page, 'Email').fill('admin@example.com');
    await field(page, 'Password').fill('not the password');
    await button(page, 'Sign in').click();
    await page.getByRole('alert').waitFor();
    await expectRefusal(401);

    await signIn(page, 'admin@example.com', DEMO_PASSWORD);
    await expectText(page.getByRole('main').getByRole('link', { name: 'Comments' }), '3,000');
    await expectText(page.getByRole('region', { name: 'Posts by status' }), '167 · 17%');
    await expectText(page.getByRole('region', { name: 'Posts by month' }), 'Nov');
    expect(await page.getByRole('region', { name: 'Posts by month' }).getByRole('listitem').count()).toBe(11);

    await button(page, 'Sign out').click();
    await page.getByRole('heading', { name: 'Sign in' }).waitFor();
  });

  it('filters, searches, sorts and chooses columns in the URL, and exports that view', async () => {
    const page = await as('editor', '/posts');
    await button(page, 'Filter').click();
    await choose(field(page, 'Field'), 'Status');
    await choose(field(page, 'Value'), 'Review');
    await button(page, 'Apply').click();
    await expectText(page.getByRole('main'), '167 records');

    await page.getByRole('searchbox').fill('checklist security');
    await expectText(page.getByRole('main'), '5 records');
    await page.getByRole('columnheader', { name: 'Title' }).press('Enter');
    await button(page, 'Columns').click();
    await page.getByRole('checkbox', { name: 'Slug' }).click();
    await page.keyboard.press('Escape');

    await page.reload();
    await expectText(page.getByRole('main'), '5 records');
    expect(await page.getByRole('columnheader', { name: 'Slug' }).count()).toBe(0);
    const titles = await page.locator('.record-link').allInnerTexts();
    expect(titles).toEqual(titles.toSorted());
    await expectText(rows(page).first(), 'Author ');

    await button(page, 'Export').click();
    const [download] = await Promise.all([
      page.waitForEvent('download'),
      page.getByRole('menuitem', { name: 'CSV' }).click(),
    ]);
    const [header, ...lines] = (await readFile(await download.path(), 'utf8')).trim().split(/\r?\n/);
    expect(header).toMatch(/title.*author\.name/);
    expect(header).not.toContain('slug');
    expect(lines).toEqual(titles.map((title) => expect.stringContaining(title)));

    await button(page, 'Remove the filter on status').click();
    await expectText(page.getByRole('main'), '29 records');
    await page.goBack();
    await expectText(page.getByRole('main'), '5 records');
  });

  it("shows the server's error on its field, then creates, edits and shows the history", async () => {
    const page = await as('admin', '/posts');
    await link(page, 'Create').click();
    await field(page, 'Title').fill('Made in a browser');
    await field(page, 'Slug').fill('post-1');
    await choose(field(page, 'Author'), 'Author 37');
    await choose(field(page, 'Tags'), 'tag-12');
    await button(page, 'Create').click();
    await expectError(field(page, 'Slug'), 'Slug is already taken');
    await expectRefusal(409);

    await field(page, 'Slug').clear();
    await button(page, 'Create').click();
    await page.getByRole('heading', { name: 'Made in a browser' }).waitFor();
    await expectText(page.locator('dl'), 'made-in-a-browser');
    await expectText(page.locator('dl'), 'Author 37');
    await expectText(page.locator('dl'), 'tag-12');

    await link(page, 'Edit').click();
    await field(page, 'Title').fill('Edited in a browser');
    await button(page, 'Save').click();
    await page.getByRole('heading', { name: 'Edited in a browser' }).waitFor();
    await page.getByRole('tab', { name: 'History' }).click();
    await expectText(page.getByRole('deletion'), 'Made in a browser');
    await expectText(page.getByRole('insertion'), 'Edited in a browser');

    await button(page, 'Delete').click();
    await button(page.getByRole('dialog'), 'Delete').click();
    await expectText(page.getByRole('main'), '1,000 records');
  });

  it("sees another tab's change arrive, and is told when that tab saved first", async () => {
    const list = await as('editor', '/tags');
    await link(list, 'tag-1').waitFor();
    const [first, second] = [await list.context().newPage(), await list.context().newPage()];
    for (const [tab, name] of [
      [first, 'tag-1 by the first'],
      [second, 'tag-1 by the second'],
    ] as const) {
      await tab.goto('/admin/tags/edit/1');
      await field(tab, 'Name').fill(name);
    }
    await button(first, 'Save').click();
    await link(list, 'tag-1 by the first').waitFor();

    await button(second, 'Save').click();
    await expectText(second.getByRole('alert'), 'Somebody else saved this record first');
    await button(second, 'Save mine anyway').click();
    await link(list, 'tag-1 by the second').waitFor();
  });

  it('imports a file after a dry run that shows its bad row', async () => {
    const page = await as('editor', '/authors?q=imported');
    await button(page, 'Import').click();
    const dialog = page.getByRole('dialog');
    const csv = 'name,email\nImported 1,one@example.com\nImported 2,no address\nImported 3,three@example.com\n';
    await dialog
      .locator('input[type=file]')
      .setInputFiles({ name: 'authors.csv', mimeType: 'text/csv', buffer: Buffer.from(csv) });
    await expectText(dialog, '2 of 3 rows can be imported');
    await expectText(rows(dialog.getByRole('region', { name: 'Problems' })), 'email');
    await expectText(dialog.getByRole('region', { name: 'Preview' }), 'three@example.com');
    expect((await (await fetch(`${url}/api/authors?q=imported`)).json()).total).toBe(0);

    await button(dialog, 'Import 2 valid rows').click();
    await expectText(dialog, 'Imported 2 of 3 rows');
    await button(dialog, 'Done').click();
    await expectText(page.getByRole('main'), '2 records');
  });

  it('narrows the time zones of a newsletter by its region', async () => {
    const page = await as('editor', '/newsletters/edit/1');
    await choose(field(page, 'Region'), 'Asia');
    await button(page, 'Save').click();
    await expectError(field(page, 'Time zone'), 'Time zone is required');
    await choose(field(page, 'Time zone'), 'Asia/Tokyo');
    await button(page, 'Save').click();
    await expectText(page.locator('dl'), 'Asia/Tokyo');
  });

  it('uploads a file, and downloads it from the record', async () => {
    const page = await as('editor', '/authors/edit/2');
    const buffer = Buffer.from('R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7', 'base64');
    await page.locator('input[type=file]').setInputFiles({ name: 'dot.gif', mimeType: 'image/gif', buffer });
    await button(page, 'dot.gif').waitFor();
    await button(page, 'Save').click();
    await page.waitForURL('**/authors/show/2');
    const [download] = await Promise.all([page.waitForEvent('download'), button(page, 'dot.gif').click()]);
    expect(download.suggestedFilename()).toBe('dot.gif');
    expect(await readFile(await download.path())).toEqual(buffer);
  });

  it('edits and deletes in bulk, and restores from the trash', async () => {
    const page = await as('admin', '/posts?filter[id][lte]=3');
    const bar = page.getByRole('group', { name: 'Selected records' });
    await expectText(page.getByRole('main'), '3 records');
    await page.getByRole('checkbox', { name: 'Select all' }).first().click();
    await button(bar, 'Edit').click();
    await choose(page.getByRole('combobox', { name: 'Fields to change' }), 'Status');
    await choose(field(page.getByRole('dialog'), 'Status'), 'Draft');
    await button(page, 'Save').click();
    await expect.poll(() => rows(page).filter({ hasText: 'Draft' }).count()).toBe(3);

    await page.getByRole('checkbox', { name: 'Select all' }).first().click();
    await button(bar, 'Delete').click();
    await button(page.getByRole('dialog'), 'Delete').click();
    await expectText(page.getByRole('main'), 'Nothing matches');

    await button(page, 'Trash').click();
    await expectText(page.getByRole('main'), '3 records');
    await page
      .getByRole('button', { name: /^Restore / })
      .first()
      .click();
    await expectText(page.getByRole('main'), '2 records');
  });

  it('shows a reader only the buttons that they may use', async () => {
    const page = await as('reader', '/posts');
    const writers = page
      .locator('a, button')
      .and(
        page
          .getByRole('link', { name: /^(Edit|Create)\b/ })
          .or(page.getByRole('button', { name: /^(Delete|Import|Trash|Publish)\b/ })),
      );
    await rows(page).first().waitFor();
    expect(await writers.count()).toBe(0);
    await page
      .getByRole('link', { name: /^Open / })
      .first()
      .click();
    await page.getByRole('tab', { name: 'Comments' }).click();
    await expectText(page.getByRole('tabpanel'), 'Comment 1 on post');
    expect(await writers.count()).toBe(0);

    // Anyone who is signed in may comment.
    await link(page, 'Add').waitFor();

    await page.goto('/admin/tags/edit/2');
    await expectText(page.getByRole('alert'), 'You may not update Tags');
    await expectRefusal(403);
    await link(page, 'Notes').click();
    await page.getByRole('link', { name: /^Edit / }).waitFor();
    expect(await writers.count()).toBeGreaterThan(0);
  });

  it('fits a narrow screen, and remembers dark mode', async () => {
    const page = await as('editor', '', { viewport: { width: 375, height: 700 } });
    await button(page, 'Switch to dark mode').click();
    await button(page, 'Open the menu').press('Enter');
    await link(page.getByRole('dialog'), 'Posts').press('Enter');
    await rows(page).first().waitFor();
    for (const path of ['', '/posts', '/posts/show/500', '/posts/edit/500']) {
      await page.goto(`/admin${path}`);
      await page.getByRole('heading', { level: 1 }).waitFor();
      expect(await page.evaluate('document.documentElement.scrollWidth'), path).toBe(375);
    }
    await button(page, 'Switch to light mode').waitFor();
  });
});
