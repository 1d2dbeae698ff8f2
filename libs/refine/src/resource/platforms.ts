import type { Platform } from '@mikro-orm/core';

/** The databases that have the same column types. MariaDB has MySQL's. */
export type SqlFamily = 'postgres' | 'mysql' | 'sqlite';

const FAMILIES: Record<string, SqlFamily> = {
  MySqlPlatform: 'mysql',
  MariaDbPlatform: 'mysql',
  SqlitePlatform: 'sqlite',
};

export function familyOf(platform: Platform): SqlFamily | undefined {
  return isPostgresPlatform(platform) ? 'postgres' : FAMILIES[platform.constructor.name];
}

export function isPostgresPlatform(platform: Platform): boolean {
  return platform.getDefaultSchemaName() === 'public';
}

export function isMongoPlatform(platform: Platform): boolean {
  return !platform.usesPivotTable();
}
