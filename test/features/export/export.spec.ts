import { once } from 'node:events';
import { get, type IncomingMessage } from 'node:http';
import { text as textOf } from 'node:stream/consumers';
import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { Injectable } from '@nestjs/common';
import { RefineHooks, RefineResource } from 'nestjs-refine';
import { readSheet } from 'read-excel-file/node';
import { beforeAll, beforeEach, expect, it, vi } from 'vitest';
import { DATABASE, describeOnAdapters, useApp } from '../../support/index.js';
import { resetWarehouse, warehouse, XLSX } from '../../fixtures/warehouse.js';

@Entity()
@RefineResource({ sortable: ['kind'], filterable: ['id'], limits: { xlsxRows: 3_000 } })
class Reading {
  @PrimaryKey() id!: number;
  @Property({ type: 'integer', nullable: true }) kind?: number;
  @Property({ type: 'text' }) text!: string;
}

@Entity({
  expression: `select kind, cast(count(*) as ${DATABASE === 'mysql' ? 'signed' : 'integer'}) as amount from reading group by kind`,
})
@RefineResource({ limits: { pageSize: 2 } })
class Tally {
  @Property({ type: 'integer', nullable: true }) kind?: number;
  @Property({ type: 'integer' }) amount!: number;
}

const watch = { batches: 0, failAt: 0, padding: '', onBatch: undefined as ((batch: number) => unknown) | undefined };

@Injectable()
@RefineHooks(Reading)
class ReadingHooks {
  async afterList({ data }: { data: Record<string, unknown>[] }) {
    if (++watch.batches === watch.failAt) throw new Error('The disk is on fire');
    await watch.onBatch?.(watch.batches);
    for (const record of data) record.text = `seen${watch.padding}`;
  }
}

