import { Controller, Get, Version, VersioningType } from '@nestjs/common';
import { ApiExcludeEndpoint, ApiHeader, ApiOperation, ApiProperty, ApiResponse, ApiTags } from '@nestjs/swagger';
import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { compileErrors, validate } from '@readme/openapi-parser';
import { Ajv } from 'ajv';
import addFormats from 'ajv-formats';
import { RefineResource } from 'nestjs-refine';
import { beforeAll, expect, it } from 'vitest';
import { shop, stockShop } from '../../fixtures/shop.js';
import { describeOnAdapters, useApp } from '../../support/index.js';
import { inlined, ownDocumentOf } from './support.js';

class Notice {
  @ApiProperty() text!: string;
}

@Entity()
@RefineResource({
  decorators: [ApiTags('Back room'), ApiHeader({ name: 'X-Shelf' })],
  operations: {
    delete: false,
    list: { decorators: [ApiOperation({ summary: 'Every crate' }), ApiResponse({ status: 418, type: Notice })] },
    count: { decorators: [ApiExcludeEndpoint()] },
    create: { decorators: [Version(['2', '3'])] },
  },
})
class Crate {
  @PrimaryKey() id!: number;
}

@Entity()
@RefineResource()
class MakerUpdate {
  @PrimaryKey() id!: number;
  @Property() news!: string;
}

@Controller('hours')
class HoursController {
  @Get() list() {
    return [];
  }
}

const mounts = [
  { prefix: 'simple', dialect: 'simple-rest' as const },
  { prefix: 'crud', dialect: 'nestjsx-crud' as const },
];

