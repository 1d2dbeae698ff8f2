import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { AppModule } from '../../apps/invoicing/src/app.module.js';
import { EXAMPLE_PASSWORD } from '../../apps/invoicing/src/database/seed.js';
import { formOf, pngOf } from '../features/files/support.js';
import { startExample, useDemoStorage } from '../support/demo.js';
import { statementsOf, useOrmNotices } from './compiled-sql.js';

type Caller = { token: string };
type Invoice = { id: number; lines: { id: number }[] };
/** A method, a path under /api, and a body, which is CSV if it is text. */
type Attempt = [string, string, unknown?];

const FROZEN = 'A sent invoice cannot be changed';
const LINE = { description: 'Extra', unitPrice: '1.00' };

let app: Awaited<ReturnType<typeof startExample>>;
let owner: Caller, accountant: Caller, viewer: Caller, southOwner: Caller, southViewer: Caller;
let northCustomer: number, southCustomer: number;

const signIn = (name: string, organisation: string, password = EXAMPLE_PASSWORD) =>
  app.post('/api/auth/login', { email: `${name}@example.com`, password, organisation });
const callerOf = async (name: string, organisation: string) => ({
  token: (await signIn(name, organisation)).body.token,
});

function call(caller: Caller, ...[method, path, body]: Attempt) {
  const payload = typeof body === 'string' ? { raw: body, headers: { 'content-type': 'text/csv' } } : { body };
  return app.request(method, `/api${path}`, { ...caller, ...payload });
}

async function data(caller: Caller, ...attempt: Attempt) {
  const { status, body, text } = await call(caller, ...attempt);
  if (status >= 300) throw new Error(text);
  return body?.data;
}

const dayIn = (timeZone?: string) => new Date().toLocaleDateString('en-CA', { timeZone });
const draftOf = (customer: number, lines: object[] = [LINE, LINE]) => ({ customer, dueOn: '2099-01-31', lines });
const draft = (lines?: object[]): Promise<Invoice> =>
  data(accountant, 'POST', '/invoices?include=lines', draftOf(northCustomer, lines));
const send = ({ id }: { id: number }, caller = accountant) => data(caller, 'POST', `/invoices/${id}/actions/send`);
const read = ({ id }: Invoice) => data(accountant, 'GET', `/invoices/${id}?include=lines`);
const upload = async (caller: Caller) => (await data(caller, 'POST', '/_files', formOf(pngOf(200)))).id;

/** Every road to an invoice or to its lines. `other` is a draft of the caller's, and `customer` another customer. */
function attemptsOn({ id, lines }: Invoice, other: Invoice, customer: number): Attempt[] {
  const line = lines[0]!.id;
  const dueOn = '2099-12-31';
  const step = (resource: string, operation: string, rest: object) => ({ steps: [{ resource, operation, ...rest }] });
  return [
    ['PATCH', `/invoices/${id}`, { dueOn }],
    ['PUT', `/invoices/${id}`, draftOf(customer)],
    ['PATCH', `/invoices/${id}`, { lines: [{ id: line, quantity: 9 }] }],
    ['DELETE', `/invoices/${id}`],
    ['POST', `/invoices/${id}/actions/send`],
    ['PATCH', '/invoices/batch', { ids: [other.id, id], values: { dueOn } }],
    ['DELETE', '/invoices/batch', { ids: [id] }],
    ['POST', '/_transaction', step('invoices', 'update', { id, data: { dueOn } })],
    ['POST', `/customers/${customer}/actions/attach-invoices`, { ids: [id] }],
    ['POST', '/invoice-lines', { ...LINE, invoice: id }],
    ['POST', '/invoice-lines/batch', [{ ...LINE, invoice: id }]],
    ['POST', '/invoice-lines/import', `invoice,description,unitPrice\n${id},Extra,1\n`],
    ['PATCH', `/invoice-lines/${line}`, { quantity: 9 }],
    ['PATCH', `/invoice-lines/${line}`, { invoice: other.id }],
    ['PATCH', `/invoice-lines/${other.lines[0]!.id}`, { invoice: id }],
    ['PATCH', '/invoice-lines/batch', [{ id: line, quantity: 9 }]],
    ['DELETE', `/invoice-lines/${line}`],
    ['POST', `/invoices/${id}/lines`, LINE],
    ['PATCH', `/invoices/${id}/lines/${line}`, { quantity: 9 }],
    ['DELETE', `/invoices/${id}/lines/${line}`],
    ['POST', `/invoices/${id}/actions/detach-lines`, { ids: [line] }],
    ['POST', `/invoices/${other.id}/actions/attach-lines`, { ids: [line] }],
    ['PATCH', `/invoices/${other.id}`, { lines: [{ id: line }] }],
    ['POST', '/_transaction', step('invoice-lines', 'delete', { id: line })],
    ['POST', '/invoices?onConflict=update', { id, dueOn }],
    ['POST', '/invoice-lines?onConflict=update', { id: line, quantity: 9 }],
    ['POST', '/invoices/import?onConflict=update', `id,dueOn\n${id},${dueOn}\n`],
    ['POST', '/invoice-lines/import?onConflict=update', `id,quantity\n${line},9\n`],
  ];
}

