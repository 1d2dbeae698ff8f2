import { gzipSync } from 'node:zlib';
import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { Injectable } from '@nestjs/common';
import { type CreateContext, FieldError, RefineHooks, RefineResource } from 'nestjs-refine';
import { beforeEach, expect, it } from 'vitest';
import { describeOnAdapters, useApp } from '../../support/index.js';
import { importFile, resetWarehouse, warehouse, stored, TYPES, XLSX } from '../../fixtures/warehouse.js';
import { workbook, zipOf } from './workbooks.js';

@Entity()
@RefineResource({ limits: { importBytes: 20_000 }, operations: { update: false } })
class Memo {
  @PrimaryKey() id!: number;
  @Property() text!: string;
  @Property() slug!: string;
}

const committed: string[] = [];

@Injectable()
@RefineHooks(Memo)
class MemoHooks {
  beforeCreate({ input, afterCommit }: CreateContext<Memo>) {
    if (input.text === 'rude') throw new FieldError('text', 'must be polite');
    if (input.text === 'crash') throw new Error('A bug in the hook');
    input.slug = input.text!.toLowerCase();
    afterCommit(() => void committed.push(input.text!));
  }
}

describeOnAdapters('import', (adapter) => {
  const app = useApp({ adapter, entities: [...warehouse, Memo], providers: [MemoHooks] });
  const send = (raw: string | Uint8Array, query?: string, type?: string) => importFile(app, raw, query, type);
  const memos = (raw: string | Uint8Array, query = '', headers = {}) =>
    app.request('POST', `/memos/import?${query}`, { raw, headers: { 'content-type': 'text/csv', ...headers } });
  const form = (content: string | Uint8Array, name = 'products.csv') => {
    const data = new FormData();
    data.append('file', new Blob([content as never]), name);
    return data;
  };
  const MIXED = 'Name,Stock,SKU\nA,1,a\n\n"B\nB",-1,b\nC,many,c\nD,4,a\nE,5,e\n';
  const MIXED_ERRORS = [
    { row: 4, column: 'Stock', message: expect.stringContaining('0') },
    { row: 5, column: 'Stock', message: 'must be a whole number' },
    { row: 6, column: 'SKU', message: 'is already taken' },
  ];

  beforeEach(async () => {
    committed.length = 0;
    await resetWarehouse(app);
  });

  it.each([
    ['csv', 'name,stock\nA,1\nB,2\n'],
    ['json', '[{"name":"A","stock":1},{"name":"B","stock":2}]'],
    ['json', '{"data":[{"name":"A","stock":1},{"name":"B","stock":2}],"total":2}'],
    ['json', '[\r\n  {"name":"A","stock":1},\r\n  {"name":"B","stock":2},\r\n]\r\n'],
    ['ndjson', '{"name":"A","stock":1}\n\n{"name":"B","stock":2}\n'],
    [
      'xlsx',
      [
        ['name', 'stock'],
        ['A', 1],
        ['B', 2],
      ],
    ],
  ] as const)('reads %s, raw or in a form', async (format, content) => {
    const file = typeof content === 'string' ? content : await workbook(content);
    const expected = { summary: { total: 2, succeeded: 2, failed: 0, created: 2 }, errors: [] };
    for (const answer of [
      await send(file, '', TYPES[format]),
      await app.post('/products/import', form(file, 'upload')),
    ])
      expect([answer.status, answer.body]).toMatchObject([200, expected]);
    const rows = [
      { name: 'A', stock: 1 },
      { name: 'B', stock: 2 },
    ];
    expect(await stored(app, 'name,stock')).toEqual([...rows, ...rows]);
  });

  it('stores nothing if a row is wrong, and names each as a spreadsheet numbers it', async () => {
    const { status, body } = await send(MIXED);
    expect(status).toBe(422);
    expect(body).toMatchObject({
      code: 'validation_failed',
      summary: { total: 5, succeeded: 0, failed: 3 },
      rows: MIXED_ERRORS,
    });
    expect(body.message).toContain('Row 5: Stock must be a whole number');
    expect(await stored(app, 'name')).toEqual([]);
  });

  it('keeps the sound rows with atomic=false', async () => {
    const { status, body } = await send(MIXED, 'atomic=false');
    expect([status, body]).toMatchObject([
      207,
      { summary: { total: 5, succeeded: 2, failed: 3 }, errors: MIXED_ERRORS },
    ]);
    expect(await stored(app, 'name')).toEqual([{ name: 'A' }, { name: 'E' }]);
  });

  it.each(['dryRun=true', 'dryRun=true&atomic=false'])('reports without writing on %s', async (query) => {
    const { status, body } = await send(MIXED, query);
    expect([status, body.summary, body.errors]).toMatchObject([
      200,
      { total: 5, succeeded: 2, failed: 3 },
      MIXED_ERRORS,
    ]);
    expect(body.preview[0]).toEqual({ name: 'A', stock: 1, sku: 'a', _row: 2, _outcome: 'created' });
    expect(await stored(app, 'name')).toEqual([]);
  });

  it('undoes earlier batches, previews 20 rows, and does not write row by row', async () => {
    const rows = `name,stock\n${'A,1\n'.repeat(1_100)}`;
    expect((await send(`${rows}B,x\n`)).body.rows).toMatchObject([{ row: 1_102, column: 'stock' }]);
    expect((await send(rows, 'dryRun=true')).body.preview).toHaveLength(20);
    expect((await app.get('/products/count')).body.count).toBe(0);
    app.statements.clear();
    expect((await send(rows)).body.summary.succeeded).toBe(1_100);
    expect(app.statements.length).toBeLessThan(40);
  });

  it('says so when it tells only the first errors', async () => {
    const { body } = await send(`name,stock\n${'A,x\n'.repeat(2_100)}`);
    expect([body.rows.length, body.truncated, body.summary.total]).toEqual([1_000, true, 2_100]);
  });

  it('updates or passes over what a key finds', async () => {
    await send('sku,name,note,stock\na,A,old,5');
    await send('sku,name\na,Ignored\nb,B', 'onConflict=ignore&key=sku');
    await send('sku,note,stock\na,,\nb,new,2', 'onConflict=update&key=sku');
    expect(await stored(app, 'name,note,stock')).toEqual([
      { name: 'A', note: null, stock: 0 },
      { name: 'B', note: 'new', stock: 2 },
    ]);
    expect((await send('sku,name\na,A', 'onConflict=update&key=name')).status).toBe(400);
  });

  it('does not update where updates are off', async () => {
    expect((await memos('id,text\n1,A', 'onConflict=update')).status).toBe(405);
  });

  it('links by id or by a unique field, and to an earlier row of the file', async () => {
    await send('name,maker,labels\nA,2,"1, 2"');
    await send('name,sku,Maker Email,labels.name,parent.sku\nB,b,ada@example.com,blue,\nC,c,,,b');
    await send('[{"name":"D","maker.email":"bo@example.com","labels":[{"name":"red"}]}]', '', TYPES.json);
    expect(await stored(app, 'name,maker,labels.id,parent.name')).toMatchObject([
      { name: 'A', maker: { id: 2 }, labels: [{ id: 1 }, { id: 2 }] },
      { name: 'B', maker: { id: 1 }, labels: [{ id: 2 }], parent: null },
      { name: 'C', maker: null, labels: [], parent: { name: 'B' } },
      { name: 'D', maker: { id: 2 }, labels: [{ id: 1 }] },
    ]);
  });

  it.each([
    ['name,maker.email\nA,no@example.com', 2, 'maker.email', 'does not exist in makers: "no@example.com"'],
    ['name,maker\nA,9', 2, 'maker', 'does not exist'],
    ['name,maker,maker.email\nA,1,bo@example.com', 2, 'maker.email', 'names another record'],
    ['name,maker.name\nA,Ada', 1, 'maker.name', 'Use maker or maker.email'],
    ['name,maker.secret\nA,s1', 1, 'maker.secret', 'is not a known column'],
    ['name,cost\nA,1', 1, 'cost', 'is not a known column'],
    ['name,stok\nA,1', 1, 'stok', 'Did you mean "stock"?'],
    ['name,sku,Article number\nA,1,2', 1, 'Article number', 'means the same as the column "sku"'],
    ['name,stock\nA,1,surplus', 2, null, '"surplus" in column 3'],
    ['name,stock\n,1', 2, 'name', 'is required'],
    ['name,extra\nA,{', 2, 'extra', 'must be valid JSON'],
    ['name,Size Width\nA,wide', 2, 'Size Width', 'must be a whole number'],
  ])('refuses %j', async (file, row, column, message) => {
    const { status, body } = await send(file);
    expect([status, body.rows]).toMatchObject([422, [{ row, column, message: expect.stringContaining(message) }]]);
  });

  it('runs hooks, and their afterCommit only for what is stored', async () => {
    expect((await memos('text\nHi\nrude')).body.rows).toEqual([{ row: 3, column: 'text', message: 'must be polite' }]);
    expect((await memos('text,slug\nHi,hi\ncrash,crash')).body).toEqual({
      statusCode: 500,
      message: 'Internal server error',
    });
    await memos('text\nHi', 'dryRun=true');
    expect(committed).toEqual([]);
    await memos('text\nHo\nrude', 'atomic=false');
    await memos('text\nHey');
    expect(committed).toEqual(['Ho', 'Hey']);
    expect(await app.db.column(Memo, 'slug')).toEqual(['ho', 'hey']);
  });

  it('refuses a file past the limit, unpacked too, and goes on serving', async () => {
    const big = `text\n${'a\n'.repeat(100_000)}`;
    const answers = [
      await memos(big),
      await memos(big, '', { 'content-length': undefined, 'transfer-encoding': 'chunked' }),
      await app.post('/memos/import', form(big.slice(0, 20_001))),
      await memos(gzipSync(big), '', { 'content-encoding': 'gzip' }),
      await memos(await workbook([['text'], ...Array(50).fill(['a'.repeat(1_000)])]), '', { 'content-type': XLSX }),
      await memos(await zipOf({ 'xl/worksheets/sheet1.xml': big }), '', { 'content-type': XLSX }),
    ];
    for (const { status, body } of answers)
      expect([status, body.message]).toEqual([413, expect.stringContaining('limits.importBytes')]);
    expect((await memos(gzipSync('text\nA'), '', { 'content-encoding': 'gzip' })).body.summary.succeeded).toBe(1);
  });

  it('refuses a broken file, and stores none of it even with atomic=false', async () => {
    const sound = await workbook([['name'], ['A']]);
    const multipart = 'multipart/form-data; boundary=b';
    const cases: [string | Uint8Array, string, string][] = [
      ['', TYPES.csv, 'empty'],
      [`name\n${'A\n'.repeat(1_500)}"B\nC`, TYPES.csv, 'row 1502 has a quote that is never closed'],
      [Buffer.from([0x89, 0x50, 0, 0, 0, 0, 1, 2]), TYPES.csv, 'binary'],
      ['[{"name":"A"},{"name":}]', TYPES.json, 'item 2'],
      ['[{"name":"A"},', TYPES.json, 'never closed'],
      ['[{"name":"A"} {"name":"B"}]', TYPES.json, 'comma'],
      ['{"name":"A"}\n{"name"', TYPES.ndjson, 'line 2'],
      ['{"name":"A","extra":{"__proto__":1}}', TYPES.ndjson, '__proto__'],
      [sound.subarray(0, -40), XLSX, 'cut short'],
      ['name\nA', XLSX, 'not a valid xlsx'],
      [await zipOf({ 'a.txt': 'a' }), XLSX, 'another kind'],
      ['--b\r\nContent-Disposition: form-data; name="file"; filename="a.csv"\r\n\r\nname\nA', multipart, 'ends early'],
      ['--b--\r\n', multipart, 'no part named "file"'],
      ['name\nA', 'multipart/form-data', 'boundary'],
    ];
    for (const [file, type, message] of cases) {
      const { status, body } = await send(file, 'atomic=false', type);
      expect([status, body.message]).toEqual([400, expect.stringContaining(message)]);
    }
    expect(await stored(app, 'name')).toEqual([]);
  });

  it('never drops an option that it does not understand', async () => {
    const data = form('name\nA');
    data.append('dryRun', 'true');
    expect((await app.post('/products/import', data)).body.message).toContain('"dryRun" is not known');
    expect((await send('name\nA', 'dryrun=true')).body.message).toContain('Did you mean "dryRun"?');
    expect((await send('name\nA', '', 'application/pdf')).status).toBe(415);
    expect((await send(Buffer.from('d0cf11e0a1b11ae1', 'hex'))).body.message).toContain('old xls');
    expect(await stored(app, 'name')).toEqual([]);
  });
});
