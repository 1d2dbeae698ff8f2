import type { Page } from 'playwright-core';
import { beforeAll, describe, expect, it } from 'vitest';
import { AppModule } from '../../apps/invoicing/src/app.module.js';
import { EXAMPLE_PASSWORD } from '../../apps/invoicing/src/database/seed.js';
import { startExample, useDemoStorage } from '../support/demo.js';
import { button, expectError, expectText, field, link, signIn, useBrowser } from './browser.js';

describe("the invoicing example's admin", () => {
  let app: Awaited<ReturnType<typeof startExample>>;
  useDemoStorage();
  beforeAll(async () => {
    app = await startExample(AppModule);
    return app.close;
  });
  const { open, expectRefusal } = useBrowser(() => app.url);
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
    const paidOn = field(page.getByRole('dialog'), 'Paid on');
    await paidOn.fill('2062-01-15');
    await button(page.getByRole('dialog'), 'Record payment').click();
    await expectError(paidOn, 'Paid on must not be in the future');
    await expectRefusal(422);
    await paidOn.fill(new Date().toLocaleDateString('en-CA'));
    await button(page.getByRole('dialog'), 'Record payment').click();
    await button(page, 'Record payment').first().waitFor({ state: 'detached' });

    await page.goto(page.url().replace('/show/', '/edit/'));
    await expectText(page.getByRole('alert'), 'A sent invoice cannot be changed');
    await expectRefusal(403);
    await link(page, 'Open the record').click();
    await expectText(page.locator('h1'), 'INV-00001');
  });

  it("shows a colleague's new customer without a reload", async () => {
    const page = await as('Books', 'north');
    await link(page.getByRole('complementary'), 'Customers').click();
    await link(page, 'Harbour Cafe').waitFor();
    const account = { email: 'owner@example.com', password: EXAMPLE_PASSWORD, organisation: 'north' };
    const { token } = (await app.post('/api/auth/login', account)).body;
    await app.post('/api/customers', { name: 'Corner Shop', email: 'shop@example.com' }, { token });
    await expectText(page.getByRole('main'), 'Corner Shop');
  });
});
