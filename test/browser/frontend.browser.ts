import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { build, preview, type PreviewServer } from 'vite';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { DEMO_PASSWORD } from '../../apps/demo/src/database/seed-accounts.js';
import { type Demo, startDemo, useDemoStorage } from '../support/demo.js';
import { button, expectText, field, link, signIn, useBrowser } from './browser.js';

describe('the example front end', () => {
  let demo: Demo;
  let server: PreviewServer;
  const outDir = mkdtempSync(join(tmpdir(), 'refine-frontend-'));
  useDemoStorage();
  beforeAll(async () => {
    demo = await startDemo();
    vi.stubEnv('DEMO_URL', demo.url);
    const config = { configFile: 'apps/frontend/vite.config.ts', logLevel: 'error', build: { outDir } } as const;
    await build(config);
    server = await preview({ ...config, preview: { host: '127.0.0.1', port: 0 } });
  });
  afterAll(async () => {
    await server?.close();
    await demo?.close();
    rmSync(outDir, { recursive: true });
  });
  const { open, expectRefusal } = useBrowser(() => new URL(server.resolvedUrls!.local[0]!).origin, '');
  const openAs = async (role: string, path: string) => signIn(await open(path), `${role}@example.com`, DEMO_PASSWORD);
  const titlesOn = (page: Page) => page.locator('td:first-child').allInnerTexts();

  it('searches, filters, sorts and pages, and keeps that in the URL', async () => {
    const page = await openAs('editor', '/');
    await expectText(page.locator('footer'), 'Page 1 of 100 · 1,000 in all');

    await page.getByLabel('Search').fill('checklist');
    await page.getByLabel('Status').selectOption('In review');
    await button(page, 'Title').click();
    await button(page, 'Next').click();
    const path = '/api/posts?q=checklist&status=review&sort=title&page=2';
    const { body } = await demo.get(path, await demo.signIn('editor'));
    const titles = body.data.map(({ title }) => title);
    expect(titles).toHaveLength(10);
    await expect.poll(() => titlesOn(page)).toEqual(titles);
    await page.reload();
    await expect.poll(() => titlesOn(page)).toEqual(titles);

    await page.getByLabel('Search').fill('');
    await page.getByLabel('Status').selectOption('Any status');
    await expectText(page.locator('footer'), '1,000 in all');
  });

  it('shows a reader a post with its relations, and no way to write', async () => {
    const page = await openAs('reader', '/posts/1');
    await expectText(page.locator('article'), 'By Author 8 #tag-9');
    expect(await page.locator('blockquote').allInnerTexts()).toEqual(['Comment 2 on post 1.', 'Comment 1 on post 1.']);
    expect(await link(page, 'Edit').count()).toBe(0);
  });

  it('creates, edits and publishes a post, which another user sees at once', async () => {
    const reader = await openAs('reader', '/posts');
    await expect.poll(() => titlesOn(reader)).toHaveLength(10);
    const page = await openAs('editor', '/posts');
    await link(page, 'New post').click();
    await field(page, 'Title').fill('Ty');
    await page.getByLabel('Author').selectOption('Author 3');
    await button(page, 'Save').click();
    await expectRefusal(422);
    await expectText(page.getByRole('alert'), 'Title');
    expect(await field(page, 'Title').getAttribute('aria-invalid')).toBe('true');

    await field(page, 'Title').fill('Typed all the way');
    await button(page, 'Save').click();
    await expectText(page.locator('article'), 'Draft By Author 3');
    await link(page, 'Edit').click();
    await expect.poll(() => field(page, 'Title').inputValue()).toBe('Typed all the way');
    await page.getByLabel('Content').fill('From entity to component.');
    await button(page, 'Save').click();
    await expectText(page.locator('article'), 'From entity to component.');

    await button(page, 'Publish').click();
    await expectText(page.locator('article'), 'Approved');
    await expect.poll(() => titlesOn(reader)).toContain('Typed all the way');

    await button(page, 'Sign out').click();
    await button(page, 'Sign in').waitFor();
  });
});
