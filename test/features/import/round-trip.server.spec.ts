import { decode, encode } from '@msgpack/msgpack';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { DATABASE, describeOnAdapters, useApp } from '../../support/index.js';
import { importFile, resetWarehouse, warehouse, stored, TYPES } from '../../fixtures/warehouse.js';

const TRICKY = [
  '',
  ' ',
  '=1+1',
  "'=1",
  "''+",
  '-5',
  '007',
  '1,234',
  'null',
  '"',
  '="1"',
  'a;b',
  '\t',
  '\r',
  '\r\n',
  '\u00A0',
  '\uFEFF',
  '\u0001',
  '_x0041_',
  '<a>&amp;',
  ']]>',
  '[1]',
  'item',
  '😀',
];
const text = fc
  .array(fc.oneof(fc.constantFrom(...TRICKY), fc.string({ unit: 'binary', maxLength: 4 })), { maxLength: 3 })
  .map((parts) => parts.join('').replaceAll('\0', ''));
const double = fc.oneof(
  fc.double({ noNaN: true, noDefaultInfinity: true }).map((value) => value + 0),
  fc.integer({ min: -9_999, max: 9_999 }).map((value) => value / 1000),
);
const { json } = fc.letrec((tie) => ({
  json: fc.oneof(
    { maxDepth: 2 },
    text,
    fc.integer(),
    fc.boolean(),
    fc.array(fc.option(tie('json')), { maxLength: 3 }),
    fc.dictionary(text, tie('json'), { maxKeys: 3, noNullPrototype: true }),
  ),
}));
const moment = fc
  .date({ min: new Date('1800-01-01'), max: new Date('9999-12-30'), noInvalidDate: true })
  .map((date) => date.toISOString());
const optional = <T>(arbitrary: fc.Arbitrary<T>) => fc.option(arbitrary, { freq: 4 });

const LARGEST_PRICE = 10n ** (DATABASE === 'sqlite' ? 11n : 20n);

const product = fc.record(
  {
    name: text.filter(Boolean),
    note: optional(text),
    price: optional(
      fc
        .tuple(fc.oneof(fc.bigInt(-999n, 999n), fc.bigInt(-LARGEST_PRICE, LARGEST_PRICE)), fc.nat(999))
        .map((parts) => parts.join('.')),
    ),
    weight: optional(double),
    stock: fc.nat(),
    barcode: optional(fc.bigInt(-(2n ** 63n), 2n ** 63n - 1n).map(String)),
    active: fc.boolean(),
    state: optional(fc.constantFrom('new', 'sold_out')),
    releasedOn: optional(moment.map((iso) => iso.slice(0, 10))),
    checkedAt: optional(moment),
    opensAt: optional(moment.map((iso) => iso.slice(11, 19))),
    extra: optional(json),
    aliases: optional(fc.array(text, { maxLength: 3 })),
    size: optional(fc.record({ width: fc.integer(), unit: optional(text) })),
    maker: optional(fc.constantFrom(1, 2)),
    labels: fc.subarray([1, 2]),
  },
  { noNullPrototype: true },
);
const FIELDS =
  'name,note,price,weight,stock,barcode,active,state,releasedOn,checkedAt,opensAt,extra,aliases,size,maker.email,labels.name';

const WITHOUT_ENVELOPE: Record<string, (bytes: Buffer) => string | Uint8Array> = {
  'application/json': (bytes) => JSON.stringify(JSON.parse(bytes.toString()).data),
  'application/msgpack': (bytes) => encode((decode(bytes) as { data: unknown }).data),
};

describeOnAdapters('a round trip', (adapter) => {
  const app = useApp({ adapter, entities: warehouse });
  const seed = { express: 7, fastify: 11 }[adapter];

  /** Stores random products, and checks that `copy` stores the same again. */
  const check = (copy: () => Promise<unknown>) =>
    fc.assert(
      fc.asyncProperty(fc.array(product, { minLength: 1, maxLength: 60, size: 'max' }), async (products) => {
        await resetWarehouse(app);
        const created = await app.post('/products/batch', products);
        expect(created.status, created.text).toBe(201);
        const before = await stored(app, FIELDS);
        await copy();
        expect((await stored(app, FIELDS)).slice(before.length)).toEqual(before);
      }),
      { seed, numRuns: 3, endOnFailure: true },
    );

  it.each(Object.entries(TYPES))('through a %s export and its import changes nothing', (format, type) =>
    check(async () => {
      const { bytes } = await app.get(`/products/export?format=${format}&include=maker,labels`);
      const before = await stored(app, FIELDS);
      expect((await importFile(app, bytes, 'onConflict=update', type)).body).toMatchObject({
        errors: [],
        summary: { unchanged: before.length },
      });
      expect(await stored(app, FIELDS)).toEqual(before);
      expect((await importFile(app, bytes, 'onConflict=copy', type)).body).toMatchObject({ errors: [] });
    }),
  );

  it.each(['application/json', 'application/ld+json', 'application/xml', 'text/csv', 'application/msgpack'])(
    'through an answer and a body in %s changes nothing',
    (type) =>
      check(async () => {
        const { bytes } = await app.get('/products?pagination=false&include=maker,labels', {
          headers: { accept: type },
        });
        const raw = WITHOUT_ENVELOPE[type]?.(bytes) ?? bytes;
        const { status, text } = await app.request('POST', '/products/batch', {
          raw,
          headers: { 'content-type': type },
        });
        expect(status, text).toBe(201);
      }),
  );
});
