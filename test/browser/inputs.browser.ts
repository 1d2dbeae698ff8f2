import { Collection } from '@mikro-orm/core';
import { Entity, Enum, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import fc from 'fast-check';
import {
  Action,
  type ActionContext,
  Filterable,
  RefineField,
  RefineHooks,
  RefineResource,
  refineEntities,
  Relation,
} from 'nestjs-refine';
import { parseJson, stringifyJson } from 'nestjs-refine/client';
import type { BrowserContextOptions, Locator, Page } from 'playwright-core';
import { beforeEach, describe, expect, it } from 'vitest';
import { useFolder } from '../features/files/support.js';
import { useApp } from '../support/index.js';
import { button, choose, expectError, expectText, field, link, rows, useBrowser } from './browser.js';

const optional = (type: string) => ({ type, nullable: true }) as const;

@Entity()
@RefineResource()
class Maker {
  @PrimaryKey() id!: number;
  @Property() name!: string;
}

@Entity()
@RefineResource()
class Sample {
  @PrimaryKey() id!: number;
  @Property(optional('string')) name?: string;
  @Property(optional('string')) address?: string;
  @Property(optional('integer')) @Filterable() count?: number;
  @Property({ ...optional('decimal'), precision: 24, scale: 2 }) price?: string;
  @Property(optional('double')) weight?: number;
  @Property(optional('bigint')) serial?: bigint;
  @Property(optional('date')) day?: string;
  @Property(optional('time')) opens?: string;
  @Property({ ...optional('datetime'), length: 6 }) moment?: Date;
  @Property({ type: 'boolean', default: false }) active!: boolean;
  @Enum({ items: ['red', 'green'], nullable: true }) colour?: string;
  @Property(optional('string[]')) labels?: string[];
  @ManyToOne(() => Maker, { nullable: true }) @Relation() maker?: Maker;
  @Property(optional('json')) @RefineField({ json: { properties: [{ path: 'port', type: 'integer' }] } }) mail?: object;
  @Property(optional('json')) @RefineField({ json: { editorType: 'json' } }) raw?: object;
  @Property(optional('json')) @RefineField({ json: { editorType: 'tree' } }) tree?: object;

  @Property(optional('string'))
  @RefineField({ file: { maxBytes: 2 * 1024 * 1024, types: ['image/gif', 'image/png'] } })
  photo?: string;

  @OneToMany(() => Part, (part) => part.sample, { orphanRemoval: true })
  @Relation({ nested: true, minItems: 1 })
  parts = new Collection<Part>(this);
}

@Entity()
@RefineResource()
class Part {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Sample) @Relation() sample!: Sample;
  @Property() title!: string;
}

class Recount {
  @RefineField() amount!: number;
}

@RefineHooks(Sample)
class SampleActions {
  @Action({ input: Recount })
  recount({ record, input }: ActionContext<Sample, Recount>) {
    return Object.assign(record, { count: input.amount });
  }
}

const GIF = Buffer.from('R0lGODlhAQABAIAAAAAAAP///yH5BAEAAAAALAAAAAABAAEAAAIBRAA7', 'base64');
const PHONE = { viewport: { width: 320, height: 568 }, hasTouch: true, isMobile: true };
const FIRST = `{
  "name": "First", "address": "1 Main Street\\r\\nLeeds", "count": 7, "price": "1.10", "weight": 1e-7,
  "serial": "9007199254740993", "day": "2026-01-02", "opens": "09:00:30", "moment": "2027-11-07T09:30:00.123456Z",
  "colour": "red", "labels": ["a", "a"], "mail": {"port": 25}, "raw": {"ref": 98765432109876543210, "none": null},
  "tree": {"width": 3, "height": 98765432109876543210}, "parts": [{"title": "Lid"}]
}`;

