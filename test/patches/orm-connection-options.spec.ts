import { MikroORM } from '@mikro-orm/postgresql';
import { expect, it, onTestFinished } from 'vitest';
import { connectionsOf, setOption, wrapDriverOptions } from '../../libs/refine/src/patches/orm-connection-options.js';

/** A pool opens no socket until a statement is run. */
async function unconnectedOrm(): Promise<MikroORM> {
  const discovery = { warnWhenNoEntities: false };
  const orm = await MikroORM.init({ dbName: 'a', replicas: [{ dbName: 'b' }], discovery, ensureDatabase: false });
  onTestFinished(() => orm.close());
  return orm;
}

it("is needed, as the ORM's configuration no longer reaches a connection", async () => {
  const orm = await unconnectedOrm();
  orm.config.set('driverOptions', { max: 3 });
  expect(await orm.em.getConnection().getNativeClient()).toMatchObject({ options: { max: 10 } });
});

it('reaches the primary and each replica, and lasts through a reconnect', async () => {
  const orm = await unconnectedOrm();
  const pools = () => Promise.all(connectionsOf(orm).map((connection) => connection.getNativeClient()));
  for (const connection of connectionsOf(orm)) setOption(orm, connection, 'driverOptions', { max: 3 });
  expect(await pools()).toMatchObject([{ options: { database: 'a', max: 3 } }, { options: { database: 'b', max: 3 } }]);
  await orm.reconnect();
  expect(await pools()).toMatchObject([{ options: { max: 3 } }, { options: { max: 3 } }]);
});

it('wraps the options that a reconnect gives too', async () => {
  const orm = await unconnectedOrm();
  const pools = () => Promise.all(connectionsOf(orm).map((connection) => connection.getNativeClient()));
  for (const connection of connectionsOf(orm)) wrapDriverOptions(orm, connection, (given) => ({ ...given, max: 3 }));
  expect(await pools()).toMatchObject([{ options: { database: 'a', max: 3 } }, { options: { database: 'b', max: 3 } }]);
  await orm.reconnect({ driverOptions: { min: 2 } });
  expect(await pools()).toMatchObject([{ options: { min: 2, max: 3 } }, { options: { min: 2, max: 3 } }]);
});
