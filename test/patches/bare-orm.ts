import { MikroORM, type Options } from '@mikro-orm/core';
import { onTestFinished } from 'vitest';
import { createDatabase } from '../support/database.js';

/** MikroORM without the module, on an empty database, until the test ends. */
export async function bareOrm(options: Partial<Options> = {}): Promise<MikroORM> {
  const database = await createDatabase();
  const orm = await MikroORM.init({
    discovery: { warnWhenNoEntities: false },
    entities: [],
    ...database.ormOptions,
    ensureDatabase: false,
    ...options,
  });
  onTestFinished(async () => {
    await orm.close(true);
    await database.dispose();
  });
  if (options.entities) await orm.schema.create();
  return orm;
}
