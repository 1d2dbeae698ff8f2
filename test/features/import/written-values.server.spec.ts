import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { useApp } from '../../support/index.js';
import { importFile, resetWarehouse, stored, TYPES, warehouse, XLSX } from '../../fixtures/warehouse.js';
import { fileOf, LOCALES, rowsFor, spelling } from './intl-tables.js';
import { rawWorkbook, textCells } from './workbooks.js';

const app = useApp({ entities: warehouse });

/** Two digits of a year: this one, or one that is some years from it. */
const year = (ahead = 0) => String(new Date().getFullYear() + ahead).slice(2);
const [NOW, LONG_AGO, THAI_NOW] = [year(), year(-22), year(543)];

describe('a column of CSV', () => {
  const read = async (column: string, cells: string[], query = '') =>
    (await importFile(app, `name;${column}\n${cells.map((cell) => `A;${cell}\n`).join('')}`, `dryRun=true&${query}`))
      .body;

  it.each<[string, string[], unknown[], string?]>([
    ['weight', ['1,234', '0,5'], [1.234, 0.5]],
    ['weight', ['1,234', '1,234,567.5'], [1234, 1234567.5]],
    ['weight', ['1,234'], [1234], 'decimal=point'],
    ['weight', ['1,234'], [1.234], 'decimal=comma&locale=en'],
    ['weight', ['1,234'], [1.234], 'locale=de'],
    ['weight', ['1.234', '0.5'], [1.234, 0.5], 'locale=de'],
    ['weight', ['1 234,5', "1'234,5", '(2,5)', '−3', '4-', '1,5E+03', '7 €'], [1234.5, 1234.5, -2.5, -3, -4, 1500, 7]],
    ['weight', ['12,34,567.5', '١٬٢٣٤٫٥'], [1234567.5, 1234.5]],
    ['weight', ['12,-', '1.200,–', '-3,--', '€ 4,-', '5 EUR'], [12, 1200, -3, 4, 5]],
    ['weight', [' $-   ', '$ (1,200.50)', '-$.25'], [0, -1200.5, -0.25]],
    ['weight', ['12,50 zł', '3 PLN'], [12.5, 3]],
    ['weight', ['CHF 12.50', 'CHF-1’200.00', 'chf 7.–'], [12.5, -1200, 7]],
    ['weight', ['kr.12'], [12]],
    ['weight', ['12:-', '1 200:-'], [12, 1200]],
    ['weight', ['12,50 руб.', '3 ₽'], [12.5, 3], 'locale=ru'],
    ['weight', ['Fr. 12.–', 'CHF 3'], [12, 3], 'locale=de-CH'],
    ['weight', ['1.234,50 TL'], [1234.5], 'locale=tr'],
    ['weight', ['1,234円'], [1234], 'locale=ja'],
    ['stock', ['1.000'], [1000], 'locale=fr'],
    ['stock', ['1,234', '1.000'], [1234, 1000]],
    ['stock', ['5.0', '+6', '１２'], [5, 6, 12]],
    ['releasedOn', ['46106'], ['2026-03-25']],
    ['releasedOn', ['03/04/2026', '25/04/2026'], ['2026-04-03', '2026-04-25'], 'locale=en-US'],
    ['releasedOn', ['03/04/2026', '4/25/26'], ['2026-03-04', '2026-04-25']],
    ['releasedOn', ['03/04/2026'], ['2026-03-04'], 'dateOrder=mdy'],
    ['releasedOn', ['03/04/2026'], ['2026-04-03'], 'locale=en-GB'],
    [
      'releasedOn',
      ['04/04/2026', '2026/4/4', '20260404', '4-Apr-26', 'April 4th, 2026', '4. April 2026', 'Sat, 4 Apr 2026'],
      Array(7).fill('2026-04-04'),
    ],
    [
      'releasedOn',
      ['04. Mrz 25', '04.03.2025', '4 марта 2025 г.', '4 ΜΑΡΤΙΟΥ 2025', '2025年3月4日', 'mar, 4 mar 2025'],
      Array(6).fill('2025-03-04'),
    ],
    ['releasedOn', [`${LONG_AGO}.03.${NOW}`], [`20${NOW}-03-${LONG_AGO}`]],
    ['releasedOn', ['24.01.03', '04.03.85'], ['2003-01-24', '1985-03-04']],
    ['releasedOn', ['24.01.03', '25.03.24'], ['2003-01-24', '2024-03-25'], 'locale=de'],
    ['releasedOn', ['24.01.03', '24. jan. 03.'], ['2024-01-03', '2024-01-03'], 'dateOrder=ymd&locale=hu'],
    ['releasedOn', ['28/3/69', '28/3/95'], ['1969-03-28', '1995-03-28']],
    ['releasedOn', ['28/3/69'], ['1969-03-28'], 'locale=en-GB'],
    ['releasedOn', [`28/3/${THAI_NOW}`], [`20${NOW}-03-28`], 'locale=th'],
    ['releasedOn', ['28/3/26'], ['2026-03-28'], 'locale=th-u-ca-gregory'],
    ['releasedOn', ['28/3/26'], ['1983-03-28'], 'locale=th-u-ca-buddhist'],
    ['releasedOn', ['令和6年1月15日', 'H30.4.1', '2024/1/15'], ['2024-01-15', '2018-04-01', '2024-01-15'], 'locale=ja'],
    ['releasedOn', ['民國113年1月15日'], ['2024-01-15'], 'locale=zh-TW'],
    ['releasedOn', ['4 listopada 2025'], ['2025-10-04'], 'locale=hr'],
    ['releasedOn', ['Thứ 3, 4 thg 3, 2025'], ['2025-03-04'], 'locale=vi'],
    ['releasedOn', ['令和元年8月14日'], ['2019-08-14'], 'locale=ja-u-ca-japanese'],
    [
      'checkedAt',
      [
        '3/25/2026 2:30 PM',
        '25.03.2026 14:30',
        '2026-03-25 14:30',
        '2026-03-25 15:30:00+02:00',
        'Wed Mar 25 2026 09:30:00 GMT-0400 (Eastern Daylight Time)',
      ],
      Array(5).fill('2026-03-25T13:30:00.000Z'),
      'tz=Europe/Paris',
    ],
    ['checkedAt', ['2026-03-25'], ['2026-03-25T00:00:00.000Z']],
    [
      'checkedAt',
      ['2026-03-25', '2026-07-01 12:00'],
      ['2026-03-24T23:00:00.000Z', '2026-07-01T10:00:00.000Z'],
      'tz=Europe/Paris',
    ],
    ['opensAt', ['9:05', '12:15 am', '9 PM'], ['09:05:00', '00:15:00', '21:00:00']],
    [
      'active',
      ['Y', 'x', 'oui', 'TRUE', 'PRAWDA', 'No', '0', 'ЛОЖЬ'],
      [true, true, true, true, true, false, false, false],
    ],
    ['active', ['Да', 'НЕТ', 'HAYIR', 'ΟΧΙ', 'はい', 'nej'], [true, false, false, false, true, false]],
    ['state', ['Sold out', 'NEW'], ['sold_out', 'new']],
    ['aliases', ['a, b', '[]'], [['a', 'b'], []]],
    ['note', ['"#N/A"', '#1', '#hello!', '12E3'], ['#N/A', '#1', '#hello!', '12E3']],
  ])('reads %s %j', async (column, cells, values, query) => {
    const { errors, preview } = await read(column, cells, query);
    expect(errors).toEqual([]);
    expect(preview.map((row: Record<string, unknown>) => row[column])).toEqual(values);
  });

  it.each<[string, string[], string, string?, string?]>([
    ['weight', ['1,234'], '1234 with decimal=point, and 1.234 with decimal=comma', 'decimal'],
    ['price', ['1.234'], 'decimal=comma', 'decimal'],
    ['weight', ['1,234', '0,5', '0.5'], 'is ambiguous', 'decimal', 'locale=de'],
    ['stock', ['1,000'], 'is ambiguous', 'decimal', 'locale=de'],
    ['weight', ['0,5'], 'not a number with a decimal point', undefined, 'decimal=point'],
    ['weight', ['1,250'], 'is ambiguous', 'decimal', 'locale=de-CH'],
    ['weight', ['1.250'], 'is ambiguous', 'decimal', 'locale=fr'],
    ['weight', ['50¢'], 'must be a number', 'locale'],
    ['weight', ['12 тыс.'], 'must be a number', 'locale', 'locale=ru'],
    ['weight', ['15%'], 'must be a number'],
    ['weight', ['12K'], 'must be a number', undefined, 'locale=en'],
    ['weight', ['12 лв.'], 'locale=', 'locale'],
    ['price', ['$5', '5 €'], 'mixes currencies'],
    ['barcode', ['4,00638E+12'], 'lost digits'],
    ['note', ['4.00638E+12'], 'lost digits'],
    ...['#N/A', '#DIV/0!', '#NV', '#ЗНАЧ!', '#¿NOMBRE?'].map((error): [string, string[], string] => [
      'note',
      [error],
      'holds the error',
    ]),
    ['releasedOn', ['03/04/2026'], '2026-04-03 with dateOrder=dmy, and 2026-03-04 with dateOrder=mdy', 'dateOrder'],
    ['releasedOn', ['25/04/26'], 'dateOrder=ymd', 'dateOrder'],
    ['releasedOn', ['24.01.03'], '2024-01-03 with dateOrder=ymd', 'dateOrder'],
    ['releasedOn', ['24.01.03'], '2024-01-03 with dateOrder=ymd', 'dateOrder', 'locale=en-US'],
    ['releasedOn', ['24.01.25', '24.01.03'], 'is ambiguous', 'dateOrder'],
    ['releasedOn', ['24. jan. 03.'], '2024-01-03 with dateOrder=ymd', 'dateOrder'],
    ['releasedOn', [`28/3/${THAI_NOW}`], 'another calendar', 'locale'],
    ['releasedOn', [`28/3/${NOW}`], 'locale=th-u-ca-gregory', 'locale', 'locale=th'],
    ['releasedOn', ['03.04.2026'], 'is ambiguous', 'dateOrder', 'locale=en-US'],
    ['releasedOn', ['03/04/2026', '25/04/2026', '04/25/2026'], 'is ambiguous', 'dateOrder'],
    ['releasedOn', ['4 listopada 2025'], 'another language', 'locale'],
    ['releasedOn', ['25/3/2568'], 'another calendar', 'locale'],
    ['releasedOn', ['2568-03-25'], 'own calendar', 'locale', 'locale=th'],
    ['releasedOn', ['31/02/2026'], 'must be a date'],
    ['checkedAt', ['2026-03-25 14:30'], 'no zone', 'tz'],
    ['checkedAt', ['2026-03-25 14:30 EST'], 'must be a date', undefined, 'tz=UTC&locale=en'],
    ['checkedAt', ['2026-03-29 02:30'], 'skip in Europe/Paris', undefined, 'tz=Europe/Paris'],
    [
      'checkedAt',
      ['2026-10-25 02:30'],
      '"2026-10-25T02:30:00+02:00" or "2026-10-25T02:30:00+01:00"',
      undefined,
      'tz=Europe/Paris',
    ],
    ['active', ['maybe'], 'must be true or false'],
  ])('refuses %s %j', async (column, cells, message, parameter, query) => {
    const [{ question, ...error }] = (await read(column, cells, query)).errors;
    expect(error).toEqual({ row: 2, column, message: expect.stringContaining(message) });
    expect(question?.parameter).toBe(parameter);
  });

  it('is in the zone that its header or its other cells name, whatever tz says', async () => {
    const inHeader = await read('Checked at (Asia/Tokyo)', ['2026-03-25 09:00'], 'tz=Europe/Paris');
    const inCell = await read('checkedAt', ['2026-03-25 09:00', '2026-03-26 09:00 Asia/Tokyo'], 'tz=Europe/Paris');
    for (const { preview } of [inHeader, inCell]) expect(preview[0].checkedAt).toBe('2026-03-25T00:00:00.000Z');
  });

  it.each(['locale=en--', 'tz=Mars/Olympus'])('refuses %s', async (query) => {
    expect((await read('note', ['a'], query)).message).toMatch(/^(locale|tz): .* is not a/);
  });
});