describeOnAdapters('export', (adapter) => {
  const app = useApp({
    adapter,
    entities: [...warehouse, Reading, ...(DATABASE === 'mongodb' ? [] : [Tally])],
    providers: [ReadingHooks],
  });
  const lines = async (path: string) => (await app.get(path)).text.slice(1).split('\r\n').slice(0, -1);

  beforeAll(async () => {
    await resetWarehouse(app);
    const ids = Array.from({ length: 30_000 }, (_, index) => index + 1);
    await app.db.load(
      Reading,
      ids.map((id) => ({ id, kind: id % 5 || null, text: 'raw' })),
    );
    await app.post('/products/batch', [
      {
        name: 'Crème',
        sku: '007',
        price: '-12.5',
        stock: 3,
        active: true,
        maker: 1,
        labels: [1, 2],
        releasedOn: '2026-03-01',
        checkedAt: '2026-03-01T12:30:00Z',
        barcode: '9007199254740993',
      },
      { name: '=1+1', note: '', stock: 1 },
      { name: 'a "b",\nc', note: '@cmd', stock: 2, maker: 2 },
    ]);
  });
  beforeEach(() => void Object.assign(watch, { batches: 0, failAt: 0, padding: '', onBatch: undefined }));

  it('is a named CSV file that Excel opens as UTF-8', async () => {
    const { status, headers, text } = await app.get('/products/export?fields=name,note,price');
    expect(status).toBe(200);
    expect(headers['content-type']).toBe('text/csv; charset=utf-8');
    expect(headers['content-disposition']).toMatch(/^attachment; filename="products-\d{4}-\d\d-\d\d\.csv"$/);
    expect(text).toBe(`\uFEFFid,name,note,price\r\n1,Crème,,-12.500\r\n2,'=1+1,"",\r\n3,"a ""b"",\nc",'@cmd,\r\n`);
  });

  it('takes the filters, sort and includes of a list', async () => {
    expect(await lines('/products/export?filter[stock][ne]=1&sort=stock&fields=stock,maker.email,labels.name')).toEqual(
      [
        'id,stock,maker,maker.email,labels,labels.name',
        '3,2,2,bo@example.com,,',
        '1,3,1,ada@example.com,"1, 2","red, blue"',
      ],
    );
  });

  it('keeps its header, or stays valid JSON, when nothing matches', async () => {
    expect(await lines('/products/export?name=none&fields=name,maker.name')).toEqual(['id,name,maker,maker.name']);
    expect((await app.get('/products/export?name=none&format=json')).body).toEqual([]);
    expect((await app.get('/products/export?name=none&format=ndjson')).text).toBe('');
  });

  it('holds the records of the list as JSON and NDJSON', async () => {
    const { data } = (await app.get('/products?include=maker')).body;
    expect((await app.get('/products/export?format=json&include=maker')).body).toEqual(data);
    const { text } = await app.get('/products/export?format=ndjson&include=maker');
    expect(
      text
        .trimEnd()
        .split('\n')
        .map((line) => JSON.parse(line)),
    ).toEqual(data);
  });

  it('has real dates, numbers and booleans in xlsx, and no formula', async () => {
    const fields = 'name,sku,price,barcode,active,releasedOn,checkedAt';
    const { bytes, headers } = await app.get(`/products/export?format=xlsx&fields=${fields}`);
    expect(headers['content-type']).toBe(XLSX);
    const [header, first, second] = await readSheet(bytes);
    expect(header).toEqual(['id', ...fields.split(',')]);
    expect(first!.slice(0, 7)).toEqual([1, 'Crème', '007', -12.5, '9007199254740993', true, new Date('2026-03-01')]);
    expect(Number(first![7]) / 1000).toBeCloseTo(Date.parse('2026-03-01T12:30:00Z') / 1000, 1);
    expect(second![1]).toBe('=1+1');
  });

  it('refuses more rows than xlsx may hold before it starts', async () => {
    const { status, body } = await app.get('/readings/export?format=xlsx');
    expect([status, body.message]).toEqual([400, expect.stringContaining('3000 (limits.xlsxRows)')]);
    expect(await readSheet((await app.get('/readings/export?format=xlsx&filter[id][lte]=3000')).bytes)).toHaveLength(
      3001,
    );
  });

  it.each([
    ['format=pdf', 'format'],
    ['page=2', 'every matching row'],
    ['fields=cost', 'there is no field "cost"'],
    ['sort=cost', 'cost'],
    ['cost=1', 'unknown parameter'],
  ])('refuses %s', async (query, message) => {
    const { status, body } = await app.get(`/products/export?${query}`);
    expect([status, body.message]).toEqual([400, expect.stringContaining(message)]);
  });

  it('shows no hidden field', async () => {
    const file = (await app.get('/products/export?include=maker')).text;
    expect(file).toContain('maker.email');
    expect(file).not.toMatch(/cost|secret|s1/);
  });

  it('gives every row once, across ties and nulls, through the hooks of a list', async () => {
    app.statements.clear();
    const rows = (await lines('/readings/export?sort=-kind&filter[id][lte]=12000'))
      .slice(1)
      .map((line) => line.split(','));
    expect(new Set(rows.map(([id]) => id)).size).toBe(12_000);
    expect(rows).toHaveLength(12_000);
    expect([...new Set(rows.map(([, kind]) => kind))]).toEqual(['', '4', '3', '2', '1']);
    expect(new Set(rows.map(([, , text]) => text))).toEqual(new Set(['seen']));
    expect(watch.batches).toBe(48);
    expect(app.statements.join()).not.toMatch(/(offset |skip\(|skip'?: )[1-9]/i);
  });

  it('exports a view that has no key', async () => {
    expect(await lines('/tallies/export')).toEqual(['kind,amount', '1,6000', '2,6000', '3,6000', '4,6000', ',6000']);
  });

  it('reads on for slow clients, which then hold no connection, and gives them everything later', async () => {
    watch.padding = 'x'.repeat(8_000);
    const url = `${app.url}/readings/export?filter[id][lte]=1000`;
    const responses = await Promise.all(Array.from({ length: 12 }, async () => (await once(get(url), 'response'))[0]));
    await vi.waitFor(() => expect(watch.batches).toBe(12 * 4), 30_000);
    expect((await app.post('/labels', { name: `while ${adapter} waits` })).status).toBe(201);
    for (const response of responses) expect((await textOf(response)).split('\r\n')).toHaveLength(1_002);
  });

  it.each(['csv', 'xlsx'])('stops, and ends its transaction, when the client of %s leaves', async (format) => {
    let resume!: () => void;
    const left = new Promise<void>((resolve) => (resume = resolve));
    watch.onBatch = (batch) => (batch > 2 ? left : undefined);
    const url = `${app.url}/readings/export?filter[id][lte]=3000&format=${format}`;
    const served = once(app.app.getHttpServer(), 'request');
    const [response] = (await once(get(url), 'response')) as [IncomingMessage];
    const closed = once((await served)[1], 'close');
    response.destroy();
    await closed;
    resume();
    expect(await lines('/readings/export?filter[id][lte]=3000')).toHaveLength(3_001);
    // Twelve for the second export. The first had begun its third, and may have asked for a fourth.
    expect(watch.batches).toBeLessThanOrEqual(12 + 4);
  });

  it.each(['csv', 'json', 'ndjson', 'xlsx'])('breaks the connection when %s fails on the way', async (format) => {
    watch.failAt = 3;
    await expect(app.get(`/readings/export?filter[id][lte]=3000&format=${format}`)).rejects.toThrow(
      /aborted|hang up|ECONNRESET/,
    );
    expect(app.logs.join()).toContain('An export failed on the way');
  });

  it('answers with a status when the first batch fails', async () => {
    watch.failAt = 1;
    const { status, headers } = await app.get('/readings/export');
    expect([status, headers['content-disposition']]).toEqual([500, undefined]);
  });

  it('reads one batch for HEAD', async () => {
    expect((await app.request('HEAD', '/readings/export')).status).toBe(200);
    expect(watch.batches).toBe(1);
  });
});
