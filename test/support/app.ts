import type { Server } from 'node:http';
import { MikroORM, type EntityManager, type Options } from '@mikro-orm/core';
import { ReflectMetadataProvider } from '@mikro-orm/decorators/legacy';
import { getMikroORMToken, MikroOrmModule } from '@mikro-orm/nestjs';
import type { AbstractSqlConnection } from '@mikro-orm/sql';
import {
  Module,
  type INestApplication,
  type ModuleMetadata,
  type NestApplicationOptions,
  type Type,
} from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { RefineModule } from 'nestjs-refine';
import { afterAll, beforeAll, describe, expect } from 'vitest';
import { createDatabase } from './database.js';
import { DATABASE } from './databases/kind.mjs';
import { createHttpClient, type HttpClient } from './http-client.js';
import { createLines, liveLogs, logRecorder, StatementRecorder, unrecorded, type Lines } from './recorders.js';
import { StoredData } from './stored-data.js';

const ADAPTERS = { express: ExpressAdapter, fastify: FastifyAdapter };

export type Adapter = keyof typeof ADAPTERS;

type RefineOptions = NonNullable<Parameters<typeof RefineModule.forRoot>[0]>;

export interface AppOptions extends Pick<ModuleMetadata, 'imports' | 'providers' | 'controllers'> {
  /** Express unless given. */
  adapter?: Adapter;
  /** What the ORM maps, besides `resources`. */
  entities?: Options['entities'];
  /** What the module serves, unless `refine.resources` says. All of `entities` by default. */
  resources?: RefineOptions['resources'];
  /** The options of `RefineModule.forRoot`, or `false` when `imports` brings the module. */
  refine?: RefineOptions | false;
  /** Extra MikroORM options. */
  orm?: Partial<Options>;
  /** What `main.ts` would do before it listens. The tables exist by then. */
  setup?: (app: INestApplication) => unknown;
  appOptions?: NestApplicationOptions;
}

export interface TestApp extends HttpClient {
  /** The origin, with no trailing slash. */
  url: string;
  app: INestApplication;
  orm: MikroORM;
  /** A fresh fork. */
  em: () => EntityManager;
  /** The stored rows, on any database. */
  db: StoredData;
  /** Only for tests about SQL itself. Runs one statement, with `?` for each parameter, and gives its rows. It is left out of `statements`. */
  sql: <Row = Record<string, unknown>>(text: string, params?: unknown[]) => Promise<Row[]>;
  /** The SQL that the ORM has logged since the boot, the last `reset()` or the last `statements.clear()`. */
  statements: Lines;
  /** Nest's log, the boot included, as `WARN [Context] message`. */
  logs: Lines;
  /** Empties every table and restarts the sequences. */
  reset: () => Promise<void>;
  /** Makes the next generated key of a table the one after `last`. */
  skipKeys: (table: string, last: number) => Promise<unknown>;
  close: () => Promise<void>;
}

/**
 * Runs a suite on Fastify when the database is PGlite, and on Express when it is a server, so that `.ci/run` covers both
 * and `npm test` stays short. The suites that PGlite cannot run take both on PostgreSQL. TEST_ADAPTERS names others.
 */
export function describeOnAdapters(name: string, suite: (adapter: Adapter) => void): void {
  const needsServer = /\.(server|services)\.spec\.ts$/.test(expect.getState().testPath!);
  const onServer = DATABASE === 'postgres' && needsServer ? 'express,fastify' : 'express';
  const byDefault = process.env.TEST_DATABASE_URL ? onServer : 'fastify';
  const adapters = (process.env.TEST_ADAPTERS ?? byDefault).split(',') as Adapter[];
  describe.each(adapters)(`${name.replaceAll('%', '%%')} (%s)`, (adapter) => {
    suite(adapter);
  });
}

