import { Collection } from '@mikro-orm/core';
import { Entity, Enum, ManyToMany, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import {
  Action,
  type Credentials,
  Filterable,
  RefineBaseEntity,
  RefineField,
  RefineHooks,
  RefineResource,
  refineEntities,
  Relation,
  Searchable,
  signedIn,
  Sortable,
} from 'nestjs-refine';
import type { Page } from 'playwright-core';
import { beforeAll, describe, it } from 'vitest';
import { formOf, pngOf, useFolder } from '../features/files/support.js';
import { useApp } from '../support/index.js';
import { expectAccessible, WITH_POPUP } from './axe.js';
import { button, choose, expectError, expectText, field, link, rows, signIn, useBrowser } from './browser.js';

const optional = (type: string) => ({ type, nullable: true }) as const;

@Entity()
@RefineResource({ icon: 'tag' })
class Label {
  @PrimaryKey() id!: number;
  @Property() name!: string;
}

/** Has every kind of input. */
@Entity()
@RefineResource({
  pageSize: 2,
  filterable: ['createdAt'],
  scopes: { urgent: { where: { urgent: true } } },
  form: { sections: [{ id: 'more', title: 'More', collapsible: true, fields: ['note'] }] },
})
class Order extends RefineBaseEntity {
  @Property() @Searchable() @Sortable() name!: string;
  @Enum({ items: ['open', 'done'], nullable: true }) @Filterable() status?: string;
  @Property({ type: 'boolean', default: false }) urgent!: boolean;
  @Property(optional('integer')) @RefineField({ form: { help: 'In boxes', tooltip: 'Of ten' } }) count?: number;
  @Property(optional('date')) day?: string;
  @Property(optional('text')) note?: string;
  @Property(optional('string')) @RefineField({ writeOnly: true }) password?: string;
  @Property(optional('string[]')) words?: string[];
  @Property(optional('json')) @RefineField({ json: { properties: [{ path: 'port', type: 'integer' }] } }) mail?: object;
  @Property(optional('json')) @RefineField({ json: { editorType: 'json' } }) raw?: object;
  @Property(optional('json')) @RefineField({ json: { editorType: 'tree', defaultExpanded: true } }) tree?: object;
  @Property(optional('string')) @RefineField({ file: true }) photo?: string;
  @ManyToMany(() => Label) @Relation() labels = new Collection<Label>(this);

  @OneToMany(() => Line, (line) => line.order, { orphanRemoval: true })
  @Relation({ nested: true })
  lines = new Collection<Line>(this);
}

@Entity()
@RefineResource()
class Line {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Order, { deleteRule: 'cascade' }) @Relation() order!: Order;
  @Property() title!: string;
}

class Quote {
  @RefineField() amount!: number;
}

@RefineHooks(Order)
class OrderActions {
  @Action({ input: Quote })
  quote() {
    return { price: 12 };
  }
}

const ACCOUNT = { email: 'ann@example.com', password: 'her password' };
const check = ({ password }: Credentials) => password === ACCOUNT.password && { sub: 1, name: 'Ann' };

