import { type MikroORM, TableNotFoundException } from '@mikro-orm/core';
import type { AbstractSqlDriver } from '@mikro-orm/sql';
import type { Row } from '../../contract/values.js';
import { qualifierOf } from '../storage-api.js';
import type { MigrationTool } from './options.js';
import { versionIn } from './versions.js';

/** What a migration tool has recorded. */
export interface Applied {
  table: string;
  /** golang-migrate keeps only the newest. */
  versions: bigint[];
  /** The newest one failed half way. */
  dirty: boolean;
}

/** What is used of the MongoDB driver's connection. */
interface Collections {
  getCollection(name: string): { find(): { toArray(): Promise<Row[]> } };
}

/** Only reads: MikroORM's own migrator would create its table, and is a package that the app may not have. */
export async function readApplied(orm: MikroORM, tool: MigrationTool, givenTable?: string): Promise<Applied> {
  const isMikroOrm = tool === 'mikro-orm';
  const table = givenTable ?? (isMikroOrm ? migrationsTableOf(orm) : 'schema_migrations');
  const rows = await rowsOf(orm, table);
  return {
    table,
    versions: rows.flatMap((row) => versionIn(String(isMikroOrm ? row.name : row.version)) ?? []),
    dirty: rows.some(({ dirty }) => Number(dirty) === 1),
  };
}

function migrationsTableOf({ config, em }: MikroORM): string {
  const { tableName, schema } = config.get('migrations');
  const [name, ownSchema] = tableName!.split('.').reverse();
  return [qualifierOf(em, schema ?? ownSchema ?? config.get('schema')), name].filter(Boolean).join('.');
}

async function rowsOf({ em }: MikroORM, table: string): Promise<Row[]> {
  // The primary, as a replica may not have the latest migration yet.
  const connection = em.getConnection('write');
  await connection.ensureConnection();
  if ('getCollection' in connection)
    return (connection as unknown as Collections).getCollection(table).find().toArray();
  try {
    const driver = em.getDriver() as AbstractSqlDriver;
    return await driver.execute<Row[]>(`select * from ${em.getPlatform().quoteIdentifier(table)}`);
  } catch (error) {
    if (error instanceof TableNotFoundException) return [];
    throw error;
  }
}