describe('the character set', () => {
  it('is taken from the type of a multipart part', async () => {
    const form = new FormData();
    const bytes = Buffer.from('name\n\xD7\xE0\xE9', 'latin1');
    form.set('file', new Blob([bytes], { type: 'text/csv; charset=windows-1251' }), 'tea.csv');
    expect((await app.post('/products/import?dryRun=true', form)).body.preview).toMatchObject([{ name: 'Чай' }]);
  });

  it('is not taken for UTF-8 when it is ISO-2022', async () => {
    const { status, body } = await importFile(app, 'name\n\x1B$B$3$s\x1B(B');
    expect([status, body.message]).toEqual([400, expect.stringContaining('ISO-2022')]);
  });
});

describe('a cell of a workbook', () => {
  const read = async (column: string, content: string, format: string, options = {}, query = '') => {
    const rows = `<row>${textCells('name', column)}</row><row>${textCells('A')}<c s="2"${content}</c></row>`;
    const file = await rawWorkbook(rows, { ...options, formats: [format] });
    const { errors, preview } = (await importFile(app, file, `dryRun=true&${query}`, XLSX)).body;
    return errors[0]?.message ?? preview[0][column];
  };

  it.each<[string, string, string, unknown, string?]>([
    ['note', '><v>1234567</v>', '00000-0000', '00123-4567'],
    ['note', '><v>1.5</v>', '[h]:mm', '36:00'],
    ['note', '><v>0.155</v>', '0.0%', '15.5%'],
    ['note', '><v>45720</v>', 'dd. mmm yy', '04. Mrz 25', 'locale=de'],
    ['note', '><v>4006381333931</v>', 'General', '4006381333931'],
    ['note', ' t="inlineStr"><v>7</v><is><t>seven</t></is>', 'General', 'seven'],
    ['price', '><f>1234.56-1200</f><v>34.559999999999945</v>', 'General', '34.560'],
    ['price', '><v>34.5599999999999</v>', 'General', '34.560'],
    ['weight', '><f>1234.56-1200</f><v>34.559999999999945</v>', 'General', 34.56],
    ['price', '><f>10/3</f><v>3.3333333333333335</v>', '0.000', '3.333'],
    ['price', '><v>3.3335</v>', '0.00', 'must have at most 3 decimal places'],
    ['releasedOn', '><v>1.5</v>', '[h]:mm', expect.stringContaining('must be a date')],
    ['releasedOn', '><v>45720.6</v>', 'd/m/yy', '2025-03-04'],
    ['opensAt', '><v>1.5</v>', '[h]:mm', expect.stringContaining('must be a time')],
    ['opensAt', '><v>0.5</v>', 'h:mm', '12:00:00'],
    ['checkedAt', '><v>45720</v>', 'd/m/yy h:mm', expect.stringContaining('no zone')],
    ['checkedAt', '><v>45720.5</v>', 'd/m/yy h:mm', '2025-03-04T03:00:00.000Z', 'tz=Asia/Tokyo'],
  ])('for %s, %s in the format %s', async (column, content, format, expected, query) => {
    expect(await read(column, content, format, {}, query)).toEqual(expected);
  });

  it('counts from 1904 although Excel adds a second workbookPr', async () => {
    const extensions = '<extLst><ext><x15:workbookPr chartTrackingRefBase="1"/></ext></extLst>';
    for (const column of ['releasedOn', 'note'])
      expect(await read(column, '><v>44644</v>', 'yyyy-mm-dd', { properties: 'date1904="1"', extensions })).toBe(
        '2026-03-25',
      );
  });
});