describe("axe finds nothing in the admin's", () => {
  const folder = useFolder();
  const app = useApp({
    entities: refineEntities,
    resources: [Order, Line, Label],
    providers: [OrderActions],
    refine: {
      admin: true,
      audit: true,
      files: { folder: folder.path },
      auth: { jwt: { secret: 'a secret that only this test knows, and long enough' }, login: { check } },
      defaults: { access: { read: signedIn, write: signedIn, restore: signedIn, purge: signedIn, audit: signedIn } },
    },
  });
  const { open, expectRefusal } = useBrowser(() => app.url);
  const visit = async (path: string): Promise<Page> => signIn(await open(path), ACCOUNT.email, ACCOUNT.password);
  let ann: { token: string };

  beforeAll(async () => {
    ann = { token: (await app.post('/auth/login', ACCOUNT)).body.token };
    const photo = (await app.post('/_files', formOf(pngOf(200)), ann)).body.data.id;
    const tree = { size: 3, tags: ['a'], box: { open: true, lid: null } };
    const full = { status: 'open', urgent: true, words: ['a'], raw: { a: 1 }, tree, photo, labels: [1] };
    await app.post('/labels', { name: 'Fragile' }, ann);
    await app.post('/orders', { name: 'First', ...full, lines: [{ title: 'Lid' }] }, ann);
    await app.post('/orders/batch', [{ name: 'Second' }, { name: 'Third' }, { name: 'Trashed' }], ann);
    await app.patch('/orders/1', { note: 'Ring twice', status: 'done', lines: [{ id: 1, title: 'Red lid' }] }, ann);
    await app.delete('/orders/4', ann);
  });

  /** Checks the dialog that is open, and leaves it by one of its buttons. */
  async function expectDialog(page: Page, state: string, leave = 'Cancel'): Promise<void> {
    const exit = button(page.getByRole('dialog'), leave);
    await exit.waitFor();
    await expectAccessible(page, state);
    await exit.click();
    await exit.waitFor({ state: 'hidden' });
  }

  it('sign-in, home page, menu and dead ends', async () => {
    const page = await open('');
    await field(page, 'Email').fill(ACCOUNT.email);
    await field(page, 'Password').fill('a guess');
    await button(page, 'Sign in').click();
    await expectText(page.getByRole('alert'), 'is wrong');
    await expectRefusal(401);
    await expectAccessible(page, 'a refused sign-in');

    await signIn(page, ACCOUNT.email, ACCOUNT.password);
    await page.getByRole('region', { name: 'Orders by status' }).getByRole('listitem').first().waitFor();
    await expectAccessible(page, 'the home page');

    await page.setViewportSize({ width: 320, height: 568 });
    await button(page, 'Open the menu').click();
    await expectDialog(page, 'the menu', 'Close');

    for (const [path, text, status] of [
      ['/nothing', 'There is no such page'],
      ['/orders/show/4', 'is in the trash', 404],
      ['/orders?sort=nothing', 'This could not be loaded', 400],
    ] as const) {
      await page.goto(`/admin${path}`);
      await expectText(page.getByRole('main'), text);
      if (status) await expectRefusal(status);
      await expectAccessible(page, path);
    }
  });

  it('table and its dialogs', async () => {
    const page = await visit('/orders?filter[status][null]=true&sort=name&pageSize=1');
    await page.getByRole('checkbox', { name: 'Select Second' }).click();
    await button(page, 'Export').click();
    await page.getByRole('menuitem', { name: 'CSV' }).waitFor();
    await expectAccessible(page, 'a filtered table with a ticked row and the export menu', WITH_POPUP);
    await page.keyboard.press('Escape');

    await button(page.getByRole('group', { name: 'Selected records' }), 'Edit').click();
    await choose(page.getByRole('combobox', { name: 'Fields to change' }), 'Status');
    await expectDialog(page, 'a bulk edit');

    await button(page, 'Columns').click();
    await page.getByRole('checkbox', { name: 'Status' }).focus();
    await expectAccessible(page, 'the columns');
    await page.keyboard.press('Escape');

    await button(page, 'Filter').click();
    await choose(field(page, 'Field'), 'Status');
    await field(page, 'Value').click();
    await page.locator('.ant-select-dropdown:visible').waitFor();
    await expectAccessible(page, 'a filter with an open list', WITH_POPUP);

    await page.goto('/admin/orders?deleted=only');
    await button(page, 'Delete for good Trashed').click();
    await expectDialog(page, 'deleting for good');

    await page.getByRole('searchbox').fill('no such order');
    await expectText(page.getByRole('main'), 'Nothing matches');
    await expectAccessible(page, 'an empty table');
  });

  it('import', async () => {
    const page = await visit('/orders');
    await button(page, 'Import').click();
    const dialog = page.getByRole('dialog');
    const pick = (csv: string) =>
      dialog
        .locator('input[type=file]')
        .setInputFiles({ name: 'a.csv', mimeType: 'text/csv', buffer: Buffer.from(csv) });
    await dialog.waitFor();
    await expectAccessible(page, 'an import with no file');
    await pick('name,count,Anzahl\nFifth,1,2\nSixth,many,3\n');
    await dialog.getByRole('region', { name: 'Question' }).waitFor();
    await expectAccessible(page, "an import's question");
    await button(dialog, 'Skip Anzahl').click();
    await dialog.getByRole('region', { name: 'Problems' }).waitFor();
    await expectAccessible(page, "an import's problems and preview");
  });

  it('record, its history and its actions', async () => {
    const page = await visit('/orders/show/1');
    await rows(page).first().waitFor();
    await expectAccessible(page, 'a record');
    await page.getByRole('tab', { name: 'History' }).click();
    await page.getByRole('insertion').first().waitFor();
    await expectAccessible(page, 'the history');

    await button(page, 'Quote').click();
    await field(page, 'Amount').fill('2');
    await expectDialog(page, 'an action', 'Quote');
    await expectDialog(page, "an action's result", 'OK');
  });

  it('form and its dialogs', async () => {
    const page = await visit('/orders/edit/1');
    await field(page, 'Count').fill('46S');
    await button(page, 'Save').click();
    await expectError(field(page, 'Count'), 'number');
    await button(page, 'Choose from a calendar').click();
    await expectDialog(page, 'a form with an error and a calendar', 'Today');

    await field(page, 'Count').fill('4');
    await app.patch('/orders/1', { count: 5 }, ann);
    await button(page, 'Save').click();
    await button(page, 'Save mine anyway').waitFor();
    await expectAccessible(page, 'a conflict');

    await link(page, 'Cancel').click();
    await expectDialog(page, 'leaving a form', 'Keep editing');
    await button(page, 'Sign out').click();
    await expectDialog(page, 'signing out of a form', 'Keep editing');

    await button(page, 'Save mine anyway').click();
    await page.getByText('Saved', { exact: true }).waitFor();
    await link(page.getByRole('complementary'), 'Orders').click();
    await link(page, 'Create').click();
    await field(page, 'Name').waitFor();
    await expectAccessible(page, 'an empty form');
  });
});
