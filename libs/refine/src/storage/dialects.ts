import type { EntityManager } from '@mikro-orm/core';
import type { SqlDialect } from './sql/dialect.js';
import { mariadb } from './mysql/dialect.js';
import { postgres } from './postgres/dialect.js';
import { sqlite } from './sqlite/dialect.js';

export const SQL_DIALECTS: readonly SqlDialect[] = [postgres, mariadb, sqlite];

/** By the names of classes, whose packages are the app's and not ours. */
const BY_DRIVER: Record<string, SqlDialect> = { MariaDbDriver: mariadb, LibSqlDriver: sqlite };

/** Nothing for a driver that we have not been tested on. */
export function dialectOf(em: EntityManager): SqlDialect | undefined {
  if (em.getPlatform().getDefaultSchemaName() === 'public') return postgres;
  for (let type: object | null = em.getDriver(); type; type = Object.getPrototypeOf(type) as object | null) {
    if (Object.hasOwn(BY_DRIVER, type.constructor.name)) return BY_DRIVER[type.constructor.name];
  }
  return undefined;
}
