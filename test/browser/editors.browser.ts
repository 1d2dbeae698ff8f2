import type { Page } from 'playwright-core';
import { beforeAll, describe, expect, it } from 'vitest';
import { AppModule as Demo } from '../../apps/demo/src/app.module.js';
import { DEMO_PASSWORD } from '../../apps/demo/src/database/seed-accounts.js';
import { AppModule as Invoicing } from '../../apps/invoicing/src/app.module.js';
import { EXAMPLE_PASSWORD } from '../../apps/invoicing/src/database/seed.js';
import { orderDesk } from '../fixtures/orders.js';
import { startExample, useDemoStorage } from '../support/demo.js';
import { useApp } from '../support/index.js';
import { button, choose, expectText, field, rows, signIn, useBrowser } from './browser.js';

type Example = Awaited<ReturnType<typeof startExample>>;

const line = (page: Page, number: number) => page.getByRole('group', { name: `Lines ${number}` });
const comeBack = (page: Page) =>
  page.evaluate(`document.dispatchEvent(new Event('visibilitychange', { bubbles: true }))`);

async function save(page: Page, label = 'Save'): Promise<void> {
  await button(page, label).click();
  await page.locator('dl').waitFor();
}

async function tabBeside(page: Page): Promise<Page> {
  const tab = await page.context().newPage();
  await tab.goto(page.url());
  await button(tab, 'Save').waitFor();
  return tab;
}

/** The server gets the next write to `path`, and the page gets half of its answer. */
async function cutNextAnswer(page: Page, path: string): Promise<void> {
  await page.evaluate(`{
    const original = fetch;
    window.fetch = async (url, init) => {
      const response = await original(url, init);
      if (!url.endsWith('${path}') || (init.method ?? 'GET') === 'GET') return response;
      window.fetch = original;
      return new Response(new ReadableStream({ pull: (stream) => stream.error(new TypeError('cut')) }), response);
    };
  }`);
}

describe('two people and one invoice', () => {
  let app: Example;
  let books: { token: string };
  useDemoStorage();
  beforeAll(async () => {
    app = await startExample(Invoicing);
    const account = { email: 'books@example.com', password: EXAMPLE_PASSWORD, organisation: 'north' };
    books = { token: (await app.post('/api/auth/login', account)).body.token };
    return app.close;
  });
  const { open, expectRefusal } = useBrowser(() => app.url);
  const stored = async (id: number) => (await app.get(`/api/invoices/${id}?include=lines`, books)).body.data;

  async function visit(path: string): Promise<Page> {
    // No live event tells the page of a colleague's change, as when it is on its way.
    const page = await open(path);
    await page.context().route('**/_live*', () => undefined);
    await field(page, 'Organisation').fill('north');
    return signIn(page, 'books@example.com', EXAMPLE_PASSWORD);
  }

  async function draft(): Promise<{ id: number; lines: { id: number }[] }> {
    const [customer] = (await app.get('/api/customers', books)).body.data;
    const lines = ['Ink', 'Pens'].map((description) => ({ description, unitPrice: '7.50' }));
    return (await app.post('/api/invoices?include=lines', { customer, dueOn: '2099-01-01', lines }, books)).body.data;
  }

  it('keeps the line that one adds at no price while the other edits another', async () => {
    const { id } = await draft();
    const first = await visit(`/invoices/edit/${id}`);
    const second = await tabBeside(first);
    await field(line(second, 2), 'Quantity').fill('3');
    await button(first, 'Add to Lines').click();
    await field(line(first, 3), 'Description').fill('A gift');
    await field(line(first, 3), 'Unit price').fill('0');
    await save(first);
    await comeBack(second);
    await save(second);
    expect((await stored(id)).lines).toMatchObject([{}, { quantity: '3.000' }, { description: 'A gift' }]);
  });

  it('shows both values of each conflict, and keeps those that are chosen', async () => {
    const { id, lines } = await draft();
    const page = await visit(`/invoices/edit/${id}`);
    await field(line(page, 1), 'Unit price').fill('8');
    await field(line(page, 2), 'Quantity').fill('4');
    await app.patch(`/api/invoices/${id}`, { lines: [{ id: lines[0]!.id, unitPrice: '9.25' }] }, books);
    await button(page, 'Save').click();

    const price = page.getByRole('group', { name: 'Lines › Ink › Unit price' });
    await expectText(price, 'Mine\n8');
    await expectText(price, 'Theirs\n9.25');
    await expectText(page.getByRole('group', { name: 'Lines › Pens' }), 'Theirs\nRemoved');
    await price.getByRole('radio', { name: 'Theirs' }).check();
    await save(page, 'Save as chosen');
    expect((await stored(id)).lines).toMatchObject([{ unitPrice: '9.25' }, { description: 'Pens', quantity: '4.000' }]);
  });

  it('sends or deletes an invoice only as it was on screen', async () => {
    const { id, lines } = await draft();
    const page = await visit(`/invoices/show/${id}`);
    const dialog = page.getByRole('dialog');
    await expectText(page.locator('dl'), '18.00');
    await app.patch(`/api/invoice-lines/${lines[0]!.id}`, { description: 'Gold' }, books);
    await button(page, 'Delete').click();
    await button(dialog, 'Delete').click();
    await page.getByText('has changed since it was shown (Lines)').waitFor();
    await expectText(rows(page), 'Gold');
    await dialog.waitFor({ state: 'hidden' });

    await app.patch(`/api/invoice-lines/${lines[0]!.id}`, { unitPrice: '4992.50' }, books);
    await button(page, 'Send').click();
    await button(dialog, 'Send').click();
    await expectText(dialog, 'has changed since it was shown');
    await expectText(page.locator('dl'), '000.00');
    expect((await stored(id)).status).toBe('draft');
    await button(dialog, 'Send').click();
    await expectText(page.locator('h1'), 'INV-');
  });

  it('reads a record and an untouched form again when their tab comes back', async () => {
    const { id, lines } = await draft();
    const page = await visit(`/invoices/show/${id}`);
    const setPrice = (unitPrice: string) => app.patch(`/api/invoice-lines/${lines[0]!.id}`, { unitPrice }, books);
    await expectText(page.locator('dl'), '18.00');
    await setPrice('92.50');
    await comeBack(page);
    await expectText(page.locator('dl'), '120.00');

    await page.goto(`/admin/invoices/edit/${id}`);
    const price = field(line(page, 1), 'Unit price');
    await price.waitFor();
    await setPrice('1.25');
    await comeBack(page);
    await expect.poll(() => price.inputValue()).toBe('1.25');
  });

  it('creates one record when the answer is cut, even if the form is changed before the next attempt', async () => {
    const page = await visit('/customers/create');
    await field(page, 'Name').fill('Cut Off');
    await field(page, 'Email').fill('cut@example.com');
    await cutNextAnswer(page, '/customers');
    await button(page, 'Create').click();
    await expectText(page.getByRole('alert'), 'Try again: it will not be done twice');
    await save(page, 'Create');

    await page.goto('/admin/customers/create');
    await field(page, 'Name').fill('Cut Shotr');
    await field(page, 'Email').fill('short@example.com');
    await cutNextAnswer(page, '/customers');
    await button(page, 'Create').click();
    await expectText(page.getByRole('alert'), 'No answer came');
    await field(page, 'Name').fill('Cut Short');
    await button(page, 'Create').click();
    await expectText(page.getByRole('alert'), 'Your earlier attempt did create the record');
    await expectRefusal(422);
    expect((await app.get('/api/customers?q=cut', books)).body.total).toBe(2);
  });
});

