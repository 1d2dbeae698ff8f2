import iconv from 'iconv-lite';
import { beforeEach, describe, expect, it } from 'vitest';
import { describeOnAdapters, useApp } from '../../support/index.js';
import { importFile, resetWarehouse, warehouse, stored, XLSX } from '../../fixtures/warehouse.js';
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
  'UTF-16 with no mark': iconv.encode(TABS, 'utf-16le'),
  'Windows-1252, semicolons and decimal commas': iconv.encode(GERMAN, 'windows-1252'),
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

  it('does not take a row of totals for a record', async () => {
    const { body } = await importFile(app, 'name,note,stock\nTotal,,1\nB,b,2\nTotal,,3\n');
    expect(body.rows).toEqual([{ row: 4, column: null, message: expect.stringContaining('row of totals') }]);
  });

  it('finds the sheet with the data, and asks when there are several', async () => {
    const sheets = { Notes: [['Read me']], May: [['name'], ['A']] };
    await importFile(app, await workbookOf(sheets), '', XLSX);
    const both = await workbookOf({ ...sheets, June: [['name'], ['B']] });
    expect((await importFile(app, both, '', XLSX)).body.message).toMatch(/^sheet: .*"May", "June"/);
    await importFile(app, both, 'sheet=June', XLSX);
    expect(await stored(app, 'name')).toEqual([{ name: 'A' }, { name: 'B' }]);
  });

  it('asks for a character set that it cannot tell', async () => {
    const file = iconv.encode('name\nПривет', 'windows-1251');
    expect((await importFile(app, file)).body.message).toContain('encoding=');
    await importFile(app, file, 'encoding=windows-1251');
    expect(await stored(app, 'name')).toEqual([{ name: 'Привет' }]);
  });

  describe('a column', () => {
    const read = async (column: string, cells: string[], query = '') =>
      (await importFile(app, `name;${column}\n${cells.map((cell) => `A;${cell}\n`).join('')}`, `dryRun=true&${query}`))
        .body;

    it.each<[string, string[], unknown[], string?]>([
      ['weight', ['1,234', '0,5'], [1.234, 0.5]],
      ['weight', ['1,234', '1,234,567.5'], [1234, 1234567.5]],
      ['weight', ['1,234'], [1234], 'decimal=point'],
      ['weight', ['1,234'], [1.234], 'decimal=comma'],
      [
        'weight',
        ['1 234,5', "1'234,5", '(2,5)', '−3', '4-', '1,5E+03', '7 €'],
        [1234.5, 1234.5, -2.5, -3, -4, 1500, 7],
      ],
      ['weight', ['12,34,567.5'], [1234567.5]],
      ['stock', ['1,234', '1.000'], [1234, 1000]],
      ['stock', ['5.0', '+6', '１２'], [5, 6, 12]],
      ['releasedOn', ['46106'], ['2026-03-25']],
      ['releasedOn', ['03/04/2026', '25/04/2026'], ['2026-04-03', '2026-04-25']],
      ['releasedOn', ['03/04/2026', '4/25/26'], ['2026-03-04', '2026-04-25']],
      ['releasedOn', ['03/04/2026'], ['2026-03-04'], 'dateOrder=mdy'],
      [
        'releasedOn',
        ['04/04/2026', '2026/4/4', '20260404', '4-Apr-26', 'April 4th, 2026', '4. April 2026', 'Sat, 4 Apr 2026'],
        Array(7).fill('2026-04-04'),
      ],
      [
        'checkedAt',
        ['3/25/2026 2:30 PM', '25.03.2026 14:30', '2026-03-25 15:30:00+01:00'],
        Array(3).fill('2026-03-25T14:30:00.000Z'),
      ],
      ['opensAt', ['9:05', '12:15 am', '9 PM'], ['09:05:00', '00:15:00', '21:00:00']],
      ['active', ['Y', 'x', 'oui', 'TRUE', 'No', '0'], [true, true, true, true, false, false]],
      ['state', ['Sold out', 'NEW'], ['sold_out', 'new']],
      ['aliases', ['a, b', '[]'], [['a', 'b'], []]],
    ])('reads %s %j', async (column, cells, values, query) => {
      const { errors, preview } = await read(column, cells, query);
      expect(errors).toEqual([]);
      expect(preview.map((row: Record<string, unknown>) => row[column])).toEqual(values);
    });

    it.each<[string, string[], string, string?]>([
      ['weight', ['1,234'], '1234 with decimal=point, and 1.234 with decimal=comma'],
      ['price', ['1.234'], 'decimal=comma'],
      ['weight', ['1,234', '0,5', '0.5'], 'is ambiguous'],
      ['weight', ['0,5'], 'not a number with a decimal point', 'decimal=point'],
      ['weight', ['15%'], 'must be a number'],
      ['price', ['$5', '5 €'], 'mixes currencies'],
      ['barcode', ['4,00638E+12'], 'lost digits'],
      ['releasedOn', ['03/04/2026'], '2026-04-03 with dateOrder=dmy, and 2026-03-04 with dateOrder=mdy'],
      ['releasedOn', ['03/04/2026', '25/04/2026', '04/25/2026'], 'is ambiguous'],
      ['releasedOn', ['31/02/2026'], 'must be a date'],
      ['active', ['maybe'], 'must be true or false'],
    ])('refuses %s %j', async (column, cells, message, query) => {
      expect((await read(column, cells, query)).errors[0]).toEqual({
        row: 2,
        column,
        message: expect.stringContaining(message),
      });
    });
  });
});
