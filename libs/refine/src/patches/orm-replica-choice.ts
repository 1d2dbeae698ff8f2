import type { MikroORM } from '@mikro-orm/core';

/**
 * Sends every statement to the primary while `needsPrimary` says so.
 *
 * What the app's own rules and hooks read through the ORM during a write must not come from a replica that lags. The
 * ORM takes `connectionType` for one call and `preferReadReplicas` for all of them, and has nothing for a scope between.
 *
 * Tried on: MikroORM 7.2.1.
 */
export function preferPrimary(orm: MikroORM, needsPrimary: () => boolean): void {
  const driver = orm.em.getDriver();
  const choose = driver.getConnection.bind(driver);
  driver.getConnection = (type): ReturnType<typeof choose> => choose(needsPrimary() ? 'write' : type);
}
