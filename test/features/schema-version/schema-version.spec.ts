import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { EntitySchema, MikroORM } from '@mikro-orm/core';
import { Migration, Migrator } from '@mikro-orm/migrations';
import type { MongoConnection } from '@mikro-orm/mongodb';
import type { RefineOptions } from 'nestjs-refine';
import { describe, expect, it, onTestFinished } from 'vitest';
import { DATABASE, startApp, type AppOptions } from '../../support/index.js';
import { Note } from '../../fixtures/notes.js';

type SchemaVersion = RefineOptions['schemaVersion'];

const [FIRST, SECOND, THIRD] = [
  'Migration20260101000000',
  'Migration20260201000000_add_2fa',
  'Migration20260301000000',
];

/** As golang-migrate makes it. */
const SchemaMigrations = new EntitySchema<{ id: number; version: number; dirty: boolean }>({
  name: 'SchemaMigrations',
  tableName: 'schema_migrations',
  properties: { id: { type: 'integer', primary: true }, version: { type: 'bigint' }, dirty: { type: 'boolean' } },
});

function folderOf(...files: string[]): string {
  const folder = mkdtempSync(join(tmpdir(), 'refine-migrations-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const file of files) writeFileSync(join(folder, file), '');
  return folder;
}

/** `booted`, or why not. */
async function boot(schemaVersion: SchemaVersion, options: AppOptions): Promise<string> {
  try {
    await (await startApp({ resources: [Note], refine: { schemaVersion }, ...options })).close();
    return 'booted';
  } catch (error) {
    return (error as Error).message;
  }
}

/** After MikroORM's own migrator has run. MongoDB's is another package, whose collection has the same name and shape. */
function bootAfter(names: string[], schemaVersion: SchemaVersion, tableName?: string): Promise<string> {
  class Empty extends Migration {
    override up() {}
  }
  const migrationsList = names.map((name) => ({ name, class: Empty }));
  const migrations = { migrationsList, snapshot: false, silent: true, ...(tableName && { tableName }) };
  return boot(schemaVersion, {
    orm: { migrations, extensions: DATABASE === 'mongodb' ? [] : [Migrator] },
    async setup(nest) {
      const orm = nest.get(MikroORM);
      if (DATABASE !== 'mongodb') return orm.migrator.up();
      const collection = (orm.em.getConnection() as MongoConnection)
        .getDb()
        .collection(tableName ?? 'mikro_orm_migrations');
      return collection.insertMany(names.map((name) => ({ name })));
    },
  });
}

const bootAt = (version: number, dirty: boolean, expected: object) =>
  boot(
    { tool: 'golang-migrate', ...expected },
    {
      entities: [SchemaMigrations],
      setup: (nest) => nest.get(MikroORM).em.fork().insert(SchemaMigrations, { id: 1, version, dirty }),
    },
  );

describe("schemaVersion, with MikroORM's migrations", () => {
  it('takes exactly one version, by name or by number', async () => {
    expect(await bootAfter([FIRST, SECOND], SECOND)).toBe('booted');
    expect(await bootAfter([FIRST, SECOND], { exactly: 20260201000000 }, 'history')).toBe('booted');
    expect(await bootAfter([FIRST], SECOND)).toBe(
      'schemaVersion: the database is at version 20260101000000, and the app needs version 20260201000000. Run `mikro-orm migration:up`.',
    );
    expect(await bootAfter([FIRST, SECOND], FIRST)).toContain('Deploy the newer app');
  });

  it('takes the newest in a folder, and misses one that was merged late', async () => {
    const newestIn = folderOf(`${FIRST}.js`, `${SECOND}.js`, `${SECOND}.js.map`, `${THIRD}.d.ts`, '.snapshot-db9.json');
    expect(await bootAfter([FIRST, SECOND], { newestIn })).toBe('booted');
    expect(await bootAfter([SECOND], { newestIn })).toContain('has not run migration 20260101000000');
  });

  it('stops on a database that was never migrated', async () => {
    expect(await boot({ min: FIRST }, {})).toContain('mikro_orm_migrations records no migration');
  });
});

describe('schemaVersion, with golang-migrate', () => {
  it('takes a range, with both ends, and compares numbers', async () => {
    expect(await bootAt(9, false, { min: 9, max: 10 })).toBe('booted');
    expect(await bootAt(10, false, { min: 9, max: 10 })).toBe('booted');
    expect(await bootAt(11, false, { min: 9, max: 10 })).toContain('needs a version from 9 to 10');
  });

  it('takes the newest in a folder', async () => {
    const newestIn = folderOf('0002_a.up.sql', '0010_b.up.sql', '0011_c.down.sql');
    expect(await bootAt(10, false, { newestIn })).toBe('booted');
    expect(await bootAt(2, false, { newestIn })).toContain('needs version 10. Run `migrate up`');
  });

  it('stops on a dirty version, though it is the right one', async () => {
    expect(await bootAt(7, true, { exactly: 7 })).toMatch(/dirty: migration 7 .* `migrate force`/);
  });
});

it.each<[SchemaVersion, string]>([
  [{ exactly: 1, min: 1 }, 'it must say in one way'],
  ['latest', '"latest" is not a version'],
  [{ newestIn: '/no/such/folder' }, '/no/such/folder cannot be read'],
])('refuses the schemaVersion %j', async (schemaVersion, message) => {
  expect(await boot(schemaVersion, {})).toContain(message);
});
