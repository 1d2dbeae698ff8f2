import { LibSqlDriver } from '@mikro-orm/libsql';
import type { TestDatabase } from '../database.js';

/** A libSQL database in memory, which ends with its connection. */
export function createSqliteDatabase(): TestDatabase {
  return {
    ormOptions: { driver: LibSqlDriver, dbName: ':memory:' },
    async reset(orm) {
      const connection = orm.em.getConnection();
      // sqlite_sequence is among them.
      const tables = await connection.execute(`select name from sqlite_master where type = 'table'`);
      const deletions = tables.map(({ name }) => `delete from "${name}";`).join('');
      await connection.executeDump(`pragma foreign_keys = off; ${deletions} pragma foreign_keys = on;`);
    },
    skipKeys: (orm, table, last) =>
      orm.em.getConnection().execute('update sqlite_sequence set seq = ? where name = ?', [last, table], 'run'),
    dispose: () => Promise.resolve(),
  };
}
