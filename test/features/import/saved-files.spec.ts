import iconv from 'iconv-lite';
import { beforeEach, expect, it } from 'vitest';
import { describeOnAdapters, useApp } from '../../support/index.js';
import { importFile, resetWarehouse, warehouse, stored, TYPES, XLSX } from '../../fixtures/warehouse.js';
import { rawWorkbook, textCells, workbook, workbookOf } from './workbooks.js';

const FIELDS = 'name,sku,price,active,releasedOn';
const CLEAN = `${FIELDS}\nCrème – 5 €,007,1234.5,true,2026-03-25\n"Tea, green",0815,0.25,false,2026-04-03\n`;
const ROWS = [
  { name: 'Crème – 5 €', sku: '007', price: '1234.500', active: true, releasedOn: '2026-03-25' },
  { name: 'Tea, green', sku: '0815', price: '0.250', active: false, releasedOn: '2026-04-03' },
];
const GERMAN =
  'Name;Article number;Price;Active;Released on\r\nCrème – 5 €;007;1.234,50;WAHR;25.03.2026\r\nTea, green;0815;0,25;FALSCH;03.04.2026\r\n';
const TABS = GERMAN.replaceAll(';', '\t');

const FILES: Record<string, string | Uint8Array> = {
  'nothing unusual': CLEAN,
  'a byte order mark': `\uFEFF${CLEAN}`,
  'UTF-16': iconv.encode(TABS, 'utf-16le', { addBOM: true }),
  'UTF-16, big end first': iconv.encode(TABS, 'utf-16be', { addBOM: true }),
  'semicolons and decimal commas': GERMAN,
  'a currency in the header': CLEAN.replace('price', 'Price (EUR)'),
  'a first column of row numbers': CLEAN.replace('name', ',name').replace('Crème', '0,Crème').replace('"Tea', '1,"Tea'),
  'a sep= line': `sep=~\r\n${GERMAN.replaceAll(';', '~')}`,
  'old Mac line ends': CLEAN.replaceAll('\n', '\r'),
  'mixed line ends, and none at the end': CLEAN.replace('\n', '\r\n').trimEnd(),
  'a title': `Price list, "spring"\nName\n\n${GERMAN}`,
  'empty rows and columns': `;;;\n${GERMAN.replace(/^(?=.)/gm, ';').replaceAll('\r\n', ';;\r\n;;;;\r\n')}\n\n`,
  'headers in any case and spacing': CLEAN.replace(FIELDS, ' NAME ,article_number,Price:,ACTIVE,released-on'),
  'a header repeated further down': CLEAN.replace('\n"Tea', `\n${FIELDS}\n"Tea`),
  'a Markdown fence around it': `\`\`\`csv\n${CLEAN}\`\`\`\n`,
  'quotes around everything': GERMAN.replace(/[^;\r\n]+/g, '"$&"'),
  'spaces around cells': GERMAN.replaceAll(';', ' ; '),
  'an American locale': `${FIELDS}\nCrème – 5 €,="007","$1,234.50",Yes,3/25/2026\n"Tea, green",="0815",$.25,no,4/3/2026`,
};

