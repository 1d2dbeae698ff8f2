import { mkdtemp, readFile, rm, utimes, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { Opt } from '@mikro-orm/core';
import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { Injectable } from '@nestjs/common';
import { type CreateContext, refineEntities, RefineField, RefineHooks, RefineResource } from 'nestjs-refine';
import type { BrowserContextOptions, Locator } from 'playwright-core';
import { beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { workbookOf } from '../features/import/workbooks.js';
import { type TestApp, useApp } from '../support/index.js';
import { button, choose, expectText, rows, useBrowser } from './browser.js';

@Entity()
@RefineResource()
class Guest {
  @PrimaryKey() id!: number;
  @Property() name!: string;
  @Property({ type: 'integer', nullable: true }) nights?: number;
  @Property({ type: 'datetime', nullable: true }) arrivesAt?: Date;
  @Property({ type: 'string', nullable: true }) @RefineField({ writeOnly: true }) pin?: string;
  @Property({ type: 'integer', version: true }) version!: Opt<number>;
}

/** An import waits for this at the row that says `wait`. */
let held = Promise.resolve();

@Injectable()
@RefineHooks(Guest)
class GuestHooks {
  async beforeCreateMany({ inputs }: { inputs: CreateContext<Guest>['input'][] }) {
    if (inputs.some(({ name }) => name === 'wait')) await held;
  }
}

function useDialog(idempotency: boolean) {
  const app: TestApp = useApp({
    resources: [Guest],
    entities: [...refineEntities],
    providers: [GuestHooks],
    refine: { admin: true, idempotency },
  });
  const browser = useBrowser(() => app.url);
  beforeEach(() => app.reset());
  const openDialog = async (options?: BrowserContextOptions): Promise<Locator> => {
    const page = await browser.open('/guests', options);
    await button(page, 'Import').click();
    return page.getByRole('dialog');
  };
  return { app, openDialog, expectRefusal: browser.expectRefusal, names: () => app.db.column(Guest, 'name') };
}

const pick = (dialog: Locator, content: string | Buffer, name = 'guests.csv'): Promise<void> =>
  dialog.locator('input[type=file]').setInputFiles({ name, mimeType: 'text/csv', buffer: Buffer.from(content) });
const region = (dialog: Locator, name: string): Locator => dialog.getByRole('region', { name });
const isImport = ({ pathname, searchParams }: URL): boolean =>
  pathname.endsWith('/import') && !searchParams.has('dryRun');

async function download(dialog: Locator, name: string): Promise<string> {
  const [file] = await Promise.all([dialog.page().waitForEvent('download'), button(dialog, name).click()]);
  return readFile(await file.path(), 'utf8');
}

/** The server carries the next import out, and a gateway loses its answer. */
async function loseAnswer(dialog: Locator): Promise<void> {
  await dialog.page().route(
    isImport,
    async (route) => {
      const request = route.request();
      const { 'content-type': _type, 'content-length': _length, ...headers } = request.headers();
      const body = new FormData();
      body.set('file', new Blob(['name\nAda'], { type: 'text/csv' }), 'guests.csv');
      await fetch(request.url(), { method: 'POST', headers, body });
      await route.fulfill({ status: 504, body: 'Gateway Timeout' });
    },
    { times: 1 },
  );
}

describe('the import dialog', () => {
  const { app, openDialog, expectRefusal, names } = useDialog(true);

  it('gives a template, reads it in the zone of the browser, and imports once on a double click', async () => {
    const dialog = await openDialog({ locale: 'de-DE', timezoneId: 'Europe/Berlin' });
    const template = await download(dialog, 'Download an empty template');
    expect(template).toBe('\uFEFFname;nights;arrivesAt;pin\r\n');
    await pick(dialog, `${template}Ada;1.200;04.03.2026 14:30;hunter2`);
    await expectText(region(dialog, 'Preview'), '••••');
    expect(await dialog.innerText()).not.toContain('hunter2');
    await button(dialog, 'Import 1 row').dblclick();
    await expectText(dialog, 'Imported 1 of 1 row');
    expect((await app.get('/guests')).body.data).toMatchObject([
      { nights: 1_200, arrivesAt: '2026-03-04T13:30:00.000Z' },
    ]);

    await button(dialog, 'Done').click();
    const page = dialog.page();
    await button(page, 'Export').click();
    const [request] = await Promise.all([
      page.waitForRequest(/\/export\?/),
      page.getByRole('menuitem', { name: 'CSV' }).click(),
    ]);
    expect(new URL(request.url()).searchParams.get('tz')).toBe('Europe/Berlin');
  });

  it('asks what an export that comes back should do, and shows old and new values', async () => {
    await app.post('/guests/batch', [{ name: 'Ada' }, { name: 'Bo' }, { name: 'Cy' }]);
    const file = `${(await app.get('/guests/export?sort=id&fields=name,version')).text.replace('Ada', 'Eve')},Di,`;
    await app.patch('/guests/2', { name: 'Theirs' });
    const dialog = await openDialog();
    await pick(dialog, file);
    await button(region(dialog, 'Question'), 'Update records that exist').click();
    await expectText(dialog, '1 created, 1 updated, 1 unchanged, 1 refused');
    const changed = rows(region(dialog, 'Preview')).filter({ hasText: 'Updated' });
    expect([await changed.locator('del').innerText(), await changed.locator('ins').innerText()]).toEqual([
      'Ada',
      'Eve',
    ]);
    await button(region(dialog, 'Question'), 'Update, and overwrite newer changes').click();
    await button(dialog, 'Import 3 rows').click();
    await expectText(dialog, 'Imported 3 of 4 rows');
    expect(await names()).toEqual(['Eve', 'Bo', 'Cy', 'Di']);
  });

  it('offers character sets with previews, and maps or skips unknown columns', async () => {
    const dialog = await openDialog({ locale: 'cs-CZ' });
    await pick(dialog, Buffer.from('name;Noci;Barva\nJi\xF8\xED Dvo\xF8\xE1k;2;red', 'latin1'));
    const question = region(dialog, 'Question');
    await question.getByRole('button', { name: /1250: .*Jiří Dvořák/ }).click();
    await expectRefusal(400);
    await choose(question.getByRole('combobox'), 'Read Noci as Nights');
    await button(question, 'Skip Barva').click();
    await button(dialog, 'Undo: Skip Barva').click();
    await button(question, 'Skip Barva').click();
    await expectText(dialog, 'Columns that are not written: Barva');
    await button(dialog, 'Import 1 row').click();
    await expectText(dialog, 'Imported 1 of 1 row');
    expect(await app.db.rows(Guest, ['name', 'nights'])).toEqual([{ name: 'Jiří Dvořák', nights: 2 }]);
  });

  it('asks for the sheet and about a row of totals, and names the sheet that it passes over', async () => {
    const dialog = await openDialog();
    const header = ['name', 'nights'];
    const sheets = { May: [header, ['Ada', 1]], June: [header, ['Bo', 12], ['Cy', 35], ['Di', 7], ['All', 54]] };
    await pick(dialog, await workbookOf(sheets), 'guests.xlsx');
    await region(dialog, 'Question').getByRole('button', { name: /^May/ }).click();
    await expectRefusal(400);
    await expectText(dialog, 'Sheets that are not read: June');
    await choose(dialog.getByRole('combobox', { name: 'Sheet' }), 'June');
    await region(dialog, 'Question')
      .getByRole('button', { name: /^Skip it as totals/ })
      .click();
    await expectText(dialog, 'Row 5 is skipped');
    await button(dialog, 'Import 3 rows').click();
    await expectText(dialog, '3 created, 1 skipped.');
    await expect.poll(names).toEqual(['Bo', 'Cy', 'Di']);
  });

  it('asks which of two dates is meant', async () => {
    const dialog = await openDialog();
    await pick(dialog, 'name,arrivesAt\nAda,04.03.2026 10:00');
    await region(dialog, 'Question')
      .getByRole('button', { name: /^Day first: 2026-03-04/ })
      .click();
    await button(dialog, 'Import 1 row').click();
    await expectText(dialog, 'Imported 1 of 1 row');
    expect((await app.get('/guests')).body.data[0].arrivesAt).toBe('2026-03-04T10:00:00.000Z');
  });

  it('gives the refused rows to mend and send again', async () => {
    const dialog = await openDialog();
    await pick(dialog, 'name,nights\nAda,1\n=Bo,many');
    await button(dialog, 'Import 1 valid row').click();
    await expectText(dialog, 'Imported 1 of 2 rows');
    const refused = await download(dialog, 'Download 1 refused row');
    expect(refused).toBe("\uFEFF_problems,name,nights\r\nnights must be a whole number,'=Bo,many\r\n");
    await button(dialog, 'Done').click();
    await button(dialog.page(), 'Import').click();
    await pick(dialog, refused.replace('many', '2'));
    await button(dialog, 'Import 1 row').click();
    await expect.poll(names).toEqual(['Ada', '=Bo']);
  });

  it('shows the rows done, and stores nothing once cancelled', async () => {
    const dialog = await openDialog();
    await pick(dialog, `name,nights\n,1\n${'Ada,\n'.repeat(249)}wait,`);
    const start = button(dialog, 'Import 250 valid rows');
    await start.waitFor();
    let release!: () => void;
    held = new Promise((resolve) => (release = resolve));
    onTestFinished(() => release());
    await start.click();
    await expectText(dialog, '250 of 251 rows');
    await expect.poll(() => dialog.getByRole('progressbar').getAttribute('value')).toBe('250');
    const cancelled = dialog.page().waitForResponse((response) => response.request().method() === 'DELETE');
    await button(dialog, 'Cancel').click();
    await cancelled;
    release();
    await expectText(dialog, 'The import was cancelled. Nothing was stored.');
    await expectRefusal(400);
    expect(await names()).toEqual([]);
  });

  it('says so when the file has changed on disk', async () => {
    const folder = await mkdtemp(join(tmpdir(), 'import-'));
    onTestFinished(() => rm(folder, { recursive: true }));
    const path = join(folder, 'guests.csv');
    await writeFile(path, 'name\nAda');
    const dialog = await openDialog();
    await dialog.locator('input[type=file]').setInputFiles(path);
    await button(dialog, 'Import 1 row').waitFor();
    await writeFile(path, 'name\nAda\nBo');
    await utimes(path, new Date(), new Date(Date.now() + 60_000));
    await button(dialog, 'Import 1 row').click();
    await expectText(dialog, 'guests.csv has changed on disk');
    expect(await names()).toEqual([]);
    await dialog.locator('input[type=file]').setInputFiles(path);
    await button(dialog, 'Import 2 rows').waitFor();
  });

  it('imports once when it tries again after a lost answer', async () => {
    const dialog = await openDialog();
    await loseAnswer(dialog);
    await pick(dialog, 'name\nAda');
    await button(dialog, 'Import 1 row').click();
    await button(dialog, 'Try again').waitFor();
    await expectRefusal(504);
    await dialog.page().route(isImport, (route) => route.fulfill({ status: 429, json: {} }), { times: 1 });
    await button(dialog, 'Try again').click();
    await expectRefusal(429);
    await button(dialog, 'Try again').click();
    await expectText(dialog, 'Imported 1 of 1 row');
    expect(await names()).toEqual(['Ada']);
  });
});

describe('the import dialog without idempotency', () => {
  const { openDialog, expectRefusal, names } = useDialog(false);

  it('says that the result of a lost answer is unknown, and offers no second try', async () => {
    const dialog = await openDialog();
    await loseAnswer(dialog);
    await pick(dialog, 'name\nAda');
    await button(dialog, 'Import 1 row').click();
    await expectText(dialog, 'it is unknown whether the rows were stored');
    await expectRefusal(504);
    expect(await dialog.innerText()).not.toMatch(/stored nothing|Try again|Import 1/);
    expect(await names()).toEqual(['Ada']);
  });
});
