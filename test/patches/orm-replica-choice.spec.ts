import { EntitySchema } from '@mikro-orm/core';
import { MikroORM } from '@mikro-orm/libsql';
import { expect, it, onTestFinished } from 'vitest';
import { preferPrimary } from '../../libs/refine/src/patches/orm-replica-choice.js';

const Row = new EntitySchema<{ id: number }>({ name: 'Row', properties: { id: { type: 'integer', primary: true } } });

it('MikroORM reads from a replica after a write, and asks the driver for the connection of each statement', async () => {
  // Two databases in memory, so the replica never catches up.
  const orm = await MikroORM.init({ entities: [Row], dbName: ':memory:', replicas: [{ name: 'replica' }] });
  onTestFinished(() => orm.close(true));
  for (const type of ['write', 'read'] as const)
    await orm.em.getConnection(type).execute('create table row (id integer)');
  const em = orm.em.fork();
  await em.insert(Row, { id: 1 });
  const seen = async () => [
    await em.count(Row),
    (await em.find(Row, {})).length,
    (await em.createQueryBuilder(Row).select('id').execute()).length,
  ];
  expect(await seen()).toEqual([0, 0, 0]);

  let needsPrimary = true;
  preferPrimary(orm, () => needsPrimary);
  expect(await seen()).toEqual([1, 1, 1]);
  needsPrimary = false;
  expect(await seen()).toEqual([0, 0, 0]);
});