/** Boots an app on a database of its own and listens on loopback. A failed boot rejects and leaves nothing behind. */
export async function startApp(options: AppOptions): Promise<TestApp> {
  const database = await createDatabase();
  const statements = createLines();
  const logs = createLines();
  liveLogs.add(logs);

  const cleanups: (() => unknown)[] = [() => liveLogs.delete(logs), () => database.dispose()];
  const close = (): Promise<void> => runInReverse(cleanups);

  try {
    const module = createRootModule(options, {
      ...database.ormOptions,
      loggerFactory: () => new StatementRecorder(statements),
      ...options.orm,
      // When NestFactory.create fails there is no app to close, but the ORM may be open.
      extensions: [...(options.orm?.extensions ?? []), { register: (orm) => cleanups.push(() => orm.close(true)) }],
    });
    const app = await NestFactory.create<INestApplication<Server>>(
      module,
      new ADAPTERS[options.adapter ?? 'express'](),
      {
        abortOnError: false,
        logger: logRecorder,
        ...options.appOptions,
      },
    );
    cleanups.push(() => {
      app.getHttpServer().closeAllConnections();
      return app.close();
    });

    const contextName = options.orm?.contextName;
    const orm = app.get<MikroORM>(contextName ? getMikroORMToken(contextName) : MikroORM);
    await orm.schema.create();
    await options.setup?.(app);
    await listenOnLoopback(app);
    statements.clear();

    const url = await app.getUrl();
    const sql: TestApp['sql'] = (text, params = []) =>
      (orm.em.getConnection() as AbstractSqlConnection).execute<never[]>(text, params, 'all', undefined, {
        enabled: false,
      });
    const reset = async (): Promise<void> => {
      await unrecorded(() => database.reset(orm));
      statements.clear();
    };
    const db = new StoredData(orm);
    const skipKeys: TestApp['skipKeys'] = (table, last) => unrecorded(() => database.skipKeys(orm, table, last));
    return {
      ...createHttpClient(url),
      db,
      skipKeys,
      url,
      app,
      orm,
      em: () => orm.em.fork(),
      sql,
      statements,
      logs,
      reset,
      close,
    };
  } catch (error) {
    // A half-started app may fail to close, which must not hide why it failed to start.
    await close().catch(console.error);
    throw error;
  }
}

/** With no idle timeout, which after a slow step would close a connection just as the next request takes it. */
export async function listenOnLoopback(app: INestApplication<Server>): Promise<void> {
  app.getHttpServer().keepAliveTimeout = 0;
  await app.listen(0, '127.0.0.1');
}

/** `startApp` before the enclosing suite and `close` after it. The result is usable inside tests and later hooks. */
export function useApp(options: AppOptions | (() => AppOptions | Promise<AppOptions>)): TestApp {
  let started: TestApp | undefined;
  beforeAll(async () => {
    started = await startApp(typeof options === 'function' ? await options() : options);
  });
  afterAll(() => started?.close());

  return new Proxy({} as TestApp, {
    get(_target, key: keyof TestApp) {
      if (!started) throw new Error(`The app has not started: read "${key}" inside a test or a hook.`);
      return started[key];
    },
  });
}

function createRootModule(options: AppOptions, ormOptions: Partial<Options>): Type {
  const { refine = {}, imports = [], providers, controllers } = options;
  const entities = [...new Set([...(options.entities ?? []), ...(options.resources ?? [])])] as Options['entities'];
  const resources = options.resources ?? (entities as RefineOptions['resources']);
  // A suite that runs on both adapters thus also runs on both stores. TEST_STORE=orm or compiled chooses one for all.
  const store = process.env.TEST_STORE ?? (options.adapter === 'fastify' ? 'orm' : 'compiled');
  const postgres = { compiled: store === 'compiled' };

  @Module({
    imports: [
      MikroOrmModule.forRoot({
        entities,
        metadataProvider: ReflectMetadataProvider,
        ensureDatabase: false,
        ...ormOptions,
      }),
      ...(refine === false ? [] : [RefineModule.forRoot({ resources, postgres, auth: false, ...refine })]),
      ...imports,
    ],
    providers,
    controllers,
  })
  class TestModule {}
  return TestModule;
}

/** Runs each step once, even after one of them throws. */
async function runInReverse(steps: (() => unknown)[]): Promise<void> {
  const step = steps.pop();
  if (!step) return;
  try {
    await step();
  } finally {
    await runInReverse(steps);
  }
}
