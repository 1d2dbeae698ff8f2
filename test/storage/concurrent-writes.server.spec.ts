import { refineEntities, RefineHooks, type UpdateContext } from 'nestjs-refine';
import { beforeEach, expect, it } from 'vitest';
import { type Answer, dataOf, describeOnAdapters, useApp } from '../support/index.js';
import { Customer, billing } from '../fixtures/billing.js';

const fifty = Array.from({ length: 50 }, (_, index) => index);

function statusCounts(answers: Answer[]) {
  const counts: Record<number, number> = {};
  for (const { status } of answers) counts[status] = (counts[status] ?? 0) + 1;
  return counts;
}

/** Holds each update named `meet` until two have locked their rows. */
@RefineHooks(Customer)
class Meeting {
  #waiting?: () => void;

  async afterUpdate({ input }: UpdateContext<Customer>) {
    if (input.name !== 'meet') return;
    const other = this.#waiting;
    this.#waiting = undefined;
    if (other) other();
    else await new Promise<void>((resolve) => (this.#waiting = resolve));
  }
}

describeOnAdapters('concurrent and failing writes', (adapter) => {
  const app = useApp({
    adapter,
    resources: billing.resources,
    entities: [...billing.entities, ...refineEntities],
    providers: [Meeting],
    refine: { idempotency: true, transactions: true },
  });
  beforeEach(async () => {
    await app.reset();
    await dataOf(app.post('/customers/batch', [{ email: 'ada' }, { email: 'bob' }]));
  });

  it('lets exactly one of 50 If-Match writers win', async () => {
    const headers = { 'If-Match': (await app.get('/customers/1')).headers.etag };
    const answers = await Promise.all(
      fifty.map((index) => app.patch('/customers/1', { name: `writer ${index}` }, { headers })),
    );
    expect(statusCounts(answers)).toEqual({ 200: 1, 412: 49 });
    expect((await app.get('/customers/1')).body).toEqual(answers.find(({ status }) => status === 200)!.body);
  });

  it('lets exactly one of 50 writers of one version win', async () => {
    await app.post('/invoices', { number: 'A' });
    const answers = await Promise.all(
      fifty.map((index) => app.patch('/invoices/1', { number: `N${index}`, version: 1 })),
    );
    expect(statusCounts(answers)).toEqual({ 200: 1, 409: 49 });
  });

  it('makes one row of 50 requests with one idempotency key', async () => {
    const answers = await Promise.all(
      fifty.map(() => app.post('/cards', { code: 'c' }, { headers: { 'Idempotency-Key': 'k' } })),
    );
    expect(statusCounts(answers)).toEqual({ 201: 50 });
    expect(new Set(answers.map(({ text }) => text)).size).toBe(1);
    expect(await app.db.rows('Card')).toHaveLength(1);
  });

  it('makes one row of 50 upserts', async () => {
    const answers = await Promise.all(fifty.map(() => app.post('/labels?onConflict=update&key=name', { name: 'one' })));
    expect(statusCounts(answers)).toEqual({ 201: 1, 200: 49 });
  });

  it('loses none of 50 patches of one JSON field', async () => {
    await Promise.all(
      fifty.map((index) => dataOf(app.patch('/customers/1', { extra: { keys: { [`k${index}`]: index } } }))),
    );
    expect((await dataOf(app.get('/customers/1'))).extra.keys).toEqual(
      Object.fromEntries(fifty.map((index) => [`k${index}`, index])),
    );
  });

  it('holds maxItems against 50 creators', async () => {
    await app.post('/invoices', { number: 'A' });
    const answers = await Promise.all(fifty.map((index) => app.post('/invoices/1/lines', { item: `i${index}` })));
    expect(statusCounts(answers)).toEqual({ 201: 4, 422: 46 });
  });

  it('tells the loser of a deadlock to retry', async () => {
    const crossing = (first: number, second: number) =>
      app.post('/_transaction', {
        steps: [
          { resource: 'customers', operation: 'update', id: first, data: { name: 'meet' } },
          { resource: 'customers', operation: 'update', id: second, data: { name: `after ${first}` } },
        ],
      });
    const answers = await Promise.all([crossing(1, 2), crossing(2, 1)]);
    expect(statusCounts(answers)).toEqual({ 200: 1, 503: 1 });
    expect(answers.find(({ status }) => status === 503)).toMatchObject({
      headers: { 'retry-after': '1' },
      body: { code: 'write_conflict' },
    });
    expect(await dataOf(app.get('/customers'))).toEqual(
      expect.arrayContaining(answers.find(({ status }) => status === 200)!.body.data),
    );
  });

  it('leaves nothing behind when any step of a nested batch fails', async () => {
    await dataOf(
      app.post('/invoices', {
        number: 'A',
        customer: 1,
        lines: [{ item: 'a' }, { item: 'b' }],
        labels: [{ name: 'old' }],
      }),
    );
    const batch = [
      {
        id: 1,
        name: 'new',
        card: { code: 'c' },
        invoices: [{ id: 1, number: 'B', lines: [{ id: 1, quantity: 2 }, { item: 'c' }], labels: [{ name: 'new' }] }],
      },
      { id: 2, invoices: [{ number: 'C', lines: [{ item: 'd' }], notes: [{ text: 'note' }], labels: [1] }] },
    ];
    const send = () =>
      app.patch('/customers/batch?include=invoices.lines', batch, { headers: { 'Idempotency-Key': 'k' } });

    // The nth row that is written fails, in whichever table, and after the last row the commit itself does.
    await app.sql('create sequence fuse_count');
    await app.sql('create table fuse as select 0 as at');
    await app.sql(`create function blow() returns trigger language plpgsql as $$ begin
      if nextval('fuse_count') = (select at from fuse) then raise exception 'injected' using errcode = '40001'; end if; return null; end $$`);
    const tables = [
      'customer',
      'card',
      'invoice',
      'line',
      'note',
      'label',
      'invoice_labels',
      'refine_idempotency_keys',
    ];
    for (const table of tables)
      await app.sql(
        `create trigger fuse after insert or update or delete on ${table} for each row execute function blow()`,
      );
    await app.sql(
      'create constraint trigger late_fuse after insert on card initially deferred for each row execute function blow()',
    );

    let step = 0;
    let answer: Answer;
    do {
      await app.sql("update fuse set at = ? where setval('fuse_count', 1, false) > 0", [++step]);
      const before = await app.db.everything();
      answer = await send();
      if (answer.status === 200) break;
      expect([answer.status, answer.body.code]).toEqual([503, 'write_conflict']);
      expect(await app.db.everything()).toEqual(before);
    } while (step < 50);
    const [{ written }] = (await app.sql('select last_value::int as written from fuse_count')) as [{ written: number }];
    await app.sql('drop function blow cascade');
    expect([answer.status, step]).toEqual([200, written + 1]);
    expect(written).toBeGreaterThan(14);
  });
});
