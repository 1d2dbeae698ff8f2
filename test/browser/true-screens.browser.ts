import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Collection } from '@mikro-orm/core';
import { Entity, Enum, Formula, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import {
  Action,
  type ActionContext,
  RefineHooks,
  Filterable,
  FileService,
  refineEntities,
  RefineField,
  RefineResource,
  Relation,
  Searchable,
} from 'nestjs-refine';
import type { Page } from 'playwright-core';
import { afterAll, beforeEach, describe, expect, it } from 'vitest';
import { post, toolCall } from '../features/mcp/support.js';
import { useApp } from '../support/index.js';
import { button, choose, expectError, expectText, field, link, rows, useBrowser } from './browser.js';

const ZONES = { europe: ['Paris', 'Rome'], asia: ['Tokyo'] };

@Entity()
@RefineResource({ labelField: 'title', softDelete: true, defaultSort: '-id', pageSize: 3 })
class Order {
  @PrimaryKey() id!: number;
  @Property() @Filterable() @Searchable() title!: string;
  @Property({ type: 'datetime', nullable: true }) @Filterable() placedAt?: Date;
  @Enum({ items: Object.keys(ZONES), default: 'europe' }) @Filterable() region!: string;
  @Property({ default: 'Paris' })
  @RefineField({ form: { widget: 'select', dependentOn: 'region', optionsBy: ZONES } })
  zone!: string;
  @Property({ type: 'string', nullable: true }) @RefineField({ file: true }) receipt?: string;
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date;
  @OneToMany(() => Line, 'order', { orphanRemoval: true }) @Relation({ nested: true }) lines = new Collection<Line>(
    this,
  );
  @Formula((order) => `(select cast(coalesce(sum(price), 0) as integer) from line where order_id = ${order.id})`, {
    type: 'integer',
  })
  total!: number;
}

@RefineHooks(Order)
class OrderActions {
  @Action()
  rename({ record }: ActionContext<Order>): void {
    record.title = 'Renamed';
  }
}

@Entity()
@RefineResource({ labelField: 'name' })
class Line {
  @PrimaryKey() id!: number;
  @Property() name!: string;
  @Property() price!: number;
  @ManyToOne(() => Order, { deleteRule: 'cascade' }) @Relation() order!: Order;
}

@Entity()
@RefineResource()
class Claim {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Order) @Relation() order!: Order;
}

