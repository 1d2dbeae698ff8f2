import { decode, encode } from '@msgpack/msgpack';
import {
  BeforeUpdate,
  Embeddable,
  Embedded,
  Entity,
  ManyToOne,
  PrimaryKey,
  Property,
} from '@mikro-orm/decorators/legacy';
import { BigIntType, JsonType } from '@mikro-orm/core';
import type { MongoConnection } from '@mikro-orm/mongodb';
import { Type } from 'class-transformer';
import { IsNumber, IsObject, IsOptional, IsString, Min, ValidateNested } from 'class-validator';
import { Decimal128, Long } from 'mongodb';
import {
  Action,
  type ActionContext,
  getResourceToken,
  JsonNumber,
  refineEntities,
  RefineHooks,
  RefineResource,
  type ResourceService,
  type UpdateContext,
} from 'nestjs-refine';
import { beforeEach, expect, it } from 'vitest';
import { DATABASE } from '../../support/databases/kind.mjs';
import { describeOnAdapters, useApp } from '../../support/index.js';

type Json = Record<string, unknown>;

const REF = '1234567890123456789';
const NEIGHBOUR = '1234567890123456788';
/** MySQL keeps no longer number in JSON than one of 64 bits, and the last test shows that it refuses the others. */
const [RATE, LARGE] = DATABASE === 'mysql' ? ['18446744073709551615', '1e+300'] : ['0.1000000000000000000001', '1e400'];
const HUGE = DATABASE === 'postgres' ? `1${'0'.repeat(400)}` : DATABASE === 'mongodb' ? '1E+400' : LARGE;
const META = `{"ref":${REF},"n":1,"rate":${RATE},"list":[-${REF},0.30000000000000004],"huge":${LARGE},"code":"${REF}"}`;
const KEPT = [
  `"ref":${REF}`,
  `"rate":${RATE}`,
  `"list":[-${REF},0.30000000000000004]`,
  `"huge":${HUGE}`,
  `"code":"${REF}"`,
];

@Entity()
@RefineResource()
class Payment {
  @PrimaryKey() id!: number;
  @Property({ default: '' }) title!: string;
  @Property({ type: 'json', nullable: true }) meta?: Json;
  @Property({ type: 'bigint', nullable: true }) serial?: string;
  @Property({ type: new BigIntType('number'), nullable: true }) counter?: number;
  @Property({ type: 'decimal', precision: 12, scale: 2, nullable: true }) amount?: string;
  @Property({ type: 'double', nullable: true }) weight?: number;
  @Property({ version: true }) version!: number;
}

@Embeddable()
class Source {
  @Property({ type: 'double' }) @IsNumber() externalRef!: number;
  @Property() label!: string;
  @Property({ type: 'json', nullable: true }) extra?: Json;
}

@Entity()
@RefineResource()
class Receipt {
  @PrimaryKey() id!: number;
  @Property({ default: '' }) title!: string;
  @ManyToOne(() => Payment, { nullable: true }) payment?: Payment;
  @Embedded(() => Source, { object: true, nullable: true }) source?: Source;
  @Embedded(() => Source, { array: true, nullable: true }) sources?: Source[];
  @Embedded(() => Source, { object: false, nullable: true }) spread?: Source;
  @Property({ type: 'json', nullable: true }) trail?: Json;

  @BeforeUpdate() stamp() {
    if (this.trail) this.trail = { ...this.trail, last: this.title };
  }
}

@RefineResource({ store: 'documents' })
class Memo {
  id!: string;
  @IsString() title: string = '';
  @IsOptional() @IsNumber() ref?: number;
  @IsOptional() @IsObject() meta?: Json;
}

class OwnJson extends JsonType {}

class Terms {
  @IsNumber() @Min(0) limit!: number;
  @IsString() note!: string;
}

@Entity()
@RefineResource()
class Contract {
  @PrimaryKey() code!: string;
  @Property({ type: 'json' }) @ValidateNested() @Type(() => Terms) terms!: Terms;
  @Property({ type: OwnJson, nullable: true }) own?: Json;
}

class Readings {
  readonly records = new Map<string, Reading>();
  find = () => this.records.values();
  create = (values: Omit<Reading, 'id'>) => this.update(String(this.records.size), values);
  update = (id: string, values: Partial<Reading>) =>
    this.records.set(id, Object.assign(new Reading(), this.records.get(id), values, { id })).get(id)!;
  delete = (id: string) => void this.records.delete(id);
}

@RefineResource({ store: Readings })
class Reading {
  @IsString() id!: string;
  @IsString() title!: string;
  @IsObject() meta!: Json;
}