describeOnAdapters('the OpenAPI document', (adapter) => {
  let ownDocument;
  let served;
  let document;
  const app = useApp({
    adapter,
    entities: [...shop, Crate, MakerUpdate],
    controllers: [HoursController],
    refine: {
      prefix: 'api',
      mounts,
      swagger: {
        title: 'Shop',
        routes: 'all',
        extend(made) {
          made.paths['/legacy'] = { get: { responses: { 200: { description: 'Old' } } } };
          Object.assign(made.paths['/shop/v2/api/labels']!.get!.responses[400]!, { description: 'Only here' });
        },
      },
    },
    setup(nest) {
      nest.setGlobalPrefix('shop', { exclude: ['api/makers/count'] });
      nest.enableVersioning({ type: VersioningType.URI, defaultVersion: '2' });
      ownDocument = ownDocumentOf(nest);
    },
  });
  const base = '/shop/v2/api';
  const parametersOf = (path) =>
    Object.fromEntries(document.paths[path].get.parameters.map((each) => [each.name, each]));

  beforeAll(async () => {
    await stockShop(app);
    served = (await app.get('/swagger.json')).body;
    document = inlined(served);
  });

  it('passes a validator', async () => {
    for (const each of [served, ownDocument]) {
      const result = await validate(JSON.parse(JSON.stringify(each)));
      expect(result.valid ? '' : compileErrors(result)).toBe('');
    }
    const ids = Object.values<object>(document.paths).flatMap((item) =>
      Object.values(item).flatMap((operation) => operation.operationId ?? []),
    );
    expect(new Set(ids).size).toBe(ids.length);
  });

  it('is also where Nest serves one', async () => {
    expect((await app.get('/swagger-json')).body).toEqual(served);
  });

  it('serves Swagger UI from its own files, outside the prefix', async () => {
    for (const path of ['/swagger', '/swagger/']) {
      const page = await app.get(path);
      expect(page.headers['content-type']).toContain('text/html');
      const links = [...page.text.matchAll(/(?:src|href)="([^"]+)"/g)].map(
        ([, link]) => new URL(link!, app.url + path),
      );
      expect(links).toHaveLength(4);
      for (const link of links) expect([link.origin, (await app.get(link.pathname)).status]).toEqual([app.url, 200]);
    }
  });

  it("has the app's own controllers and what `extend` adds, under the global prefix and version", () => {
    expect(document.info.title).toBe('Shop');
    expect(Object.keys(document.paths)).toEqual(
      expect.arrayContaining([
        '/shop/v2/hours',
        '/legacy',
        `${base}/products/{id}`,
        '/shop/v2/crud/products/bulk',
        '/v2/api/makers/count',
      ]),
    );
    const isChanged = (name) => document.paths[`${base}/${name}`].get.responses[400].description === 'Only here';
    expect(['labels', 'makers'].map(isChanged)).toEqual([true, false]);
  });

  it('gives an app that calls SwaggerModule itself the same schemas and paths', () => {
    const own = JSON.parse(JSON.stringify(ownDocument));
    expect(own.components.schemas).toEqual(document.components.schemas);
    expect(new Set([...Object.keys(own.paths), '/legacy'])).toEqual(new Set(Object.keys(document.paths)));
    // Swagger spells out that a parameter is optional, and puts a controller's own first.
    const plain = (item) =>
      Object.values<{ parameters }>(item).map(({ parameters, ...operation }) => ({
        ...operation,
        parameters: new Set(parameters.map((parameter) => ({ required: false, ...parameter }))),
      }));
    for (const path of Object.keys(own.paths).filter((each) => /^\/shop\/v.\/api\/(products|crates)/.test(each)))
      expect(plain(document.paths[path]), path).toEqual(plain(own.paths[path]));
  });

  it('has a schema each for reading, creating and updating', () => {
    const { Product, ProductCreate, ProductUpdate, Maker, MakerCreate } = document.components.schemas;
    expect(ProductCreate.required).toEqual(['title', 'maker']);
    expect(ProductUpdate.required).toBeUndefined();
    expect(ProductCreate.properties).toMatchObject({
      title: { type: 'string', minLength: 3, maxLength: 40, description: 'What the shelf says.' },
      unitsInStock: { type: 'integer', minimum: 0, maximum: 1000, description: '`0` by default.' },
      price: { type: 'string', format: 'decimal', nullable: true },
      state: { enum: ['new', 'used', null] },
      releasedAt: { format: 'date-time' },
      packSize: { required: ['widthMm'], properties: { widthMm: { minimum: 1 } } },
      unlockCode: { writeOnly: true },
      labels: { maxItems: 2 },
    });
    // Generators would make it required.
    expect(ProductCreate.properties.unitsInStock).not.toHaveProperty('default');
    expect(MakerCreate.properties.email.format).toBe('email');
    expect(Product.properties.createdAt).toMatchObject({ readOnly: true });
    expect(Object.keys(ProductCreate.properties)).not.toContain('createdAt');
    expect(Object.keys(Product.properties)).not.toContain('unlockCode');
    expect(JSON.stringify([Maker, MakerCreate])).not.toContain('contract');
  });

  it("keeps an entity's name from the body of another's update", () => {
    const { MakerUpdate: record, MakerUpdateSchema: body } = document.components.schemas;
    expect([record.required, Object.keys(body.properties)]).toEqual([
      ['id', 'news'],
      ['name', 'email', 'products'],
    ]);
  });

  it('lists filters with the operators of their type, errors and 304', () => {
    const parameters = parametersOf(`${base}/products`);
    expect(Object.keys(parameters['filter[onSale]'].schema.properties)).toEqual([
      'eq',
      'ne',
      'eqs',
      'nes',
      'in',
      'nin',
      'null',
      'nnull',
    ]);
    expect(parameters.filter).toMatchObject({ style: 'deepObject', schema: { properties: { 'maker.name': {} } } });
    expect(parameters.price.schema).not.toHaveProperty('example');
    expect(parameters['filter[specs]']).toBeUndefined();
    expect(parameters.sort.schema.items.enum).toContain('-maker.name');
    expect(Object.keys(document.paths[`${base}/products/{id}`].get.responses)).toEqual([
      '200',
      '304',
      '400',
      '404',
      '406',
    ]);
    expect(Object.keys(document.paths[`${base}/products`].post.responses)).toEqual(
      expect.arrayContaining(['201', '409', '422']),
    );
    expect(Object.keys(parametersOf('/shop/v2/simple/products'))).toContain('_start');
  });

  it("spells out relations, leaves out what is off, and keeps the user's Swagger decorators", () => {
    expect(Object.keys(document.paths[`${base}/products/{id}/labels/{relatedId}`]).sort()).toEqual([
      'delete',
      'get',
      'patch',
      'put',
    ]);
    expect(document.paths[`${base}/crates/{id}`].delete).toBeUndefined();
    expect(document.paths[`${base}/crates/count`]).toBeUndefined();
    expect(document.paths['/shop/v3/api/crates'].post.operationId).toBe('CratesController_create_v3');
    expect(faultsOf(document.paths[`${base}/crates`].get.responses[418], { text: 1 })).not.toBeNull();
    expect(document.paths[`${base}/crates`].get).toMatchObject({ summary: 'Every crate', tags: ['Back room'] });
    expect(Object.keys(parametersOf(`${base}/crates`))).toEqual(expect.arrayContaining(['X-Shelf', 'page']));
  });

  const product = {
    title: 'Lamp',
    maker: 1,
    price: '9.50',
    state: 'new',
    releasedAt: '2026-03-01T00:00:00Z',
    specs: { a: [1] },
    packSize: { widthMm: 3 },
    labels: [1],
  };
  it.each(
    ['api', 'simple', 'crud'].flatMap((mount) =>
      [
        [mount, 'post', '/products', '/products?include=all', 201, product],
        [mount, 'post', '/products', '/products', 422, { title: 'x' }],
        [mount, 'get', '/products', '/products', 200],
        [mount, 'get', '/products', '/products?include=maker,labels,manual&pageSize=50', 200],
        [mount, 'get', '/products', '/products?cursor=', 200],
        [mount, 'get', '/products', '/products?nope=1', 400],
        [mount, 'get', '/products/{id}', '/products/1', 200],
        [mount, 'get', '/products/{id}', '/products/99', 404],
        [mount, 'get', '/products/count', '/products/count', 200],
        [mount, 'get', '/products/batch', '/products/batch?ids=1,2', 200],
        [
          mount,
          'get',
          '/products/aggregate',
          '/products/aggregate?groupBy=labels&metrics=sum:price,distinct:maker&labels=true',
          200,
        ],
        [mount, 'get', '/makers/{id}/products', '/makers/1/products', 200],
        [mount, 'get', '/manuals/{id}', '/manuals/1', 200],
        [mount, 'patch', '/products/{id}', '/products/2', 200, { note: null, manual: 1 }],
        [mount, 'post', '/labels/batch', '/labels/batch', 201, [{ name: 'one' }]],
        [mount, 'post', '/labels/batch', '/labels/batch?atomic=false', 207, [{ name: 'two' }, {}]],
        [mount, 'post', '/makers', '/makers', 409, { name: 'Acme' }],
      ].filter(([, , , path]) => mount === 'api' || !/include|cursor/.test(path as string)),
    ),
  )('describes what %s answers to %s %s (%s)', async (mount, method, pattern, path, status, body) => {
    const answer = await app.request((method as string).toUpperCase(), `/shop/v2/${mount as string}${path as string}`, {
      body,
    });
    const operation = document.paths[`/shop/v2/${mount as string}${pattern as string}`][method as string];
    expect(answer.status).toBe(status);
    expect(faultsOf(operation.responses[answer.status], answer.body)).toBeNull();
    if (body && answer.status < 207) expect(faultsOf(operation.requestBody, body)).toBeNull();
  });

  it('would notice an answer that broke its schema', () => {
    const described = document.paths[`${base}/labels/{id}`].get.responses[200];
    expect(faultsOf(described, { data: { id: 1, name: 'x' } })).toBeNull();
    expect(faultsOf(described, { data: { id: 1, name: 5 } })).not.toBeNull();
    expect(faultsOf(described, { data: { id: 1, name: 'x', extra: 1 } })).not.toBeNull();
  });

  let ajv;
  function faultsOf({ content }, value) {
    // Closing the records makes a property that the document does not know a fault.
    const closed = (name) => [
      name,
      {
        ...document.components.schemas[name],
        additionalProperties: !/^(Product|Maker|Label|Manual)(Partial|Nested)?$/.test(name),
      },
    ];
    ajv ??= addFormats.default(new Ajv({ strict: false, logger: false })).addSchema({
      $id: 'api',
      components: { schemas: Object.fromEntries(Object.keys(document.components.schemas).map(closed)) },
    });
    const check = ajv.compile(
      JSON.parse(JSON.stringify(content['application/json'].schema).replaceAll('"#/', '"api#/')),
    );
    return check(value) ? null : check.errors;
  }
});

describeOnAdapters('swagger: false', (adapter) => {
  const app = useApp({ adapter, entities: [Crate], refine: { swagger: false } });

  it('serves no document', async () => {
    expect([(await app.get('/swagger')).status, (await app.get('/swagger.json')).status]).toEqual([404, 404]);
  });
});