describe('a row of totals', () => {
  beforeAll(() => resetWarehouse(app));
  const send = async (file: string | Buffer, query = '') =>
    (await importFile(app, file, `dryRun=true&${query}`, typeof file === 'string' ? TYPES.csv : XLSX)).body;
  const sheet = (last: string, below = '') => {
    const row = (name: string, content: string) => `<row>${textCells(name)}<c>${content}</c></row>`;
    const records = row('A', '<v>10</v>') + row('B', '<v>25</v>');
    return rawWorkbook(`<row>${textCells('name', 'price')}</row>${records}${row('合計', last)}${below}`);
  };

  it.each([
    '<f>SUM(B2:B3)</f><v>35</v>',
    '<f>SUM($B$2:$B$3)</f>',
    '<f>SUBTOTAL(109,Table1[price])</f><v>35</v>',
    '<f>B2+B3</f><v>35</v>',
  ])('is skipped and reported, with the note below, when it is %s', async (formula) => {
    const body = await send(await sheet(formula, `<row>${textCells('Prices are net')}</row>`));
    expect(body).toMatchObject({
      errors: [],
      summary: { created: 2, skipped: 2 },
      skippedRows: [{ row: 4 }, { row: 5 }],
    });
  });

  it.each(['<f>100-SUM(B2:B3)</f><v>65</v>', '<f>B3+1</f><v>26</v>', '<f>SUM(D2:D3)</f><v>9</v>'])(
    'is not one with %s',
    async (formula) => {
      expect((await send(await sheet(formula))).summary).toMatchObject({ created: 3, skipped: 0 });
    },
  );

  it.each([
    'name;price\nA;1.000,50\nB;2\nGesamtergebnis;1.002,50',
    'name,note,stock\nA,a,0\nB,b,2\nTotal (2 items),,2\n\nAs of Monday',
    'id,name,stock\n1,A,4\n2,B,5\nΣύνολο,,9',
    'name,price,stock\nA,10,1\nB,20,4\nAll,15,5',
    ',name,stock\n1,A,4\n2,B,5\nSum,,9',
  ])('is asked about when its numbers only equal the sums: %j', async (file) => {
    expect((await send(file)).errors).toMatchObject([{ row: 4, column: null, question: { parameter: 'totals' } }]);
    expect(await send(file, 'totals=skip')).toMatchObject({ errors: [], summary: { created: 2 } });
  });

  it.each<[string, string, number[]]>([
    ['means follow it', 'name,price,stock\nA,1.5,2\nB,2.5,3\nC,5.6,7\nSum,9.6,12\nMean,3.2,4', [5, 6]],
    ['records follow it', 'name,price\nA,10\nB,25\nC,65\nSum,100\nD,7', [5]],
    ['it comes first', 'name,price\nSum,100\nA,10\nB,25\nC,65', [2]],
    ['its terms are rounded', 'name,price\nA,3.33\nB,3.33\nC,3.33\nSum,10.00', [5]],
    ['it sums subtotals', 'name,stock\nA,2\nB,3\nAB,5\nC,1\nD,7\nCD,8\nAll,13', [4, 7, 8]],
    ['each group has one', 'name,note,stock\nA,a,2\nB,b,3\nAB,,5\nC,c,1\nD,d,7\nCD,,8', [4, 7]],
    ['it is only a note', 'name,price\nA,1\nB,2\n,\nPrices are net,\nAs of Monday,', [5, 6]],
  ])('is asked about when %s', async (_case, file, rows) => {
    expect((await send(file)).errors).toMatchObject(rows.map((row) => ({ row, question: { parameter: 'totals' } })));
    const { errors, skippedRows } = await send(file, 'totals=skip');
    expect([errors, skippedRows]).toMatchObject([[], rows.map((row) => ({ row }))]);
    expect((await send(file, 'totals=keep')).summary).toMatchObject({ refused: 0, skipped: 0 });
  });

  it.each([
    'name,price,stock\nA,10,1\nB,20,2\nC,30,3\nD,40,4',
    'name,stock\nA,1\nB,2\nC,3\nD,1\nE,2\nF,3',
    'name,stock\nA,1\nB,1\nC,1\nD,3\nE,2',
    'name,price\nA,90\nB,-70\nC,30\nD,50\nE,7',
    'name,price\nA,1\nB,5\nC,',
    'name,price\nA,1\n\nB,\nC,5',
  ])('is not seen in %j', async (file) => {
    expect((await send(file)).summary).toMatchObject({ refused: 0, skipped: 0 });
  });

  it.each([
    ['name,stock\nA,1\nB,2\nC,3', 'totals=keep'],
    ['id,name,stock\n1,A,1\n2,B,2\n3,C,3', ''],
    ['id,name,note,stock\n1,A,a,1\n2,B,b,2\n3,C,,3', ''],
    ['name,stock\nA,0\nB,0\nTotal,0', ''],
    ['name,price,stock\nA,5,1\nB,7,2\nC,4,3', ''],
    ['name,stock\nA,1000\nB,2000\nC,3001', ''],
  ])('is a record in %j %s', async (file, query) => {
    expect(await send(file, query)).toMatchObject({ errors: [], summary: { created: 3 } });
  });
});