describe("the admin's screens", () => {
  const folder = mkdtempSync(join(tmpdir(), 'refine-files-'));
  afterAll(() => rmSync(folder, { recursive: true, force: true }));
  const app = useApp({
    resources: [Order, Line, Claim],
    providers: [OrderActions],
    entities: refineEntities,
    refine: { admin: true, audit: true, live: true, files: { folder }, mcp: { writes: true } },
  });
  beforeEach(() => app.reset());
  const { open, expectRefusal } = useBrowser(() => app.url);
  const addOrders = (...titles: string[]) =>
    app.post(
      '/orders/batch',
      titles.map((title) => ({ title })),
    );
  const main = (page: Page) => page.getByRole('main');
  const tick = (page: Page, title: string) => page.getByRole('checkbox', { name: `Select ${title}` }).click();
  const bar = (page: Page) => page.getByRole('group', { name: 'Selected records' });
  const focused = (page: Page) => page.evaluate('document.activeElement.tagName');

  it("count months in the user's zone, and name the period", async () => {
    const moments = ['2025-01-15T12:00:00Z', '2025-02-01T03:00:00Z', '2025-03-15T12:00:00Z'];
    await app.post(
      '/orders/batch',
      moments.map((placedAt) => ({ title: 'Any', placedAt })),
    );
    const page = await open('', { timezoneId: 'America/Los_Angeles' });
    const chart = page.getByRole('region', { name: 'Orders by month' });
    await expectText(chart, 'January 2025 to March 2025, in your time zone (America/Los Angeles)');
    expect(await chart.locator('.column').allInnerTexts()).toEqual(['2', '0', '1']);
  });

  it("follow a deleted line in the totals and the pages, and keep the keyboard's place", async () => {
    const lines = Array.from({ length: 11 }, (_, index) => ({ name: `Line ${index + 1}`, price: 100 }));
    await app.post('/orders', { title: 'Long', lines });
    // Without live updates, which would read the order again in any case.
    const page = await open('');
    await page.route('**/_live', () => undefined);
    await page.goto('/admin/orders/show/1');
    await expectText(page.locator('dl'), '1100');
    await page.getByTitle('2', { exact: true }).click();
    await button(page, 'Delete Line 11').click();
    await button(page.getByRole('dialog'), 'Delete').click();
    await expectText(page.locator('dl'), '1000');
    await expect.poll(() => rows(page).count()).toBe(10);
    await expect.poll(() => page.locator('main :focus').count()).toBe(1);

    await button(page, 'Rename').click();
    await button(page.getByRole('dialog'), 'Rename').click();
    await expectText(page.locator('h1'), 'Renamed');
    await expect.poll(() => focused(page)).toBe('BUTTON');
    await expectText(page.locator(':focus'), 'Rename');
  });

  it('keep two filters of one kind, and never cover Apply', async () => {
    await addOrders('Red', 'Green', 'Blue');
    const page = await open('/orders', { viewport: { width: 320, height: 568 } });
    for (const word of ['Red', 'Green']) {
      await button(page, 'Filter').click();
      await choose(field(page, 'Condition'), 'does not contain');
      await field(page, 'Value').fill(word);
      await button(page, 'Apply').click();
      await button(page, 'Apply').waitFor({ state: 'detached' });
    }
    await page.reload();
    await expect.poll(() => page.locator('.record-link').allInnerTexts()).toEqual(['Blue']);

    await button(page, 'Filter').click();
    await choose(field(page, 'Field'), 'Region');
    await field(page, 'Value').press('Enter');
    await page.locator('.ant-select-dropdown:visible').getByTitle('Asia').click();
    await button(page, 'Apply').click();
    await expectText(main(page), 'Nothing matches');
  });

  it('keep ticked rows over pages and new records, and change a zone with its region', async () => {
    await addOrders('First', 'Second', 'Third', 'Fourth');
    const page = await open('/orders');
    await tick(page, 'Second');
    await page.getByTitle('2', { exact: true }).click();
    await tick(page, 'First');
    await expectText(bar(page), '1 not on this page');
    await button(bar(page), 'Edit').click();
    await addOrders('Fifth', 'Sixth', 'Seventh');
    await expectText(main(page), '7 records');

    const dialog = page.getByRole('dialog', { name: 'Edit 2 records' });
    await choose(dialog.getByRole('combobox', { name: 'Fields to change' }), 'Region');
    await choose(field(dialog, 'Region'), 'Asia');
    await button(dialog, 'Save').click();
    await expectError(field(dialog, 'Zone'), 'Zone is required');
    await choose(field(dialog, 'Zone'), 'Tokyo');
    await button(dialog, 'Save').click();
    await page.getByText('Saved 2 records').waitFor();
    expect((await app.get('/orders?region=asia')).body.data).toMatchObject([
      { title: 'Second', zone: 'Tokyo' },
      { title: 'First', zone: 'Tokyo' },
    ]);
  });

  it('tell the history of lines, and name files that are gone', async () => {
    const upload = async (name: string): Promise<string> => {
      const form = new FormData();
      form.set('file', new Blob(['Paid']), name);
      return (await app.post('/_files', form)).body.data.id;
    };
    const lines = [
      { name: 'Ink', price: 5 },
      { name: 'Glue', price: 2 },
    ];
    await app.post('/orders', { title: 'Office', lines, receipt: await upload('old.txt') });
    await app.patch('/orders/1', {
      lines: [
        { id: 1, price: 7 },
        { name: 'Tape', price: 3 },
      ],
      receipt: await upload('new.txt'),
    });
    expect(await app.app.get(FileService).sweep()).toBe(1);

    const page = await open('/orders/show/1?tab=_history');
    const latest = page.locator('.ant-timeline-item').first();
    for (const text of ['added “Tape”', 'removed “Glue”', 'changed “Ink”\nPrice\t5 7', 'old.txt new.txt'])
      await expectText(latest, text);
  });

  it('tell in the history what an assistant has changed', async () => {
    await addOrders('Office');
    await post(app, '/mcp', toolCall('update', { resource: 'orders', id: 1, data: { title: 'Home' } }));
    const page = await open('/orders/show/1?tab=_history');
    await expectText(page.locator('.ant-timeline-item').first(), 'Changed through an assistant (MCP)');
  });

  it('lead to a record in the trash, say what goes with it, and name the one that blocks', async () => {
    await app.post('/orders', { title: 'Free', lines: [{ name: 'Ink', price: 5 }] });
    await addOrders('Claimed', 'Back');
    await app.post('/claims', { order: 2 });
    await app.delete('/orders/batch?ids=1,2,3');

    const page = await open('/orders/show/3');
    await expectText(main(page), '“Back” is in the trash');
    await expectRefusal(404);
    await button(page, 'Restore').click();
    await expectText(page.locator('h1'), 'Back');

    await link(page, 'Orders').first().click();
    await button(page, 'Trash').click();
    await tick(page, 'Free');
    await tick(page, 'Claimed');
    await button(bar(page), 'Delete for good').click();
    await expectText(page.getByRole('dialog'), 'Lines: 1 record will be deleted');
    await button(page.getByRole('dialog'), 'Delete').click();
    await page.getByText('Nothing was changed. “Claimed” is still referred to by other records.').waitFor();
    await expectRefusal(409);
  });

  it('say that a search is offline, and finish it when the network is back', async () => {
    await addOrders('Red', 'Green');
    const page = await open('');
    await page.route('**/_live', () => undefined);
    await page.goto('/admin/orders');
    await expectText(main(page), '2 records');
    // Chromium's own offline mode logs each request as an error.
    const setOnline = (online: boolean) =>
      page.evaluate(`
        window.realFetch ??= fetch;
        window.fetch = ${online ? 'realFetch' : "() => Promise.reject(new TypeError('Failed to fetch'))"};
        Object.defineProperty(navigator, 'onLine', { value: ${online}, configurable: true });
        dispatchEvent(new Event('${online ? 'online' : 'offline'}'));`);
    await setOnline(false);
    await page.getByRole('searchbox').fill('Red');
    await expectText(page.getByRole('alert'), 'The server cannot be reached');
    await setOnline(true);
    await expectText(main(page), '1 record');
  });
});
