import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Entity, PrimaryKey, Property, ReflectMetadataProvider } from '@mikro-orm/decorators/legacy';
import { LibSqlDriver, MikroORM } from '@mikro-orm/libsql';
import { MikroOrmModule } from '@mikro-orm/nestjs';
import { SqliteDriver } from '@mikro-orm/sql';
import { NestFactory } from '@nestjs/core';
import { Filterable, RefineModule, RefineResource } from 'nestjs-refine';
import { afterAll, beforeEach, describe, expect, it, onTestFinished } from 'vitest';
import { json, readerOf } from '../../query/reading/rows.js';
import { dataOf, useApp } from '../../support/index.js';

@Entity()
@RefineResource({ filterable: 'all', sortable: 'all' })
class Payment {
  @PrimaryKey() id!: number;
  @Property({ nullable: true, type: 'decimal', precision: 20, scale: 2 }) amount?: string;
  @Property({ nullable: true, type: 'bigint' }) big?: bigint;
  @Property({ nullable: true }) @Filterable({ operators: ['match'] }) note?: string;
  @Property({ nullable: true, type: 'string', columnType: 'text collate nocase' }) payer?: string;
  @Property({ nullable: true, type: 'json' }) extra?: object;
  @Property({ nullable: true }) paidAt?: Date;
}

@Entity()
@RefineResource()
class Coin {
  @PrimaryKey() id!: number;
  @Property({ type: 'decimal', precision: 38, scale: 18 }) amount!: string;
}

@Entity()
@RefineResource()
class Page {
  @PrimaryKey() id!: number;
  @Property({ type: 'string', columnType: 'tsvector' }) words!: string;
}

describe('SQLite', () => {
  const folder = mkdtempSync(join(tmpdir(), 'refine-sqlite-'));
  const dbName = join(folder, 'app.db');
  afterAll(() => rmSync(folder, { recursive: true }));
  const app = useApp({ resources: [Payment], orm: { dbName } });
  const { data, ids } = readerOf(app);
  beforeEach(() => app.reset());

  it('keeps 15 digits of a decimal, and refuses more', async () => {
    const amounts = ['9999999999999.99', '0.01', '0.01'];
    await dataOf(
      app.post(
        '/payments/batch',
        amounts.map((amount) => ({ amount })),
      ),
    );
    expect(await data('/payments/aggregate?metrics=sum:amount,max:amount')).toMatchObject([
      { sum: { amount: '10000000000000.01' }, max: { amount: amounts[0] } },
    ]);
    expect((await app.post('/payments', { amount: '12345678901234.56' })).body.errors).toEqual({
      amount: ['must have at most 13 digits before the point'],
    });
  });

  it('keeps every digit of a bigint after a reconnect, and refuses a sum past 64 bits', async () => {
    await app.orm.reconnect();
    const big = '9223372036854775807';
    expect(await dataOf(app.post('/payments/batch', [{ big }, { big }]))).toMatchObject([{ big }, { big }]);
    expect((await app.get('/payments/aggregate?metrics=sum:big')).body).toMatchObject({ code: 'unsupported' });
  });

  it.each([
    ['amount=0.0100000000000000001', 'more than 15 digits'],
    ...['a+?', '(?:a)', '(a)\\1', '[\\d]', '(a{20}){20}'].map((pattern) => [
      `filter[note][match]=${encodeURIComponent(pattern)}`,
      'cannot read this regular expression',
    ]),
    ['sort=extra.a"b', 'cannot sort or group by the key'],
    [`extra${'.a'.repeat(31)}=1`, 'at most 30 keys'],
    [`filters=${json([{ field: 'payer', operator: 'contains', value: 'k'.repeat(8000) }])}`, 'too large'],
  ])('refuses a query that it cannot answer (%#)', async (query, message) => {
    await app.post('/payments', { note: 'a', payer: 'a' });
    const { body } = await app.get(`/payments?${query}`);
    expect(body).toMatchObject({ statusCode: 400, message: expect.stringContaining(message) });
  });

  it('refuses to apply a zone to moments of over 300 years', async () => {
    const rows = Array.from({ length: 400 }, (_, index) => ({ paidAt: `${2000 + 2 * index}-01-01T00:00:00Z` }));
    await dataOf(app.post('/payments/batch', rows));
    expect(await data('/payments/aggregate?groupBy=paidAt:year')).toHaveLength(400);
    expect((await app.get('/payments/aggregate?groupBy=paidAt:year&tz=Asia/Tokyo')).body.message).toContain(
      '300 years',
    );
  });

  it('is exact in a column that ignores case', async () => {
    await dataOf(app.post('/payments/batch', [{ payer: 'ada' }, { payer: 'ADA' }]));
    expect(await ids('/payments?payer=ADA')).toEqual([2]);
    expect(await data('/payments/aggregate?groupBy=payer')).toHaveLength(2);
  });

  it('compares moments that are kept as text with those kept as numbers', async () => {
    await app.sql("insert into payment (paid_at) values ('2026-03-01 12:00:00'), ('2026-03-01T13:30:00.25+02:00')");
    await app.post('/payments', { paidAt: '2026-03-01T11:45:00Z' });
    expect((await data('/payments?sort=paidAt')).map(({ paidAt }) => paidAt.slice(11))).toEqual([
      '11:30:00.250Z',
      '11:45:00.000Z',
      '12:00:00.000Z',
    ]);
    expect(await ids('/payments?filter[paidAt][lte]=2026-03-01T11:30:00.250Z')).toEqual([2]);
  });

  it('counts when asked for an estimate', async () => {
    await dataOf(app.post('/payments/batch', [{}, {}, {}]));
    expect((await app.get('/payments?total=estimate&pageSize=1')).body.total).toBe(3);
  });

  it.each([
    ['writes', 'begin immediate'],
    ['holds the whole file', 'begin exclusive'],
    ['reads', 'begin; select * from payment'],
  ])('answers 503 while another connection %s, and then writes again', async (_name, statements) => {
    const other = await MikroORM.init({ dbName, entities: [], discovery: { warnWhenNoEntities: false } });
    onTestFinished(() => other.close());
    for (const statement of statements.split('; ')) await other.em.getConnection().execute(statement);
    expect(await app.post('/payments', { note: 'refused' })).toMatchObject({
      status: 503,
      headers: { 'retry-after': '1' },
    });
    expect((await app.get('/payments')).status).toBe(statements === 'begin exclusive' ? 503 : 200);
    await other.em.getConnection().execute('rollback');
    await dataOf(app.post('/payments', { note: 'kept' }));
    expect(await other.em.getConnection().execute('delete from payment returning note')).toEqual([{ note: 'kept' }]);
  });

  it.each([
    [Coin, {}, /Coin\.amount: SQLite keeps only 15 digits/],
    [Page, {}, /Page\.words: only PostgreSQL/],
    [Payment, { dbName: 'libsql://' }, /remote libSQL/],
    [Payment, { driver: SqliteDriver }, /Payment: its MikroORM driver is not supported/],
  ])('stops the boot on what it cannot serve (%#)', async (entity, options, message) => {
    const orm = { driver: LibSqlDriver, dbName: ':memory:', metadataProvider: ReflectMetadataProvider, ...options };
    const imports = [
      MikroOrmModule.forRoot({ ...orm, entities: [entity] }),
      RefineModule.forRoot({ resources: [entity], auth: false }),
    ];
    const booting = await NestFactory.create({ module: class Root {}, imports }, { logger: false });
    await expect(booting.init()).rejects.toThrow(message);
  });
});