useDemoStorage();
const notices = useOrmNotices();
beforeAll(async () => {
  app = await startExample(AppModule);
  owner = await callerOf('owner', 'north');
  accountant = await callerOf('books', 'north');
  viewer = await callerOf('auditor', 'north');
  southOwner = await callerOf('owner', 'south');
  southViewer = await callerOf('books', 'south');
  northCustomer = (await data(owner, 'GET', '/customers'))[0].id;
  southCustomer = (await data(southOwner, 'GET', '/customers'))[0].id;
});
afterAll(() => app?.close());

describe('the invoicing example', () => {
  it('has every resource on compiled SQL', async () => {
    expect(notices).toEqual([]);
    const { compiled, others } = await statementsOf(app.orm, async () => {
      const { id } = await draft();
      await data(accountant, 'PATCH', `/invoices/${id}`, { dueOn: '2099-02-01' });
      await data(accountant, 'DELETE', `/invoices/${id}`);
    });
    expect(compiled.filter((statement) => /delete from "invoice(_line)?"/.test(statement))).toHaveLength(2);
    expect(others.filter((statement) => /^(insert into|update|delete from) "invoice/.test(statement))).toEqual([]);
  });

  it("has migrations that make the tables of its entities, and the module's", async () => {
    expect(await app.orm.schema.getUpdateSchemaSQL({ wrap: false })).toBe('');
  });

  it('tells the admin what to ask for, and what each role may do', async () => {
    const permissionsOf = async (caller: Caller) => (await call(caller, 'GET', '/_meta/invoices')).body.permissions;
    expect((await app.get('/api/_meta')).text).toContain('["email","password","organisation"]');
    expect(await permissionsOf(accountant)).toMatchObject({ list: 'row', update: 'row' });
    expect(await permissionsOf(viewer)).toMatchObject({ list: 'row', update: false });
  });
});

describe('organisations and roles', () => {
  it('signs in only a member of the organisation, with the right password', async () => {
    const message = 'The email, password or organisation is wrong';
    expect((await signIn('auditor', 'south')).body).toMatchObject({ statusCode: 401, message });
    expect((await signIn('auditor', 'north', 'a guess')).body).toMatchObject({ statusCode: 401, message });
    expect((await app.get('/api/invoices')).status).toBe(401);
  });

  it('signs in whatever the capitals and spaces, also to an account that was stored with capitals', async () => {
    const nameOf = async (email: string) =>
      (await app.post('/api/auth/login', { email, password: EXAMPLE_PASSWORD, organisation: 'North ' })).body.user
        ?.name;
    expect(await nameOf('Books@Example.com ')).toBe('books@example.com (north)');
    await app.sql(`update "user" set email = 'Auditor@Example.com' where email = 'auditor@example.com'`);
    for (const email of ['Auditor@Example.com', 'auditor@example.com'])
      expect(await nameOf(email)).toBe('Auditor@Example.com (north)');
  });

  it('gives one user a role in each organisation', async () => {
    expect((await call(accountant, 'POST', '/invoices', draftOf(northCustomer))).status).toBe(201);
    expect((await call(southViewer, 'GET', '/invoices')).status).toBe(200);
    expect((await call(southViewer, 'POST', '/invoices', draftOf(southCustomer))).body).toMatchObject({
      statusCode: 403,
      message: 'You may not create invoices',
    });
  });

  it("lets an admin change another's role, which counts at once", async () => {
    const members: { id: number; role: string }[] = await data(owner, 'GET', '/memberships');
    const pathOf = (role: string) => `/memberships/${members.find((member) => member.role === role)!.id}`;
    expect((await call(accountant, 'PATCH', pathOf('accountant'), { role: 'admin' })).status).toBe(403);
    expect((await call(southOwner, 'PATCH', pathOf('viewer'), { role: 'admin' })).status).toBe(404);
    expect((await call(owner, 'DELETE', pathOf('admin'))).body.message).toBe(
      'Only another admin can change your membership',
    );
    await data(owner, 'PATCH', pathOf('viewer'), { role: 'accountant' });
    expect((await call(viewer, 'POST', '/invoices', draftOf(northCustomer))).status).toBe(201);
    await data(owner, 'DELETE', pathOf('viewer'));
    expect((await call(viewer, 'GET', '/invoices')).status).toBe(401);
  });
});

describe('tenants', () => {
  it('see only their own rows', async () => {
    const { id } = await draft();
    const totalOf = async (path: string) => (await call(southOwner, 'GET', path)).body.total;
    const paths = ['/organisations', '/memberships', '/customers', '/invoices', '/invoice-lines', '/_audit'];
    expect(await Promise.all(paths.map(totalOf))).toEqual([1, 2, 1, 1, 2, 0]);
    expect(await data(southOwner, 'GET', '/invoices/aggregate?metrics=sum:total')).toMatchObject([
      { sum: { total: '772.50' } },
    ]);
    expect((await call(southOwner, 'GET', '/customers/export?fields=name')).text).not.toContain('Harbour');
    expect((await call(southOwner, 'GET', `/invoices/${id}`)).status).toBe(404);
  });

  it("cannot change another's draft by any route, even as a member of both", async () => {
    const [target, own] = [
      await draft(),
      await data(southOwner, 'POST', '/invoices?include=lines', draftOf(southCustomer)),
    ];
    for (const attempt of attemptsOn(target, own, southCustomer))
      expect((await call(southOwner, ...attempt)).status, attempt.join(' ')).toBeOneOf([404, 422]);
    expect(await read(target)).toEqual(target);
  });

  it("cannot bill another's customer, or put a row in another organisation", async () => {
    expect((await call(owner, 'POST', '/invoices', draftOf(southCustomer))).body.errors).toEqual({
      customer: ['does not exist'],
    });
    const [{ id: organisation }] = await data(southOwner, 'GET', '/organisations');
    const { body } = await call(owner, 'PATCH', `/customers/${northCustomer}`, { organisation });
    expect(body).toMatchObject({
      statusCode: 422,
      errors: { organisation: [expect.stringContaining('not a known field')] },
    });
  });
});

describe('totals', () => {
  it('are exact, and follow the lines by every route', async () => {
    const invoice = await draft([
      { description: 'Stamps', quantity: 3, unitPrice: '0.10' },
      { description: 'Print', quantity: '1.5', unitPrice: '1299.99', taxRate: '5.5' },
    ]);
    expect(invoice).toMatchObject({ net: '1950.29', tax: '107.31', total: '2057.60' });
    await data(accountant, 'PATCH', `/invoice-lines/${invoice.lines[0]!.id}`, { quantity: 5 });
    expect((await read(invoice)).total).toBe('2057.84');
    await data(accountant, 'DELETE', `/invoices/${invoice.id}/lines/${invoice.lines[1]!.id}`);
    expect((await data(accountant, 'PATCH', `/invoices/${invoice.id}`, { total: '1.00' })).total).toBe('0.60');
  });

  it('keep every digit of the largest line, and can be filtered', async () => {
    const { id } = await draft([{ ...LINE, quantity: '999999.999', unitPrice: '999999999.99', taxRate: 100 }]);
    expect(await data(accountant, 'GET', '/invoices?filter[total][gt]=1000000')).toMatchObject([
      { id, total: '1999999997980000.00' },
    ]);
    expect((await call(accountant, 'GET', '/invoices?total[gt]=1')).body.message).toBe(
      'total[gt]: takes one value, with no further brackets. For the field, write filter[total]',
    );
  });

  it('need a line', async () => {
    const errors = { lines: ['must have at least 1 item'] };
    const { lines } = await draft([LINE]);
    expect((await call(accountant, 'POST', '/invoices', draftOf(northCustomer, []))).body.errors).toEqual(errors);
    expect((await call(accountant, 'DELETE', `/invoice-lines/${lines[0]!.id}`)).body.errors).toEqual(errors);
  });
});

describe('the workflow', () => {
  it('goes from draft to sent to paid, and by no other way', async () => {
    const invoice = await draft();
    const path = `/invoices/${invoice.id}`;
    const pay = (paidOn = dayIn()) => call(accountant, 'POST', `${path}/actions/pay`, { paidOn });
    const notSent = { statusCode: 403, message: 'Only a sent invoice can be paid, and only once' };
    expect(await data(accountant, 'PATCH', path, { status: 'paid', number: '1' })).toMatchObject({
      status: 'draft',
      number: null,
    });
    expect((await pay()).body).toMatchObject(notSent);
    expect(await data(owner, 'POST', `${path}/actions/send?include=updatedBy`)).toMatchObject({
      status: 'sent',
      updatedBy: { email: 'owner@example.com' },
    });
    expect((await pay('2000-01-01')).body.errors).toEqual({ paidOn: ['is before the invoice was issued'] });
    expect((await pay('2062-01-15')).body.errors).toEqual({ paidOn: ['must not be in the future'] });
    expect((await pay()).body.data).toMatchObject({ status: 'paid', paidOn: dayIn() });
    expect((await pay()).body).toMatchObject(notSent);
    expect((await call(accountant, 'DELETE', path)).body.message).toBe(FROZEN);
    const history = await data(owner, 'GET', `/_audit?resource=invoices&recordId=${invoice.id}`);
    expect(history).toMatchObject([{ action: 'pay' }, { action: 'send' }, { operation: 'create' }]);
  });

  it("dates an invoice and its payment by the organisation's day", async () => {
    const [{ id }] = await data(owner, 'GET', '/organisations');
    const moveTo = (timeZone: string | null) => call(owner, 'PATCH', `/organisations/${id}`, { timeZone });
    expect((await moveTo('Mars/Olympus')).status).toBe(422);
    // These two are never on the same day.
    for (const zone of ['Pacific/Kiritimati', 'Pacific/Pago_Pago']) {
      await moveTo(zone);
      const sent = await send(await draft());
      expect(sent.issuedOn).toBe(dayIn(zone));
      const paid = await call(accountant, 'POST', `/invoices/${sent.id}/actions/pay`, {
        paidOn: dayIn('Pacific/Kiritimati'),
      });
      expect(paid.status).toBe(zone === 'Pacific/Kiritimati' ? 200 : 422);
    }
    await moveTo(null);
  });

  it('lets no route change a sent invoice or its lines, and says why', async () => {
    const [invoice, other] = [await draft(), await draft()];
    const customer = await data(accountant, 'POST', '/customers', { name: 'Other', email: 'other@example.com' });
    await send(invoice);
    const sent = await read(invoice);
    for (const attempt of attemptsOn(invoice, other, customer.id)) {
      const { status, body } = await call(owner, ...attempt);
      const expected = [attempt[1].includes('/import') ? 422 : 403, expect.stringContaining(FROZEN)];
      expect([status, body.message], attempt.join(' ')).toEqual(expected);
    }
    expect((await call(owner, 'DELETE', `/customers/${northCustomer}`)).status).toBe(409);
    expect([await read(invoice), await read(other)]).toEqual([sent, other]);
  });

  it('sends what it has totalled, while lines are being added', async () => {
    const invoice = await draft();
    const add = () => call(accountant, 'POST', '/invoice-lines', { ...LINE, invoice: invoice.id });
    const [, , sent] = await Promise.all([add(), add(), send(invoice), add(), add()]);
    expect((await read(invoice)).total).toBe(sent.total);
  });

  it('numbers the invoices of each organisation with no repeat and no gap, under concurrent requests', async () => {
    const tenants = [
      [owner, northCustomer],
      [southOwner, southCustomer],
    ] as const;
    await Promise.all(
      tenants.map(async ([caller, customer]) => {
        const drafts: Invoice[] = await data(caller, 'POST', '/invoices/batch', Array(8).fill(draftOf(customer)));
        const answers = await Promise.all(
          [...drafts, ...drafts].map(({ id }) => call(caller, 'POST', `/invoices/${id}/actions/send`)),
        );
        expect(answers.map(({ status }) => status).toSorted((a, b) => a - b)).toEqual([
          ...Array(8).fill(200),
          ...Array(8).fill(403),
        ]);
        const sent: { number: string }[] = await data(
          caller,
          'GET',
          '/invoices?filter[status][ne]=draft&sort=number&pageSize=99',
        );
        expect(sent.map(({ number }) => number)).toEqual(
          sent.map((_, index) => `INV-${String(index + 1).padStart(5, '0')}`),
        );
      }),
    );
  });
});

describe('attachments', () => {
  it('are read within the organisation, and frozen with the invoice', async () => {
    const invoice = await draft();
    const path = `/invoices/${invoice.id}`;
    const file = await upload(accountant);
    await data(accountant, 'PATCH', path, { attachments: [file] });
    await send(invoice);
    expect((await call(accountant, 'PATCH', path, { attachments: null })).body.message).toBe(FROZEN);
    expect((await call(owner, 'GET', `/_files/${file}`)).bytes).toEqual(pngOf(200));
    // Its own uploader, signed in to another organisation.
    expect((await call(southViewer, 'GET', `/_files/${file}`)).status).toBe(404);
  });
});

describe('an import of customers', () => {
  const path = '/customers/import?onConflict=update&key=email';
  const search = (caller: Caller) => data(caller, 'GET', '/customers?q=accounts@example.com');

  it("adds and updates by email, within the caller's organisation", async () => {
    const file = 'Name;Email;VAT number\r\nHarbour Café;accounts@example.com;GB123\r\nQuay Books;quay@example.com;\r\n';
    expect((await call(accountant, 'POST', path, file)).body.summary).toMatchObject({
      total: 2,
      succeeded: 2,
      failed: 0,
    });
    expect(await search(owner)).toMatchObject([{ id: northCustomer, name: 'Harbour Café', vatNumber: 'GB123' }]);
    expect(await search(southOwner)).toMatchObject([{ id: southCustomer, name: 'Mill Bakery' }]);
    expect((await call(southViewer, 'POST', path, file)).status).toBe(403);
  });

  it('stores nothing of a file with a bad row, and names it', async () => {
    const { body } = await call(accountant, 'POST', path, 'Name,Email\nSound,sound@example.com\nBroken,nowhere\n');
    expect(body).toMatchObject({ statusCode: 422, rows: [{ row: 3, column: 'Email' }] });
    expect(await data(accountant, 'GET', '/customers?q=sound')).toEqual([]);
  });
});