describe("the admin's inputs", () => {
  const folder = useFolder();
  const app = useApp({
    entities: refineEntities,
    resources: [Sample, Part, Maker],
    providers: [SampleActions],
    refine: { admin: { title: 'Samples' }, files: { folder: folder.path } },
  });
  const { open, expectRefusal } = useBrowser(() => app.url);
  const edit = (options?: BrowserContextOptions) => open('/samples/edit/1', options);
  const stored = async () => (parseJson((await app.get('/samples/1')).text) as { data: Record<string, unknown> }).data;

  beforeEach(async () => {
    await app.reset();
    await app.post('/makers', { name: 'Acme' });
    const headers = { 'Content-Type': 'application/json' };
    expect((await fetch(`${app.url}/samples`, { method: 'POST', headers, body: FIRST })).status).toBe(201);
  });

  async function save(page: Page): Promise<Record<string, unknown>> {
    await button(page, 'Save').click();
    await page.waitForURL('**/samples/show/1');
    return stored();
  }

  async function fill(page: Page, texts: Record<string, string>): Promise<void> {
    for (const [label, text] of Object.entries(texts)) await field(page, label).fill(text);
  }

  /** Tries to save, and finds every text still in its box, with an error. */
  async function expectRefused(page: Page, texts: Record<string, string>, error = ''): Promise<void> {
    const before = await stored();
    await fill(page, texts);
    await button(page, 'Save').click();
    for (const [label, text] of Object.entries(texts)) {
      await expectError(field(page, label), error);
      expect(await field(page, label).inputValue()).toBe(text);
    }
    expect(await stored()).toEqual(before);
  }

  const isFocused = (locator: Locator) => locator.evaluate((element) => element === document.activeElement);

  it('refuses a mistyped number, and reads a Unicode minus and wide digits', async () => {
    const page = await edit();
    await expectRefused(page, { Count: '46S', Serial: '1O', Price: '1.5k', Weight: '1 1/2', Port: 'abc' }, 'number');
    await fill(page, { Count: '1,200', Serial: '10', Price: '−12.50', Weight: '1.5', Port: '２５２５' });
    expect(await save(page)).toMatchObject({
      count: 1200,
      serial: '10',
      price: '-12.50',
      weight: 1.5,
      mail: { port: 2525 },
    });
  });

  it.each([
    ['en-US', '2027-3-4', '2027-03-04'],
    ['en-US', '03/04/2027', '2027-03-04'],
    ['en-GB', '03/04/2027', '2027-04-03'],
    ['en-US', '', null],
  ])('stores a date that is typed in %s as "%s", on a tap on Save at once', async (locale, text, day) => {
    const page = await edit({ ...PHONE, locale });
    await field(page, 'Day').selectText();
    await page.keyboard.press('Backspace');
    await page.keyboard.type(text);
    await button(page, 'Save').tap();
    await page.waitForURL('**/samples/show/1');
    expect(await stored()).toMatchObject({ day });
  });

  it('refuses a day or a time that does not exist, and asks about one that comes twice', async () => {
    const page = await edit({ timezoneId: 'America/Los_Angeles' });
    await expectRefused(page, { Day: '2027-02-30', Opens: '25:00', Moment: '2027-03-14 02:30' });
    await expectRefused(page, { Moment: '2027-11-07 01:30' }, 'Add -07:00 for the first, or -08:00 for the second');
    await fill(page, { Opens: '14:30', Moment: '2027-03-04 14:30', Day: 'Mar 4, 2027' });
    await field(page, 'Day').press('Enter');
    expect(await field(page, 'Day').inputValue()).toBe('2027-03-04');
    expect(await save(page)).toMatchObject({
      day: '2027-03-04',
      opens: '14:30:00',
      moment: '2027-03-04T22:30:00.000Z',
    });
  });

  it('keeps the digits of JSON, and refuses what a save would drop', async () => {
    const page = await edit();
    await expectRefused(page, { Raw: '{"a": 1, "a": 2}' }, 'The key "a" is there twice');
    await expectRefused(page, { Raw: '{"none": null, "b": {"c": null}}' }, 'cannot store null under "b.c"');
    await field(page, 'Raw').fill('{"big": 12345678901234567890}');

    const tree = page.locator('.ant-form-item', { has: page.getByRole('group', { name: 'Tree' }) });
    await field(page, 'Tree.width').fill('abc');
    await button(page, 'Save').click();
    await expectText(tree, 'Tree.width: Type a number');
    await field(page, 'Tree.width').fill('２５');
    await field(page, 'Name of Tree.width').fill('height');
    await button(page, 'Save').click();
    await expectText(tree, 'The key "height" is there twice');
    await field(page, 'Name of Tree.height').first().selectText();
    await page.keyboard.type('2nd');
    const saved = await save(page);
    expect(stringifyJson(saved.raw)).toBe('{"big":12345678901234567890}');
    expect(stringifyJson(saved.tree)).toBe('{"2nd":25,"height":98765432109876543210}');
    await expectText(page.locator('dl'), '12345678901234567890');
  });

  it('takes or refuses the text that is left in a list', async () => {
    const page = await edit();
    await fill(page, { Colour: 'gren', Maker: 'Nobody' });
    await button(page, 'Save').click();
    await expectError(field(page, 'Colour'), 'Choose from the list, or remove "gren"');
    await expectError(field(page, 'Maker'), '"Nobody"');
    await choose(field(page, 'Maker'), 'Acme');
    await fill(page, { Colour: 'GREEN', Labels: 'a' });
    expect(await save(page)).toMatchObject({ colour: 'green', labels: ['a', 'a', 'a'] });
  });

  it('alters no value that is only visited, or whose edit is undone', async () => {
    const before = await stored();
    const page = await edit({ locale: 'de-DE', timezoneId: 'America/Los_Angeles' });
    for (const label of [
      'Count',
      'Price',
      'Weight',
      'Serial',
      'Day',
      'Opens',
      'Moment',
      'Port',
      'Raw',
      'Tree.height',
    ]) {
      await field(page, label).press('x');
      await field(page, label).press('Backspace');
    }
    await field(page, 'Address').press('Control+End');
    await page.keyboard.type('!');
    expect(await save(page)).toEqual({ ...before, address: '1 Main Street\r\nLeeds!' });
  });

  it.each([
    ['de-DE', 'Europe/Berlin'],
    ['en-IN', 'America/St_Johns'],
  ])('stores what is typed in any input in %s and %s, or keeps it with an error', async (locale, timeZone) => {
    const local = (number: string) =>
      new Intl.NumberFormat(locale, { maximumFractionDigits: 20 }).format(number as never);
    const dates = fc.date({ min: new Date('1990-01-01'), max: new Date('2040-01-01'), noInvalidDate: true });
    const words = fc.stringMatching(/^[a-zé]{1,8}( [A-Z0-9]{1,4})?$/);
    const cents = fc.tuple(fc.bigInt(1n, 10n ** 20n), fc.integer({ min: 10, max: 99 })).map((parts) => parts.join('.'));
    // By label: a text, and the value that it means.
    const inputs = fc.record({
      Name: words.map((text) => [text, text]),
      Count: fc.integer().map((number) => [local(String(number)), number]),
      Price: cents.map((number) => [local(number), number]),
      Weight: fc.integer().map((number) => [local(String(number / 8)), number / 8]),
      Serial: fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map((number) => [local(String(number)), String(number)]),
      Day: dates.map((date) => [date.toLocaleDateString(locale, { timeZone: 'UTC' }), date.toJSON().slice(0, 10)]),
      Opens: dates.map((date) => [date.toLocaleTimeString(locale, { timeZone: 'UTC' }), date.toJSON().slice(11, 19)]),
      Moment: dates
        // At noon the clocks never change.
        .map((date) => new Date(`${date.toJSON().slice(0, 10)}T12:34:56Z`))
        .map((date) => [date.toLocaleString(locale, { timeZone }), date.toJSON()]),
      Raw: fc
        .array(fc.bigInt(-(10n ** 20n), 10n ** 20n), { minLength: 1 })
        .map((list) => [`[${list.join()}]`, parseJson(`[${list.join()}]`)]),
      Colour: fc.constantFrom(['Red', 'red'], ['green', 'green']),
    }) as fc.Arbitrary<Record<string, [string, unknown]>>;

    const page = await open('/samples/show/1', { locale, timezoneId: timeZone });
    await fc.assert(
      fc.asyncProperty(inputs, fc.constantFrom('O', 'k', '²', '/2x'), async (typed, slip) => {
        const entries = Object.entries(typed);
        await link(page, 'Edit').first().click();
        const strict = entries.filter(([label]) => !['Name', 'Colour'].includes(label));
        await expectRefused(page, Object.fromEntries(strict.map(([label, [text]]) => [label, text + slip])));
        await fill(page, Object.fromEntries(entries.map(([label, [text]]) => [label, text])));
        const saved = await save(page);
        for (const [label, [text, meant]] of entries)
          expect(stringifyJson(saved[label.toLowerCase()]), text).toBe(stringifyJson(meant));
      }),
      { numRuns: 2, endOnFailure: true },
    );
  });

  it('reads a filter, a bulk edit and an action in the same way', async () => {
    const page = await open('/samples');
    async function mend(input: Locator, submit: Locator, text: string): Promise<void> {
      await input.fill('46S');
      await submit.click();
      await expectError(input, 'number');
      await input.fill(text);
      await submit.click();
    }

    await button(page, 'Filter').click();
    await choose(field(page, 'Field'), 'Count');
    await mend(field(page, 'Value'), button(page, 'Apply'), '７');
    await page.waitForURL((url) => url.searchParams.get('filter[count][eq]') === '7');

    await page.goto('/admin/samples');
    await rows(page).getByRole('checkbox').check();
    await button(page, 'Edit').first().click();
    for (const label of ['Price', 'Raw']) {
      const fields = page.getByRole('combobox', { name: 'Fields to change' });
      // It searches only while it has the focus.
      await fields.focus();
      await choose(fields, label);
    }
    await expectRefused(page, { Raw: '{"only": null}' }, 'cannot store null');
    await field(page, 'Raw').fill('{"only": 1}');
    await mend(field(page, 'Price'), button(page, 'Save'), '−3');
    await expect.poll(stored).toMatchObject({ price: '-3.00' });
    expect((await stored()).raw).toEqual({ only: 1 });

    await page.goto('/admin/samples/show/1');
    await button(page, 'Recount').click();
    await mend(field(page, 'Amount'), button(page.getByRole('dialog'), 'Recount'), '1,000');
    await expect.poll(stored).toMatchObject({ count: 1000 });
  });

  it('keeps the calendar on a small screen, wherever its input stands', async () => {
    const page = await edit(PHONE);
    const calendar = page.getByRole('dialog', { name: 'Calendar' });
    async function isOnScreen(): Promise<boolean> {
      const { x, y, width, height } = (await calendar.boundingBox())!;
      return x >= 0 && y >= 0 && x + width <= 320 && y + height <= 568;
    }

    for (const top of [100, 270, 450]) {
      await field(page, 'Moment').evaluate((input, to) => scrollBy(0, input.getBoundingClientRect().top - to), top);
      await button(page, 'Choose from a calendar').last().tap();
      await expect.poll(isOnScreen).toBe(true);
      await button(calendar, 'Next month').tap();
      await calendar.getByTitle(/-20$/).tap();
      await calendar.waitFor({ state: 'hidden' });
    }
    expect(await save(page)).toMatchObject({ moment: '2028-02-20T09:30:00.123456Z' });
  });

  it('moves the focus into an added row, and takes back "is required"', async () => {
    const page = await open('/samples/create');
    await button(page, 'Create').click();
    await expectText(page.getByRole('alert'), 'Parts is required');
    await expectRefusal(422);
    await button(page, 'Add to Parts').click();
    await expect.poll(() => isFocused(field(page, 'Title'))).toBe(true);
    await expect.poll(() => page.getByText('Parts is required').count()).toBe(0);
    await button(page, 'Remove Parts 1').click();
    expect(await isFocused(button(page, 'Add to Parts'))).toBe(true);
    await button(page, 'Add to Tree').click();
    await expect.poll(() => isFocused(field(page, 'Name of Tree.key1'))).toBe(true);
  });

  it("states a file's limits, refuses a wrong one, and shows a picture with its name and size", async () => {
    const page = await edit();
    const upload = page.locator('button', { hasText: /^(Upload|Replace)$/ });
    async function pick(name: string, mimeType: string, buffer: Buffer): Promise<void> {
      const [chooser] = await Promise.all([page.waitForEvent('filechooser'), upload.click()]);
      await chooser.setFiles({ name, mimeType, buffer });
    }

    await page.getByText('GIF or PNG, up to 2 MB').waitFor();
    await pick('huge.gif', 'image/gif', Buffer.alloc(2 * 1024 * 1024 + 1));
    await expectText(page.getByRole('alert'), 'huge.gif is larger than 2 MB');
    await pick('notes.txt', 'text/plain', Buffer.from('Notes'));
    await expectText(page.getByRole('alert'), 'notes.txt is of the wrong type. This field takes GIF or PNG');
    await pick('renamed.png', 'image/png', Buffer.from('Notes'));
    await expectText(page.getByRole('alert'), 'renamed.png is of the wrong type');
    await pick('dot.gif', 'image/gif', GIF);
    await button(page, 'dot.gif').waitFor();
    expect(await isFocused(upload)).toBe(true);

    await save(page);
    await expectText(page.locator('dl'), `${GIF.length} bytes`);
    const picture = page.getByRole('img', { name: 'Preview of dot.gif' });
    await page.locator('.file-picture').scrollIntoViewIfNeeded();
    await expect.poll(() => picture.evaluate((image: HTMLImageElement) => image.naturalWidth)).toBe(1);
  });
});
