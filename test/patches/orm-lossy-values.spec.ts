import { defineEntity, p, Utils } from '@mikro-orm/core';
import { MikroORM } from '@mikro-orm/libsql';
import { MariaDbPlatform } from '@mikro-orm/mariadb';
import { PostgreSqlPlatform } from '@mikro-orm/postgresql';
import { expect, it, onTestFinished } from 'vitest';
import * as patches from '../../libs/refine/src/patches/orm-lossy-values.js';

/** 7.2.16 has mended arrays and decimals, so those patches can go when the peer range starts there. */
const IS_OLDEST = Utils.getORMVersion() === '7.2.1';

const Sum = defineEntity({
  name: 'Sum',
  properties: { id: p.integer().primary(), amount: p.decimal().precision(30).scale(2) },
});

async function sqliteOrm(): Promise<MikroORM> {
  const orm = await MikroORM.init({ dbName: ':memory:', entities: [Sum] });
  onTestFinished(() => orm.close());
  return orm;
}

it('quotes the elements that the ORM leaves for PostgreSQL to trim', () => {
  const platform = new PostgreSqlPlatform();
  expect(platform.marshallArray([' a', 'null'])).toBe(IS_OLDEST ? '{ a,null}' : '{" a","null"}');
  patches.keepPostgresArrayElements(platform, () => 'quoted');
  expect([[' a'], ['null'], ['a']].map((list) => platform.marshallArray(list))).toEqual(['quoted', 'quoted', '{a}']);
});

it.each([[['']], [['a,b', '']]])('keeps the empty element of %j, which the ORM drops', (list) => {
  const platform = new MariaDbPlatform();
  const stored = () => platform.unmarshallArray(platform.marshallArray(list));
  expect(stored()).toEqual(IS_OLDEST ? list.slice(0, -1) : list);
  patches.keepTextArrayElements(platform);
  expect(stored()).toEqual(list);
});

it('keeps the year that the ORM misreads', () => {
  const platform = new MariaDbPlatform();
  const year = () => platform.parseDate('0001-01-01 00:00:00Z').getUTCFullYear();
  expect(year()).toBe(2001);
  patches.keepEarlyYears(platform);
  expect(year()).toBe(1);
});

it('keeps the doubles that SQLite misreads', async () => {
  const { em } = await sqliteOrm();
  const doubles = [7801642.838722941, 3.486844550930613e-11, -7.942150127033257e-19];
  const misread = async () => {
    const rows = await em.execute(`values ${doubles.map(() => '(?)').join()}`, doubles);
    return rows.filter(({ column1 }, index) => column1 !== doubles[index]).length;
  };
  expect(await misread()).toBeGreaterThan(0);
  patches.keepDoubleDigits(em.getPlatform());
  expect(await misread()).toBe(0);
});

it("sees a change of a decimal's last digit, and none that the column would round away", async () => {
  const orm = await sqliteOrm();
  const changes = (a: string, b: string) =>
    'amount' in orm.em.getComparator().diffEntities(Sum, { amount: a }, { amount: b });
  const long = ['12345678901234567890.01', '12345678901234567890.02'] as const;
  expect(changes(...long)).toBe(!IS_OLDEST);
  patches.keepDecimalChanges(orm);
  expect([changes(...long), changes(long[0], `${long[0]}0`), changes('1.00', '1.001')]).toEqual([true, false, false]);
});