describe('an export in a zone', () => {
  // The first two are the same time on Berlin's clocks.
  const MOMENTS = [
    '2026-10-25T00:30:00.000Z',
    '2026-10-25T01:30:00.000Z',
    '2026-01-01T23:00:00.123Z',
    '1880-01-01T00:00:00.000Z',
  ];

  it.each(['csv', 'xlsx'] as const)('comes back from %s with no parameter, and under another zone', async (format) => {
    await resetWarehouse(app);
    const products = MOMENTS.map((checkedAt) => ({ name: '#N/A', checkedAt }));
    await app.post('/products/batch', products);
    const { bytes, text } = await app.get(
      `/products/export?format=${format}&fields=name,checkedAt&sort=id&tz=Europe/Berlin`,
    );
    if (format === 'csv') expect(text).toContain('2026-01-02T00:00:00.123+01:00');
    for (const query of ['', 'tz=Asia/Tokyo&locale=th']) {
      await resetWarehouse(app);
      await importFile(app, bytes, query, TYPES[format]);
      expect(await stored(app, 'name,checkedAt')).toEqual(products);
    }
  });
});

describe('a table that Intl wrote', () => {
  const runs = {
    seed: Number(process.env.TEST_SEED ?? 3),
    numRuns: Number(process.env.TEST_RUNS ?? 2),
    endOnFailure: true,
  };

  it.each(LOCALES)('in %s is read back right, and never misread without its locale', (locale) =>
    fc.assert(
      fc.asyncProperty(spelling, rowsFor, async (how, rowsIn) => {
        const rows = rowsIn(how.timeZone);
        const file = fileOf(rows, locale, how);
        const tz = `dryRun=true&totals=keep&tz=${encodeURIComponent(how.timeZone)}`;
        const stated = (await importFile(app, file, `${tz}&locale=${locale}`)).body;
        expect(stated.errors, file).toEqual([]);
        expect(stated.preview, file).toMatchObject(rows);

        // Nothing shows that years as far apart as 38 and 69 count from the Buddha.
        if (locale.startsWith('th') && how.date.dateStyle === 'short') return;
        const { errors, preview } = (await importFile(app, file, tz)).body;
        const refused = new Set(errors.map(({ row }: { row: number }) => row - 2));
        const isKept = (_row: unknown, index: number) => !refused.has(index);
        expect(preview.filter(isKept), file).toMatchObject(rows.filter(isKept));
      }),
      runs,
    ),
  );
});