let seen: Json | undefined;

@RefineHooks(Payment)
class PaymentHooks {
  beforeUpdate({ input }: UpdateContext<Payment>) {
    seen = input.meta;
    if (input.title === 'hooked') input.meta = { ...input.meta, hooked: true };
  }

  @Action() bump({ record }: ActionContext<Payment>) {
    record.meta = { ...record.meta, n: 7 };
  }

  @Action() async recount({ record, em }: ActionContext<Payment>) {
    const { length } = await em.find(Payment, {});
    record.meta = { ...record.meta, count: length };
  }

  @Action() look({ record }: ActionContext<Payment>) {
    return { ref: record.meta!.ref };
  }
}

@RefineHooks(Memo)
class MemoHooks {
  @Action() bump({ record }: ActionContext<Memo>) {
    record.meta!.n = 7;
  }
}

describeOnAdapters('numbers that a double would change', (adapter) => {
  const app = useApp({
    adapter,
    resources: [Payment, Receipt, Memo, Contract, Reading],
    entities: [...refineEntities, Source],
    providers: [PaymentHooks, MemoHooks],
    refine: {
      audit: true,
      cache: true,
      idempotency: true,
      transactions: true,
      defaults: { filterable: 'all', sortable: 'all', relations: 'all' },
    },
  });
  const send = (method: string, path: string, raw: string | Uint8Array, headers = {}) =>
    app.request(method, path, { raw, headers });
  const fresh = async (path: string) => (await app.get(path, { headers: { 'cache-control': 'no-cache' } })).text;
  const expectKept = (text: string, parts = KEPT) =>
    expect(
      parts.filter((part) => !text.includes(part)),
      text,
    ).toEqual([]);
  const found = async (path: string) => {
    const { body } = await app.get(path);
    return body.data?.map(({ title }: Json) => title) ?? body.message;
  };

  beforeEach(async () => {
    await app.reset();
    expectKept((await send('POST', '/payments', `{"title":"first","meta":${META}}`)).text);
  });

  it('keeps what another program stored, and leaves the results of its queries alone', async () => {
    if (DATABASE === 'mongodb') {
      const documents = (app.orm.em.getConnection() as MongoConnection).getDb().collection('payment');
      const meta = { ref: Long.fromString(REF), rate: new Decimal128(RATE), price: new Decimal128('1.10'), n: 1 };
      await documents.updateMany({}, { $set: { meta } });
      expectKept((await app.patch('/payments/1', { meta: { n: 2 } })).text, [...KEPT.slice(0, 2), '"price":1.1']);
      expect((await documents.findOne())!.meta).toEqual({ ...meta, n: 2 });
      return;
    }
    await app.sql('update payment set meta = ?', [`{"ref": ${REF}, "rate": ${RATE}, "n": 1}`]);
    expectKept(await fresh('/payments/1'), KEPT.slice(0, 2));
    await app.patch('/payments/1', { meta: { n: 2 } });
    const [row] = await app.sql<{ text: string }>(`select concat(meta, '') as text from payment`);
    expectKept(row!.text.replaceAll(' ', ''), [...KEPT.slice(0, 2), '"n":2']);
    // From Node 22 on, MySQL's own driver gives it as a string.
    const own = DATABASE === 'mysql' ? [Number(REF), REF] : [Number(REF)];
    expect((await app.em().findOneOrFail(Payment, 1)).meta!.ref).toBeOneOf(own);
  });

  it('answers them in lists, includes, cached reads, the audit log and exports', async () => {
    await app.post('/receipts', { payment: 1 });
    const paths = ['/payments', '/payments/1', '/receipts?include=payment', '/_audit', '/payments/export?format=json'];
    for (const path of [...paths, ...paths, '/payments/export?format=ndjson']) expectKept((await app.get(path)).text);
    expectKept((await app.get('/payments/export?format=csv')).text.replaceAll('""', '"'));
    expect((await app.post('/payments/1/actions/look')).text).toBe(`{"data":{"ref":${REF}}}`);
    expect((await app.get('/payments/1')).body.data.version).toBe(1);
  });

  it('keeps them through every kind of write', async () => {
    const { etag } = (await app.get('/payments/1')).headers;
    expectKept((await app.patch('/payments/1', { meta: { n: 2 } }, { headers: { 'if-match': etag } })).text);
    expect(seen).toMatchObject({ ref: new JsonNumber(REF), n: 2, list: [expect.any(JsonNumber), 0.1 + 0.2] });
    expectKept((await app.patch('/payments/1', { title: 'second' })).text);
    expectKept((await app.patch('/payments/1', { title: 'hooked', meta: { n: 3 } })).text);
    expectKept((await app.post('/payments/1/actions/bump')).text, [...KEPT, '"n":7', '"version":5']);
    expectKept((await app.post('/payments/1/actions/recount')).text, [...KEPT, '"count":1']);
    const steps = [
      { resource: 'payments', operation: 'update', id: 1, data: { meta: { n: 8 } }, as: 'one' },
      { resource: 'payments', operation: 'create', data: { meta: { $ref: 'one.meta' } } },
    ];
    await app.post('/_transaction', { steps });
    await send('POST', '/payments/batch', `[{"meta":${META}},{"meta":${META}}]`);
    await app.patch('/payments/batch', { ids: [3, 4], values: { meta: { n: 9 } } });
    const service = app.app.get<ResourceService<Payment>>(getResourceToken(Payment)).asSystem();
    await service.create({ meta: (await service.get(1)).meta });
    for (const id of [1, 2, 3, 4, 5]) expectKept(await fresh(`/payments/${id}`));
  });

  it('sees a change of the last digit, and of a number into a string', async () => {
    for (const ref of [NEIGHBOUR, `"${NEIGHBOUR}"`, NEIGHBOUR, '1234567890123456800']) {
      await send('PATCH', '/payments/1', `{"meta":{"ref":${ref}}}`);
      expect(await fresh('/payments/1')).toContain(`"ref":${ref}`);
    }
    await send('PATCH', '/payments/1', `{"meta":${REF}}`);
    expect(await fresh('/payments/1')).toContain(`"meta":${REF}`);
  });

  it.each(['application/json', 'application/ld+json', 'application/xml', 'text/csv', 'application/msgpack'])(
    'takes back what it wrote as %s',
    async (type) => {
      const { text, bytes } = await app.get('/payments/1', { headers: { accept: type } });
      let body: string | Uint8Array = type === 'application/json' ? text.slice('{"data":'.length, -1) : text;
      if (type === 'application/msgpack') {
        const { data } = decode(bytes, { useBigInt64: true }) as { data: { meta: Json } };
        expect(data.meta.ref).toBe(BigInt(REF));
        body = encode(data, { useBigInt64: true });
      }
      expectKept((await send('PUT', '/payments/1', body, { 'content-type': type })).text, [...KEPT, '"version":1']);
    },
  );

  it('replays them, and tells two bodies apart by their last digit', async () => {
    const post = (ref: string) => send('POST', '/payments', `{"meta":{"ref":${ref}}}`, { 'idempotency-key': 'one' });
    const [first, second] = [await post(REF), await post(REF)];
    expect([second.headers['idempotent-replayed'], second.text]).toEqual(['true', first.text]);
    expect(first.text).toContain(`"ref":${REF}`);
    expect((await post(NEIGHBOUR)).status).toBe(422);
  });

  it("keeps them in embeddables, and where the entity's hook changes the value", async () => {
    const source = `{"externalRef":${REF},"label":"a","extra":{"rate":${RATE}}}`;
    const spread = `{"externalRef":1,"label":"a","extra":{"rate":${RATE}}}`;
    const body = `{"source":${source},"sources":[${source}],"spread":${spread},"trail":{"ref":${REF}}}`;
    const parts = (label: string) => [
      `"source":${source.replace('"a"', label)}`,
      `"sources":[${source}]`,
      `"spread":${spread}`,
      `"ref":${REF}`,
    ];
    expectKept((await send('POST', '/receipts', body)).text, parts('"a"'));
    expectKept((await app.patch('/receipts/1', { title: 'b', source: { label: 'b' } })).text, parts('"b"'));
    expectKept(await fresh('/receipts/1'), [...parts('"b"'), '"last":"b"']);
    expect(await found(`/receipts?source.externalRef=${REF}`)).toEqual(['b']);
    expect(await found(`/receipts?source.externalRef=${NEIGHBOUR}`)).toEqual([]);
  });

  it('keeps them in documents', async () => {
    const { id } = (await send('POST', '/memos', `{"ref":${NEIGHBOUR},"meta":${META}}`)).body.data;
    await app.patch(`/memos/${id}`, { title: 'b' });
    await app.post(`/memos/${id}/actions/bump`);
    expectKept(await fresh(`/memos/${id}`), [...KEPT, `"ref":${NEIGHBOUR}`, '"n":7']);
    expect([await found(`/memos?ref=${NEIGHBOUR}`), await found(`/memos?ref=${REF}`)]).toEqual([['b'], []]);
  });

  it("keeps them in JSON that a class describes, in the app's own JSON type and in its own store", async () => {
    await send('POST', '/contracts', `{"code":"a","terms":{"limit":${REF},"note":"a"},"own":{"rate":${RATE}}}`);
    await app.patch('/contracts/a', { terms: { note: 'b' } });
    expectKept(await fresh('/contracts/a'), [`"limit":${REF}`, '"note":"b"', `"own":{"rate":${RATE}}`]);
    for (const ref of [REF, NEIGHBOUR]) await send('POST', '/readings', `{"title":"${ref}","meta":{"ref":${ref}}}`);
    expectKept((await app.patch('/readings/0', { meta: { n: 1 } })).text, [`{"ref":${REF},"n":1}`]);
    expect(await found('/readings?sort=meta.ref')).toEqual([NEIGHBOUR, REF]);
    expect(await found(`/readings?meta.ref=${REF}`)).toEqual([REF]);
  });

  it('filters, sorts and groups by every digit', async () => {
    const others = { low: NEIGHBOUR, round: '1234567890123456800', minus: `-${REF}`, least: '-1234567890123456790' };
    for (const [title, ref] of Object.entries(others))
      await send('POST', '/payments', `{"title":"${title}","meta":{"ref":${ref}}}`);
    const filters = (operator: string, value: string) =>
      found(
        `/payments?filters=${encodeURIComponent(`[{"field":"meta.ref","operator":"${operator}","value":${value}}]`)}`,
      );
    expect(await found(`/payments?meta.ref=${REF}`)).toEqual(['first']);
    expect(await found('/payments?meta.ref=1234567890123456800')).toEqual(['round']);
    expect(await found(`/payments?where=${encodeURIComponent(`meta.ref eq ${NEIGHBOUR}`)}`)).toEqual(['low']);
    expect(await filters('eq', NEIGHBOUR)).toEqual(['low']);
    expect(await filters('between', `[${NEIGHBOUR},${NEIGHBOUR}]`)).toEqual(['low']);
    expect(await filters('lt', REF)).toEqual(['low', 'minus', 'least']);
    expect(await found(`/payments?meta.rate=${RATE}`)).toEqual(['first']);
    expect(await found(`/payments?meta.rate=${RATE}1`)).toEqual([]);
    expect(await found(`/payments?meta.huge=${encodeURIComponent(LARGE)}`)).toEqual(['first']);
    expect(await found(`/payments?meta.code=${'7'.repeat(50)}`)).toEqual([]);
    const titles: string[] = [];
    for (let cursor: string | null = ''; cursor !== null;) {
      const { body } = await app.get(`/payments?sort=meta.ref&pageSize=1&cursor=${cursor}`);
      titles.push(body.data[0].title);
      cursor = body.meta.cursor.next;
    }
    expect(titles).toEqual(['least', 'minus', 'low', 'first', 'round']);
    expectKept(await fresh('/payments/aggregate?groupBy=meta.ref&metrics=count'), [`:${REF}}`, `:${NEIGHBOUR}}`]);
  });

  it('keeps the digits of a number for a column, or names the field', async () => {
    const post = async (body: string) => (await send('POST', '/payments', body)).body;
    expect((await post('{"serial":9007199254740993,"weight":0.10000000000000001}')).data).toMatchObject({
      serial: '9007199254740993',
      weight: 0.1,
    });
    for (const [body, path] of [
      ['{"serial":1.00000000000000000001}', 'serial'],
      ['{"counter":"9007199254740993"}', 'counter'],
      ['{"amount":1.10000000000000000001}', 'amount'],
      ['{"weight":9007199254740993}', 'weight'],
      ['{"weight":1e-400}', 'weight'],
      ['{"meta":{"a":[1,1e99999]}}', 'meta.a.1'],
    ])
      expect(Object.keys((await post(body!)).errors ?? {}), body).toEqual([path]);
    const long = '1'.repeat(40);
    const { text, body } = await send('POST', '/payments', `{"meta":{"a":${long}}}`);
    if (DATABASE === 'mongodb' || DATABASE === 'mysql') expect(Object.keys(body.errors)).toEqual(['meta.a']);
    else expect(text).toContain(`"a":${long}`);
    expect((await send('POST', '/receipts', '{"payment":1.00000000000000000001}')).status).toBe(422);
    expect((await send('DELETE', '/payments/batch', '{"ids":[1.00000000000000000001]}')).status).toBe(404);
  });
});
