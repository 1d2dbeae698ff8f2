import type { Page } from 'playwright-core';
import { beforeEach, describe, expect, it } from 'vitest';
import { useApp } from '../support/index.js';
import { button, choose, expectError, expectText, field, link, rows, signIn, useBrowser } from './browser.js';
import { Line, Order, orderDesk } from '../fixtures/orders.js';

describe('the admin of a shop, on Fastify under a global prefix', () => {
  const app = useApp(orderDesk);
  const { open, expectRefusal } = useBrowser(() => app.url);
  const visit = async (path: string) => signIn(await open(path), 'clerk', 'open sesame', 'Username');
  const stored = (id: number) =>
    app.em().findOneOrFail(Order, id, { populate: ['lines'], populateOrderBy: { lines: { id: 'asc' } } });
  const line = (page: Page, number: number) => page.getByRole('group', { name: `Lines ${number}` });

  beforeEach(async () => {
    await app.reset();
    const em = app.em();
    const json = {
      mail: { sender: 'shop', smtp: { host: 'mail', port: 25 } },
      raw: { kept: 1, dropped: 2 },
      tree: { size: { width: 3 }, gone: true },
    };
    const order = em.create(Order, { name: 'First', country: 'France', city: 'Lyon', ...json } as never);
    for (const product of ['Tea', 'Rice']) em.create(Line, { order, product } as never);
    await em.flush();
  });

  it.each([
    ['de-DE', { '12,50': '12.50', '1.234,5': '1234.50', '1,200': '1.20', '3.5': '3.50' }],
    ['en-US', { '12,50': '12.50', '1,234.5': '1234.50', '1,200': '1200.00' }],
  ])('reads a comma in a number as it is meant in %s', async (locale, prices) => {
    const page = await signIn(await open('/orders/show/1', { locale }), 'clerk', 'open sesame', 'Username');
    for (const [typed, price] of Object.entries(prices)) {
      await link(page, 'Edit').first().click();
      await field(page, 'Price').clear();
      await field(page, 'Price').pressSequentially(typed);
      await button(page, 'Save').click();
      await expectText(page.locator('dl'), locale === 'de-DE' ? price.replace('.', ',') : price);
      expect((await stored(1)).price).toBe(price);
    }
  });

  it('creates a record with children, dependent choices and exact numbers', async () => {
    const page = await visit('/orders/create');
    await button(page, 'Create').click();
    await expectError(field(page, 'Name'), 'Name is required');
    await field(page, 'Name').fill('<b>Second</b>');
    await field(page, 'Price').fill('12345678901234567890.12');
    await field(page, 'Due').fill('2026-03-01');
    await field(page, 'Due').press('Tab');

    expect(await field(page, 'City').isDisabled()).toBe(true);
    await choose(field(page, 'Country'), 'France');
    await choose(field(page, 'City'), 'Paris');
    await choose(field(page, 'Country'), 'Japan');

    await button(page, 'Create').click();
    await expectText(page.getByRole('alert'), 'Lines is required');
    await expectRefusal(422);
    await button(page, 'Add to Lines').click();
    await field(line(page, 1), 'Product').fill('Salt');
    await field(line(page, 1), 'Quantity').fill('0');
    await button(page, 'Create').click();
    await expectError(field(line(page, 1), 'Quantity'), '1');
    await expectRefusal(422);
    await field(line(page, 1), 'Quantity').fill('4');
    await button(page, 'Create').click();

    await page.getByRole('heading', { name: '<b>Second</b>' }).waitFor();
    await expectText(rows(page), 'Salt');
    await expectText(page.locator('dl'), 'Leave it at the door');
    const order = await stored(2);
    expect(order).toMatchObject({ price: '12345678901234567890.12', due: '2026-03-01', country: 'Japan', city: null });
    expect(order.lines.getItems()).toMatchObject([{ product: 'Salt', quantity: 4 }]);
  });

  it('edits JSON as a form, as text and as a tree, and edits children', async () => {
    const page = await visit('/orders/edit/1');
    await field(page, 'Raw').fill('{"kept": ');
    await button(page, 'Save').click();
    await expectError(field(page, 'Raw'), 'not valid JSON');
    await field(page, 'Raw').fill('{"kept": [1]}');

    await field(page, 'Tree.size.width').fill('7');
    await button(page, 'Remove Tree.gone').click();
    await button(page, 'Add to Tree').click();
    await field(page, 'Name of Tree.key2').fill('colour');
    await page.keyboard.press('Tab');
    await field(page, 'Tree.colour').fill('red');

    const products = await field(page, 'Product').evaluateAll((inputs) =>
      inputs.map((input) => (input as HTMLInputElement).value),
    );
    await button(page, `Remove Lines ${products.indexOf('Tea') + 1}`).click();
    await field(line(page, 1), 'Quantity').fill('9');

    await field(page, 'Port').fill('70000');
    await button(page, 'Save').click();
    await expectError(field(page, 'Port'), '65535');
    await expectRefusal(422);
    await field(page, 'Port').fill('587');
    await button(page, 'Save').click();

    await page.waitForURL('**/orders/show/1');
    const { mail, raw, tree, city, lines } = await stored(1);
    expect({ mail, raw, tree, city }).toEqual({
      mail: { sender: 'shop', smtp: { host: 'mail', port: 587 } },
      raw: { kept: [1] },
      tree: { size: { width: 7 }, colour: 'red' },
      city: 'Lyon',
    });
    expect(lines.getItems()).toMatchObject([{ id: 2, product: 'Rice', quantity: 9 }]);
  });

  it('offers their version after a conflict, and asks before dropping edits', async () => {
    const page = await visit('/orders/edit/1');
    await field(page, 'Name').fill('Mine');
    await app.sql('update "order" set name = ?, version = version + 1', ['Theirs']);
    await button(page, 'Save').click();
    await expectText(page.getByRole('alert'), 'Somebody else saved this record first');
    await button(page, 'Discard mine and load theirs').click();
    await expect.poll(() => field(page, 'Name').inputValue()).toBe('Theirs');

    await field(page, 'Name').fill('Never saved');
    await link(page, 'Cancel').click();
    await button(page, 'Discard my changes').click();
    await page.getByRole('heading', { name: 'Theirs', exact: true }).waitFor();
  });

  it('adds a related record from its parent', async () => {
    const page = await visit('/orders/show/1');
    await link(page, 'Add').click();
    await field(page, 'Product').fill('Soy');
    await page.keyboard.press('Enter');
    await page.waitForURL('**/lines/show/3');
    expect((await stored(1)).lines).toHaveLength(3);
  });

  it('runs an action, and then hides what the record no longer allows', async () => {
    const page = await visit('/orders/show/1');
    await button(page, 'Close').click();
    await field(page, 'Reason').fill('no');
    await page.keyboard.press('Enter');
    await expectError(field(page, 'Reason'), '3');
    await expectRefusal(422);
    await field(page, 'Reason').fill('paid');
    await page.keyboard.press('Enter');
    await page.getByRole('heading', { name: 'First (paid)' }).waitFor();
    expect(await link(page, 'Edit').or(button(page, 'Delete')).count()).toBe(0);
  });

  it('explains a missing record, and recovers from a bad address', async () => {
    const page = await visit('/orders/show/99');
    await expectText(page.getByRole('main'), 'There is no such record');
    await expectRefusal(404);
    await page.goto('/admin/orders?sort=nothing');
    await expectText(page.getByRole('alert'), 'cannot be sorted in this way');
    await expectRefusal(400);
    await link(page, 'Reset the view').click();
    await link(page, 'First').waitFor();
    await page.goto('/admin/orders?page=9');
    await link(page, 'First').waitFor();
  });
});