describe('two people and the demo', () => {
  let app: Example;
  let admin: { token: string };
  useDemoStorage();
  beforeAll(async () => {
    app = await startExample(Demo);
    const account = { email: 'admin@example.com', password: DEMO_PASSWORD };
    admin = { token: (await app.post('/api/auth/login', account)).body.token };
    return app.close;
  });
  const { open } = useBrowser(() => app.url);
  const visit = async (path: string) => signIn(await open(path), 'admin@example.com', DEMO_PASSWORD);

  it("keeps one's title and tag, and the other's tag", async () => {
    await app.patch('/api/posts/1', { tags: [1] }, admin);
    const page = await visit('/posts/edit/1');
    await choose(field(page, 'Tags'), 'tag-12');
    await app.patch('/api/posts/1', { title: 'Theirs', tags: [1, 2] }, admin);
    await save(page);
    const { title, tags } = (await app.get('/api/posts/1?include=tags', admin)).body.data;
    expect([title, tags.map(({ name }) => name)]).toEqual(['Theirs', ['tag-1', 'tag-12', 'tag-2']]);
  });

  it("never stores one's region with the other's time zone", async () => {
    const page = await visit('/newsletters/edit/1');
    await choose(field(page, 'Time zone'), 'Europe/Warsaw');
    await app.patch('/api/newsletters/1', { region: 'Asia', timeZone: 'Asia/Tokyo' }, admin);
    await button(page, 'Save').click();
    await expectText(page.getByRole('group', { name: 'Region and Time zone' }), 'Asia/Tokyo');
    await save(page, 'Save mine anyway');
    const { body } = await app.get('/api/newsletters/1', admin);
    expect(body.data).toMatchObject({ region: 'Europe', timeZone: 'Europe/Warsaw' });
  });

  it('restores the ticked records in one request, and cancels a search that the next one replaces', async () => {
    await app.delete('/api/posts/batch?ids=5,6,7', admin);
    const page = await visit('/posts');
    const writes: string[] = [];
    page.on('request', (request) => request.method() === 'POST' && writes.push(new URL(request.url()).pathname));

    await page.route(/q=abandoned/, () => undefined);
    const asked = page.waitForRequest(/api.*q=abandoned/);
    await page.getByRole('searchbox').fill('abandoned');
    const request = await asked;
    await page.getByRole('searchbox').fill('');
    await expect.poll(() => request.failure()?.errorText).toBe('net::ERR_ABORTED');

    await page.getByText('Trash', { exact: true }).click();
    await expect.poll(() => rows(page).count()).toBe(3);
    await page.getByRole('checkbox').first().check();
    await button(page.getByRole('group', { name: 'Selected records' }), 'Restore').click();
    await page.getByText('Restored 3 records').waitFor();
    expect(writes).toEqual(['/api/posts/batch/restore']);
  });
});

describe('a server that takes no idempotency key', () => {
  const app = useApp(orderDesk);
  const { open } = useBrowser(() => app.url);

  it('says that the result of a cut create is unknown', async () => {
    const page = await signIn(await open('/orders/create'), 'clerk', 'open sesame', 'Username');
    await field(page, 'Name').fill('Cut');
    await button(page, 'Add to Lines').click();
    await field(line(page, 1), 'Product').fill('Tea');
    await cutNextAnswer(page, '/orders');
    await button(page, 'Create').click();
    await expectText(page.getByRole('alert'), 'it is unknown whether this was saved. Check that before you try again');
  });
});
