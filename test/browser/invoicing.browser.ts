import type { Page } from 'playwright-core';
import { beforeAll, describe, expect, it } from 'vitest';
import { AppModule } from '../../apps/invoicing/src/app.module.js';
import { EXAMPLE_PASSWORD } from '../../apps/invoicing/src/database/seed.js';
import { startExample, useDemoStorage } from '../support/demo.js';
import { button, expectText, field, link, signIn, useBrowser } from './browser.js';

describe("the invoicing example's admin", () => {
  let url: string;
  useDemoStorage();
  beforeAll(async () => {
    const app = await startExample(AppModule);
    url = app.url;
    return app.close;
  });
  const { open } = useBrowser(() => url);
  const as = async (name: string, organisation: string): Promise<Page> => {
    const page = await open('');
    await field(page, 'Organisation').fill(organisation);
    return signIn(page, `${name}@example.com`, EXAMPLE_PASSWORD);
  };

  it('counts the members of the organisation, though they have no `count`', async () => {
    const page = await as('owner', 'south');
    await expectText(page.locator('.count', { hasText: 'Members' }).locator('strong'), '2');
  });

  it('edits a draft, sends it, and records its payment', async () => {
    const page = await as('books', 'north');
    await page.goto('/admin/invoices');
    await page.locator('tr.ant-table-row').getByRole('link').first().click();
    await link(page, 'Add').waitFor();
    await link(page, 'Edit').first().click();
    const leaflets = page.getByRole('group', { name: 'Lines 2' });
    await expect.poll(() => field(leaflets, 'Unit price').inputValue()).toBe('0.10');
    await field(leaflets, 'Quantity').fill('1000');
    await button(page, 'Save').click();
    await expectText(page.locator('dl'), '825.00');

    await button(page, 'Send').click();
    await button(page.getByRole('dialog'), 'Send').click();
    await expectText(page.locator('h1'), 'INV-00001');
    expect([await link(page, 'Edit').count(), await link(page, 'Add').count()]).toEqual([0, 0]);

    await button(page, 'Record payment').click();
    await page.getByRole('dialog').getByPlaceholder('YYYY-MM-DD').fill('2099-01-15');
    await page.keyboard.press('Tab');
    await button(page.getByRole('dialog'), 'Record payment').click();
    await expectText(page.locator('dl'), 'Jan 15, 2099');
  });
});