describeOnAdapters('files as people save them', (adapter) => {
  const app = useApp({ adapter, entities: warehouse });
  beforeEach(() => resetWarehouse(app));

  it.each(Object.keys(FILES))('reads CSV with %s', async (name) => {
    expect((await importFile(app, FILES[name]!)).body.errors).toEqual([]);
    expect(await stored(app, FIELDS)).toEqual(ROWS);
  });

  it('reads a workbook with a title, a margin, and date cells', async () => {
    const file = await workbook([
      ['Price list'],
      [],
      [null, 'Name', 'Article number', 'Price', 'Active', 'Released on'],
      [null, 'Crème – 5 €', '007', 1234.5, true, new Date('2026-03-25')],
      [],
      [null, 'Tea, green ', '0815', '0,25', 'no', '3 Apr 2026'],
    ]);
    expect((await importFile(app, file, '', XLSX)).body.errors).toEqual([]);
    expect(await stored(app, FIELDS)).toEqual(ROWS);
  });

  it('reads the 1904 calendar, padded numbers and the results of formulas', async () => {
    const cells = '<c s="2"><v>7</v></c><c s="1"><v>44644</v></c><c><f>0.1+0.2</f><v>0.30000000000000004</v></c>';
    const rows = `<row>${textCells('name', 'sku', 'releasedOn', 'price')}</row><row>${textCells('A')}${cells}</row>`;
    await importFile(app, await rawWorkbook(rows, { properties: 'date1904="1"' }), '', XLSX);
    expect(await stored(app, 'sku,releasedOn,price')).toEqual([
      { sku: '00007', releasedOn: '2026-03-25', price: '0.300' },
    ]);
  });

  it('names a cell that holds an error by the number of its row', async () => {
    const rows = `<row r="3">${textCells('name', 'note')}</row><row r="9">${textCells('A')}<c t="e"><v>#N/A</v></c></row>`;
    const { body } = await importFile(app, await rawWorkbook(rows), '', XLSX);
    expect(body.rows).toEqual([{ row: 9, column: 'note', message: 'holds the error "#N/A"' }]);
  });

  it('gives a merged cell to every row that it spans', async () => {
    const file = await workbook([
      ['name', 'note'],
      ['A', { value: 'both', rowSpan: 2 }],
      ['B', null],
      ['C', null],
    ]);
    await importFile(app, file, '', XLSX);
    expect(await stored(app, 'note')).toEqual([{ note: 'both' }, { note: 'both' }, { note: null }]);
  });

  it('finds the sheet with the data, names the others, and asks when there are several', async () => {
    const sheets = { Notes: [['Read me']], Empty: [], May: [['name'], ['A']] };
    expect((await importFile(app, await workbookOf(sheets), '', XLSX)).body).toMatchObject({
      sheet: 'May',
      skippedSheets: ['Notes'],
    });
    const both = await workbookOf({ ...sheets, June: [['name'], ['B']] });
    expect((await importFile(app, both, '', XLSX)).body).toMatchObject({
      message: expect.stringMatching(/^sheet: .*"May", "June"/),
      question: { parameter: 'sheet', choices: [{ value: 'May' }, { value: 'June' }] },
    });
    expect((await importFile(app, both, 'sheet=June', XLSX)).body.skippedSheets).toEqual(['Notes', 'May']);
    expect(await stored(app, 'name')).toEqual([{ name: 'A' }, { name: 'B' }]);
  });

  it.each([
    ['windows-1252', 'fr', 'Crème – 5 €'],
    ['windows-1250', 'cs', 'Jiří Dvořák'],
    ['windows-1251', 'uk', 'Привіт'],
    ['windows-1254', 'tr', 'Çağrı Şahin'],
    ['shift_jis', 'ja', '山田 ソ表'],
    ['big5', 'zh-TW', '許功蓋'],
    ['utf-16le', 'en', 'Plain'],
  ])('asks for the character set %s, and offers it first to %s', async (encoding, locale, name) => {
    const file = iconv.encode(`name\n${name}`, encoding);
    const { status, body } = await importFile(app, file, `locale=${locale}`);
    expect([status, body.question.parameter]).toEqual([400, 'encoding']);
    expect(body.question.choices[0]).toEqual({ value: encoding, preview: expect.stringContaining(name) });
    await importFile(app, file, `encoding=${encoding}`);
    await importFile(app, file, '', `text/csv; charset="${encoding}"`);
    await importFile(app, `\uFEFFname\n${name}`, `encoding=${encoding}`);
    expect(await stored(app, 'name')).toEqual([{ name }, { name }, { name }]);
  });

  it('asks what an unknown column is, and maps or skips it', async () => {
    const file = 'Artikel,"Preis: netto, alt",note,\nA,5,private,7\n';
    const { rows } = (await importFile(app, file)).body;
    expect(rows[0].question).toEqual({
      parameter: 'columns',
      choices: expect.arrayContaining([{ value: 'Artikel:name', preview: 'Name' }, { value: 'Artikel:' }]),
    });
    const pairs = ['Artikel:name', 'Preis: netto, alt:price', 'note:', '#4:stock'];
    const query = pairs.map((pair) => `columns[]=${encodeURIComponent(pair)}`).join('&');
    expect((await importFile(app, file, query)).body.ignoredColumns).toEqual(['note']);
    expect(await stored(app, 'name,price,note,stock')).toEqual([{ name: 'A', price: '5.000', note: null, stock: 7 }]);
    for (const wrong of ['Artikel', 'Artikel:cost', 'Missing:name'])
      expect((await importFile(app, file, `columns=${wrong}`)).body.message).toMatch(/^columns: /);
  });

  it('finds the delimiter of a file whose headers are all unknown', async () => {
    const { rows } = (await importFile(app, 'Artikel;Preis\nA;1,50\nB;2,50')).body;
    expect(rows).toMatchObject([{ column: 'Artikel' }, { column: 'Preis' }]);
  });

  it('takes nothing but a unit or a count of rows for granted', async () => {
    for (const file of ['name,Price (thousands)\nA,5', ',name\n7,A\n3,B', 'price\n12,1'])
      expect((await importFile(app, file)).body.rows[0].question.parameter).toBe('columns');
    expect((await importFile(app, 'name,Price (EUR)\nA,$5')).body.message).toContain('mixes currencies');
  });

  it('matches the keys of JSON as it does headers, and reads its times in tz', async () => {
    const record = {
      NAME: 'A',
      checked_at: '2026-07-01T12:00',
      Size: { WIDTH: 2 },
      Maker: { Email: 'bo@example.com' },
      x: 1,
    };
    const send = (body: unknown, query: string) => importFile(app, JSON.stringify(body), query, TYPES.json);
    expect((await send([record], 'columns=x:')).body.rows).toMatchObject([{ question: { parameter: 'tz' } }]);
    expect((await send([{ name: 'A', Name: 'B' }], '')).body.message).toContain('means the same as "name"');
    await send({ Data: [record] }, 'columns=x:&tz=Europe/Paris');
    expect(await stored(app, 'name,checkedAt,size,maker')).toMatchObject([
      { name: 'A', checkedAt: '2026-07-01T10:00:00.000Z', size: { width: 2 }, maker: { id: 2 } },
    ]);
  });
});
