import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { PGlite } from '@electric-sql/pglite';
import { createPostgreSqlTypeParsers, PgliteDriver, PglitePlatform } from '@mikro-orm/pglite';
import manifest from '../../../package.json' with { type: 'json' };
import type { TestDatabase } from '../database.js';
import { DELETE_ALL_ROWS, DROP_ALL_SCHEMAS, skipKeysOf } from './postgres-statements.js';

const CACHE = fileURLToPath(new URL('../../../node_modules/.cache/nestjs-refine/', import.meta.url));
const SNAPSHOT = `${CACHE}pglite-${manifest.devDependencies['@electric-sql/pglite']}.tar`;

// On globalThis, because this module is loaded anew for each test file and the instances outlive it.
const worker = globalThis as { idlePglites?: PGlite[] };
const idle = (worker.idlePglites ??= []);

/** Lends an idle instance, or starts one. Each live app has its own, since PGlite is a single connection. */
export async function createPgliteDatabase(): Promise<TestDatabase> {
  const pglite = idle.pop() ?? (await startPglite());
  return {
    ormOptions: { driver: PgliteDriver, dbName: 'memory://', driverOptions: { pglite } },
    reset: () => pglite.exec(DELETE_ALL_ROWS),
    skipKeys: (_orm, table, last) => pglite.exec(skipKeysOf(table, last)),
    async dispose() {
      for (const statement of ['rollback', 'discard all', DROP_ALL_SCHEMAS]) await pglite.exec(statement);
      idle.push(pglite);
    },
  };
}

/** Starting from a copy of an empty data folder is about six times faster than initdb. */
async function startPglite(): Promise<PGlite> {
  // The driver installs its parsers only on the instances that it creates.
  const platform = new PglitePlatform();
  const parsers = createPostgreSqlTypeParsers((text) => platform.unmarshallArray(text));

  const snapshot = await readFile(SNAPSHOT).catch(() => undefined);
  if (snapshot) return PGlite.create({ parsers, loadDataDir: new Blob([snapshot]) });

  const pglite = await PGlite.create({ parsers });
  const draft = `${SNAPSHOT}.${process.pid}`;
  await mkdir(CACHE, { recursive: true });
  await writeFile(draft, Buffer.from(await (await pglite.dumpDataDir('none')).arrayBuffer()));
  await rename(draft, SNAPSHOT);
  return pglite;
}
