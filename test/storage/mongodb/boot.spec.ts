import { EntitySchema } from '@mikro-orm/core';
import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { ObjectId } from '@mikro-orm/mongodb';
import { RefineBaseEntity, RefineResource } from 'nestjs-refine';
import { expect, it, onTestFinished, vi } from 'vitest';
import { startApp, type AppOptions } from '../../support/index.js';
import { startMongoDb, startStandaloneMongoDb } from '../../support/mongodb-server.mjs';
import { AS_WRITTEN, collection, created, LIBRARY } from '../../fixtures/library.js';

const _id = { type: 'ObjectId', primary: true };
const boot = (schema: object) =>
  startApp({ resources: [new EntitySchema({ name: 'Thing', ...schema } as never)], orm: AS_WRITTEN });

async function started(options: AppOptions) {
  const app = await startApp(options);
  onTestFinished(() => app.close());
  return app;
}

it.each([
  [{ formula: 'a + 1' }, 'cannot compute a column'],
  [{ generated: '(a + 1) stored' }, 'cannot compute a column'],
  [{ defaultRaw: 'random()' }, 'no column defaults.*onCreate'],
  [{ type: 'string', columnType: 'tsvector' }, 'no full-text columns'],
  [{ type: 'decimal', precision: 40 }, 'at most 34 digits'],
])('stops at a property with %j', async (options, problem) => {
  const properties = { _id, size: { type: 'integer', ...options } };
  await expect(boot({ properties })).rejects.toThrow(new RegExp(`Thing.size: .*${problem}`));
});

it.each([
  ['a composite key', { properties: { _id, part: { type: 'string', primary: true } } }, 'the one field `_id`'],
  ['a check', { properties: { _id }, checks: [{ name: 'sane', expression: '1 = 1' }] }, '@Check'],
  ['an expression', { properties: { size: { type: 'integer' } }, expression: () => [] }, '`expression`'],
])('stops at %s', async (_name, schema, problem) => {
  await expect(boot(schema)).rejects.toThrow(new RegExp(`Thing: .*${problem}`));
});

it('stops at a pivot entity', async () => {
  const Thing: EntitySchema = new EntitySchema({
    name: 'Thing',
    properties: { _id, others: { kind: 'm:n', entity: () => Thing, pivotEntity: () => Pair } },
  } as never);
  const end = { kind: 'm:1', entity: () => Thing };
  const Pair = new EntitySchema({ name: 'Pair', properties: { _id, from: { ...end }, to: { ...end } } } as never);
  await expect(startApp({ entities: [Pair], resources: [Thing], orm: AS_WRITTEN })).rejects.toThrow(
    /Thing.others: .*`pivotEntity`/,
  );
});

it('stops at a server that has no transactions', async () => {
  const server = await startStandaloneMongoDb();
  onTestFinished(() => server.stop());
  const orm = { ...AS_WRITTEN, clientUrl: server.url };
  await expect(startApp({ ...LIBRARY, orm })).rejects.toThrow(/standalone server.*--replSet/);
});

it('answers 503 once the server is gone', async () => {
  const server = await startMongoDb();
  onTestFinished(() => server.stop());
  const app = await started({
    ...LIBRARY,
    orm: { ...AS_WRITTEN, clientUrl: `${server.url}&serverSelectionTimeoutMS=1000` },
  });
  const path = `/writers/${await created(app, '/writers', { name: 'Ada' })}`;
  server.stop();
  await vi.waitUntil(async () => (await app.get(path)).status !== 200, 30_000);
  const answers = await Promise.all([app.get(path), app.patch(path, {}), app.post('/writers', { name: 'Bob' })]);
  expect(answers.map(({ body }) => body.code)).toEqual(Array(3).fill('unavailable'));
});

it('serves RefineBaseEntity once its key is in `_id`, and counts on from the stored keys', async () => {
  @Entity()
  @RefineResource()
  class Plain extends RefineBaseEntity {}

  @Entity()
  @RefineResource()
  class Memo extends RefineBaseEntity {
    @PrimaryKey({ type: 'integer', fieldName: '_id' }) declare id: number;
  }

  await expect(startApp({ resources: [Plain], orm: AS_WRITTEN })).rejects.toThrow(/Plain\.id .*'_id' is required/);
  const app = await started({ resources: [Memo], orm: AS_WRITTEN });
  await collection(app, 'memo').insertOne({ _id: 7 as never });
  expect((await app.post('/memos/batch', [{}, {}])).body.data).toMatchObject([{ id: 8 }, { id: 9, deletedAt: null }]);
});

it('ends a query at the time limit', async () => {
  @Entity()
  @RefineResource({ filterable: 'all', sortable: 'all', limits: { statementMs: 1 } })
  class Line {
    @PrimaryKey() _id!: ObjectId;
    @Property({ type: 'json', nullable: true }) data?: object;
  }

  const app = await started({ resources: [Line], orm: AS_WRITTEN });
  await collection(app, 'line').insertMany(Array.from({ length: 30_000 }, (_, n) => ({ data: { n } })));
  expect((await app.get('/lines?sort=-data.n')).body.message).toContain('limits.statementMs');
});
