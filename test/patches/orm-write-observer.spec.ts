import { EntitySchema, EventType, MikroORM } from '@mikro-orm/core';
import { afterAll, beforeAll, beforeEach, expect, it } from 'vitest';
import { observeWrites } from '../../libs/refine/src/patches/orm-write-observer.js';
import { createDatabase, type TestDatabase } from '../support/database.js';
import { DATABASE } from '../support/index.js';

const key = DATABASE === 'mongodb' ? { fieldName: '_id' } : {};
const Tally = new EntitySchema<{ id: number; total: number }>({
  name: 'Tally',
  properties: { id: { type: 'integer', primary: true, ...key }, total: { type: 'integer' } },
});

let database: TestDatabase;
let orm: MikroORM;
const heard: string[] = [];
const transactions = new Set<unknown>();

beforeAll(async () => {
  database = await createDatabase();
  const subscriber = Object.fromEntries(
    [EventType.onFlush, EventType.afterUpdate, EventType.afterDelete, EventType.afterTransactionCommit].map((event) => [
      event,
      () => void heard.push(event),
    ]),
  );
  orm = await MikroORM.init({
    entities: [Tally],
    ensureDatabase: false,
    subscribers: [subscriber],
    ...database.ormOptions,
  });
  await orm.schema.create();
  const note = (what: string) => async (transaction: object | undefined) => {
    heard.push(what);
    transactions.add(transaction);
  };
  observeWrites(orm, {
    statement: (sql) =>
      /^(insert|update|delete)/.test(sql) ? note(sql.startsWith('delete') ? 'delete' : 'write') : undefined,
    nativeWrite: (_collection, deleting) => note(deleting ? 'delete' : 'write'),
    savepointStarted: (_savepoint, outer) => void note('savepoint')(outer),
    committed: note('committed'),
  });
});

beforeEach(() => {
  heard.length = 0;
  transactions.clear();
});

afterAll(async () => {
  await orm.close(true);
  await database.dispose();
});

it('MikroORM has no event for a native write, which passes through a wrapped method', async () => {
  const em = orm.em.fork();
  await em.insert(Tally, { id: 1, total: 0 });
  await em.nativeUpdate(Tally, { id: 1 }, { total: 1 });
  await em.nativeDelete(Tally, { id: 1 });
  expect(heard).toEqual(['write', 'write', 'delete']);
  expect([...transactions]).toEqual([undefined]);
});

it('MikroORM gives a write and its commit the same transaction, and tells its subscribers afterwards', async () => {
  await orm.em.fork().transactional((em) => em.insert(Tally, { id: 2, total: 0 }));
  expect(heard.filter((event) => event !== 'onFlush')).toEqual(['write', 'committed', 'afterTransactionCommit']);
  expect([...transactions]).toEqual([expect.any(Object)]);
});

if (DATABASE !== 'mongodb')
  it('MikroORM begins a savepoint with the transaction around it', async () => {
    await orm.em.fork().transactional(async (em) => {
      const outer: unknown = em.getTransactionContext();
      await em.transactional(async () => expect(transactions.has(outer)).toBe(true));
    });
    expect(heard.filter((event) => event === 'savepoint')).toHaveLength(1);
  });
