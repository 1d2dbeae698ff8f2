import type { Page } from 'playwright-core';
import { beforeEach, describe, expect, it } from 'vitest';
import { Line, Order, orderDesk } from '../fixtures/orders.js';
import { useApp } from '../support/index.js';
import { button, choose, expectText, field, link, rows, signIn, useBrowser } from './browser.js';

/** The server gets the next write, and the page waits for its answer until `cut()` loses it. */
async function holdNextAnswer(page: Page): Promise<void> {
  await page.evaluate(`{
    const original = fetch;
    const cut = new Promise((resolve) => (window.cut = resolve));
    window.fetch = async (url, init) => {
      if ((init.method ?? 'GET') === 'GET') return original(url, init);
      window.fetch = original;
      await Promise.all([original(url, init), cut]);
      throw new TypeError('cut');
    };
  }`);
}

describe('the work in a form', () => {
  const app = useApp({ ...orderDesk, refine: { ...orderDesk.refine, idempotency: true } });
  const { open, expectRefusal } = useBrowser(() => app.url);
  const visit = async (path: string) => signIn(await open(path), 'clerk', 'open sesame', 'Username');
  const stored = () => app.em().findOneOrFail(Order, 1, { populate: ['lines'] });
  const line = (page: Page, number: number) => page.getByRole('group', { name: `Lines ${number}` });

  beforeEach(async () => {
    await app.reset();
    const em = app.em();
    const mail = { sender: 'shop', smtp: { host: 'mail', port: 25 }, undescribed: true };
    em.create(Line, { order: em.create(Order, { name: 'First', mail } as never), product: 'Tea' } as never);
    await em.flush();
  });

  it('takes no typing during a save, and stores the corrections that follow a lost answer', async () => {
    const page = await visit('/orders/edit/1');
    await holdNextAnswer(page);
    const [name, product] = [field(page, 'Name'), field(line(page, 2), 'Product')];
    await name.fill('Wrong');
    await button(page, 'Add to Lines').click();
    await product.fill('Rcie');
    await product.press('Enter');
    await expect.poll(async () => (await stored()).name).toBe('Wrong');
    await page.keyboard.type('late');
    await page.evaluate('cut()');
    await expectText(page.getByRole('alert'), 'No answer came');
    expect(await page.evaluate('document.activeElement.value')).toBe('Rcie');

    await name.fill('First');
    await product.fill('Rice');
    await button(page, 'Save').click();
    await page.locator('dl').waitFor();
    const order = await stored();
    expect([order.name, order.lines.map((each) => each.product).toSorted()]).toEqual(['First', ['Rice', 'Tea']]);
  });

  it('says that an action was done, if its input is changed after a lost answer', async () => {
    const page = await visit('/orders/show/1');
    const dialog = page.getByRole('dialog');
    await holdNextAnswer(page);
    await page.evaluate('cut()');
    await button(page, 'Close').click();
    for (const [reason, message] of [
      ['Piad', 'No answer came'],
      ['Paid', 'Your earlier attempt was carried out'],
    ] as const) {
      await field(dialog, 'Reason').fill(reason);
      await field(dialog, 'Reason').press('Enter');
      await expectText(dialog, message);
    }
    await expectRefusal(422);
    await expectText(page.locator('h1'), 'First (Piad)');
  });

  it("keeps an action's dialog when its record cannot be read again", async () => {
    const page = await visit('/orders/show/1');
    const dialog = page.getByRole('dialog');
    await button(page, 'Close').click();
    await field(dialog, 'Reason').fill('Paid in cash');
    await page.evaluate(`{
      const original = fetch;
      window.fetch = () => Promise.reject(new TypeError('Failed to fetch'));
      window.reconnect = () => (window.fetch = original);
      document.dispatchEvent(new Event('visibilitychange', { bubbles: true }));
    }`);
    await page.getByText('This record may have changed since it was loaded').waitFor();
    await page.evaluate('void reconnect()');
    await field(dialog, 'Reason').press('Enter');
    await expectText(page.locator('h1'), 'First (Paid in cash)');
  });

  it('counts a removed object as unsaved work, and an untouched form as none', async () => {
    const page = await visit('/orders/create');
    await link(page, 'Cancel').click();
    await link(page, 'Edit First').click();
    await button(page, 'Remove Mail').click();
    await link(page, 'Cancel').click();
    await button(page.getByRole('dialog', { name: 'Leave without saving?' }), 'Keep editing').click();
    await button(page, 'Save').click();
    await page.locator('dl').waitFor();
    expect((await stored()).mail).toBeNull();
  });

  it('clears the inputs of an object that a bulk edit leaves empty', async () => {
    const page = await visit('/orders');
    const dialog = page.getByRole('dialog');
    await rows(page).getByRole('checkbox').check();
    await button(page.getByRole('group', { name: 'Selected records' }), 'Edit').click();
    await choose(dialog.getByRole('combobox', { name: 'Fields to change' }), 'Mail');
    await button(dialog, 'Add Mail').click();
    await field(dialog, 'Host').fill('relay');
    await button(dialog, 'Save').click();
    await page.getByText('Saved 1 record').waitFor();
    expect((await stored()).mail).toEqual({ smtp: { host: 'relay' }, undescribed: true });
  });
});
