import { decode, encode } from '@msgpack/msgpack';
import type { Format } from 'nestjs-refine';
import { beforeEach, describe, expect, it } from 'vitest';
import { checkModuleOptions } from '../../../libs/refine/src/module-options.js';
import { Formats } from '../../../libs/refine/src/transports/http/formats/formats.js';
import { resetWarehouse, warehouse, stored } from '../../fixtures/warehouse.js';
import { describeOnAdapters, useApp } from '../../support/index.js';
import { inlined } from '../openapi/support.js';

const [LD, XML, CSV, MSGPACK] = ['application/ld+json', 'application/xml', 'text/csv', 'application/msgpack'];
const DECLARATION = '<?xml version="1.0" encoding="UTF-8"?>\n';
const names: Format = {
  name: 'names',
  types: ['text/x-names'],
  encode: (_body, { record, records = [record!] }) => records.map(({ name }) => name).join('\n'),
  decode: (bytes) => ({ name: Buffer.from(bytes).toString() }),
};

describeOnAdapters('formats', (adapter) => {
  const app = useApp({
    adapter,
    entities: warehouse,
    refine: { prefix: 'api', mounts: [{ prefix: 'rest', dialect: 'simple-rest' }], formats: [names] },
    setup: (nest) => nest.enableCors({ origin: ['https://example.com'] }),
  });
  const get = (path: string, accept: string, headers = {}) => app.get(path, { headers: { accept, ...headers } });
  const send = (method: string, path: string, type: string, raw: string | Uint8Array) =>
    app.request(method, `/api/products${path}`, { raw, headers: { 'content-type': type } });
  const rows = (fields: string) => stored({ ...app, get: (path) => app.get(`/api${path}`) }, fields);

  beforeEach(async () => {
    await resetWarehouse(app);
    await app.post('/api/products/batch', [
      { name: 'A & <B>', stock: 3, maker: 1, labels: [1, 2] },
      { name: '=C', note: '' },
      { name: 'D' },
    ]);
  });

  it.each([
    ['*/*', 'application/json'],
    ['application/json, text/plain, */*', 'application/json'],
    ['text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8', 'application/json'],
    ['application/json;q=0.5, text/csv', CSV],
    ['text/csv;q=0.2, application/xml;q=0.9, */*;q=0.1', XML],
    ['application/json;q=0, application/*', LD],
    ['TEXT/XML; charset=UTF-8', 'text/xml'],
    ['application/csv', 'application/csv'],
    [MSGPACK, MSGPACK],
  ])('answers Accept: %s with %s', async (accept, type) => {
    const { status, headers } = await get('/api/products', accept, { origin: 'https://example.com' });
    expect([status, headers['content-type']!.split(';')[0], headers.vary]).toEqual([200, type, 'Origin, Accept']);
  });

  it('refuses what it cannot give before it writes, and tells errors as JSON', async () => {
    const { status, body } = await get('/api/products', 'application/pdf');
    expect([status, body.code, body.message]).toEqual([406, 'not_acceptable', expect.stringContaining(CSV)]);
    expect((await app.post('/api/products', { name: 'E' }, { headers: { accept: 'image/png' } })).status).toBe(406);
    expect(await rows('name')).toHaveLength(3);
    expect((await get('/api/products/9', XML)).body.code).toBe('not_found');
    expect((await get('/api/products/export', 'application/pdf')).status).toBe(200);
  });

  it('writes XML', async () => {
    expect((await get('/api/products?fields=name,note,labels.id&pageSize=1', XML)).text).toBe(
      `${DECLARATION}<items total="3"><item><id type="number">1</id><name>A &amp; &lt;B&gt;</name><note nil="true"/>` +
        '<labels type="array"><item><id type="number">1</id></item><item><id type="number">2</id></item></labels></item></items>',
    );
    for (const prefix of ['api', 'rest'])
      expect((await get(`/${prefix}/labels/1`, XML)).text).toBe(
        `${DECLARATION}<item><id type="number">1</id><name>red</name></item>`,
      );
  });

  it('writes CSV', async () => {
    const text = async (path: string) => (await get(`/api/${path}`, CSV)).text;
    expect(await text('products?fields=name,note,maker.name&pageSize=2')).toBe(
      `id,name,note,maker,maker.name\r\n1,A & <B>,,1,Ada\r\n2,'=C,"",,\r\n`,
    );
    expect(await text('products/1/labels')).toBe('id,name\r\n1,red\r\n2,blue\r\n');
    expect(await text('makers?id=9')).toBe('id,name,email\r\n');
    expect(await text('products/count')).toBe('count\r\n3\r\n');
    expect(await text('products/aggregate?groupBy=stock&metrics=count')).toBe('group.stock,count\r\n0,2\r\n3,1\r\n');
  });

  it('writes JSON-LD, with links that keep the query', async () => {
    const query = 'filter%5Bname%5D%5Bne%5D=a%20b&fields=maker';
    const page = (number: number) => `/api/products?${query}&page=${number}&pageSize=1`;
    expect((await get(`/api/products?current=2&per_page=1&${query}`, LD)).body).toMatchObject({
      '@context': { hydra: 'http://www.w3.org/ns/hydra/core#' },
      '@id': '/api/products',
      '@type': 'hydra:Collection',
      'hydra:totalItems': 3,
      'hydra:member': [{ '@id': '/api/products/2', '@type': 'Product', id: 2, maker: null }],
      'hydra:view': { 'hydra:first': page(1), 'hydra:previous': page(1), 'hydra:next': page(3), 'hydra:last': page(3) },
    });
    expect((await get('/api/products/1', LD)).body).toMatchObject({
      '@id': '/api/products/1',
      maker: { '@id': '/api/makers/1' },
    });
  });

  it.each(['/api/products?pageSize=2', '/api/products?cursor=&pageSize=2', '/rest/products?_start=1&_end=2'])(
    'leads from %s to the next page by a Link header',
    async (path) => {
      const next = /<([^>]+)>; rel="next"/.exec(String((await get(path, CSV)).headers.link))![1]!;
      const { text, headers } = await get(next, 'text/x-names');
      expect([text, headers.link]).toEqual(['D', expect.not.stringContaining('"next"')]);
    },
  );

  it("gives MessagePack JSON's shape", async () => {
    const path = '/api/products?include=maker,labels';
    expect(decode((await get(path, MSGPACK)).bytes)).toEqual((await app.get(path)).body);
  });

  it.each([LD, XML, CSV, MSGPACK])(
    'shows no hidden field in %s, and gives it an ETag that If-Match takes',
    async (type) => {
      expect((await get('/api/products?include=maker', type)).text).not.toMatch(/secret|cost/);
      const [{ headers }, plain] = [await get('/api/products/1', type), await app.get('/api/products/1')];
      expect((await get('/api/products/1', type, { 'if-none-match': headers.etag })).status).toBe(304);
      expect((await get('/api/products/1', type, { 'if-none-match': plain.headers.etag })).status).toBe(200);
      const change = () => app.patch('/api/products/1', { stock: 9 }, { headers: { 'if-match': headers.etag } });
      expect([(await change()).status, (await change()).status]).toEqual([200, 412]);
    },
  );

  it.each([
    [
      XML,
      '<product>\n <name><![CDATA[E & F]]></name><stock>4</stock><maker>2</maker><labels><item>1</item></labels></product>',
    ],
    [CSV, '\uFEFFname,stock,maker,labels,active\r\nE & F,4,2,1,\r\n'],
    [
      LD,
      '{"@context":{},"@type":"Product","name":"E & F","stock":4,"maker":{"@id":"/api/makers/2","id":2},"labels":[1]}',
    ],
    [MSGPACK, encode({ name: 'E & F', stock: 4n, maker: 2, labels: [1] }, { useBigInt64: true })],
  ])('reads a body in %s', async (type, body) => {
    expect((await send('POST', '', type, body)).status).toBe(201);
    expect((await rows('name,stock,maker,labels.id'))[3]).toEqual({
      name: 'E & F',
      stock: 4,
      maker: { id: 2 },
      labels: [{ id: 1 }],
    });
  });

  it('reads a change, a batch, and a format of the app', async () => {
    await send('PATCH', '/1', CSV, 'name,maker\nA,');
    await send('PATCH', '/batch', XML, '<batch><ids><item>2</item></ids><values><name>B</name></values></batch>');
    await send('POST', '/batch', CSV, 'name\nE');
    await send('POST', '', 'text/x-names', 'F');
    expect(await rows('name,maker')).toEqual(['A', 'B', 'D', 'E', 'F'].map((name) => ({ name, maker: null })));
  });

  it.each<[string, string | Uint8Array, number, string]>([
    [XML, '<item><name>A</item>', 400, 'not valid XML'],
    [XML, '<!DOCTYPE a [<!ENTITY e "text">]><item><name>&e;</name></item>', 400, 'no DTD is read'],
    [XML, '<item name="A"/>', 400, 'attribute "name"'],
    [XML, '<item><stock type="number">x</stock></item>', 400, '"stock" does not hold its type'],
    [XML, '<item><__proto__>a</__proto__></item>', 400, '__proto__'],
    [XML, '<a>'.repeat(100), 400, 'limits.bodyDepth'],
    [XML, '<item><name>A</name><cost>1</cost></item>', 422, 'cost is not a known field'],
    [CSV, 'name\n"A', 400, 'not valid CSV'],
    [CSV, 'name\nA\nB', 400, 'one row'],
    [CSV, 'name,name\nA,B', 400, '"name" twice'],
    [CSV, 'name,extra\nA,{', 400, 'must be valid JSON'],
    [CSV, 'name,cost\nA,', 422, 'cost is not a known field'],
    [MSGPACK, encode({ name: 'A' }).subarray(0, -1), 400, 'not valid MSGPACK'],
    [MSGPACK, Buffer.from('dd00100000'.repeat(1_000), 'hex'), 400, 'ends early'],
    [MSGPACK, Buffer.from(`${'91'.repeat(100)}01`, 'hex'), 400, 'limits.bodyDepth'],
    [MSGPACK, Buffer.from('d40100', 'hex'), 400, 'extension'],
    ['application/pdf', 'A', 415, XML],
  ])('refuses a bad body in %s (%#)', async (type, raw, status, message) => {
    const answer = await send('POST', '', type, raw);
    expect([answer.status, answer.body.message]).toEqual([status, expect.stringContaining(message)]);
  });

  it('is in OpenAPI, with export and import', async () => {
    const { paths } = inlined((await app.get('/swagger.json')).body);
    const { get, post } = paths['/api/products'];
    for (const { description, content } of [get.responses[200], post.requestBody]) {
      expect(description).toContain([LD, XML, CSV, MSGPACK, 'text/x-names'].join(', '));
      expect(Object.keys(content)).toEqual(['application/json']);
    }
    expect(Object.keys(paths['/api/products/export'].get.responses[200].content)).toHaveLength(4);
    expect(paths['/api/products/import'].post.requestBody.content).toHaveProperty(['multipart/form-data']);
  });
});

describe('the option formats', () => {
  it('narrows the list, and always keeps JSON', () => {
    const formats = new Formats(['csv', names]);
    expect(formats.offered.map(({ name }) => name)).toEqual(['json', 'csv', 'names']);
    expect([formats.accepted(XML), formats.reading(XML)]).toEqual([false, undefined]);
    expect(new Formats([]).offered.map(({ name }) => name)).toEqual(['json']);
  });

  it('stops the boot on a name or a format that is wrong', () => {
    expect(() => checkModuleOptions({ formats: ['xlm' as never] })).toThrow('Did you mean "xml"?');
    expect(() => new Formats([{ ...names, types: ['names'] }])).toThrow('formats.names');
  });
});
