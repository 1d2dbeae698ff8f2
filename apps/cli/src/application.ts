import { type EntitySchema, type Options } from '@mikro-orm/core';
import { MikroOrmModule } from '@mikro-orm/nestjs';
import {
  ConsoleLogger,
  type DynamicModule,
  type INestApplication,
  Module,
  type NestApplicationOptions,
  type Type,
} from '@nestjs/common';
import { type AbstractHttpAdapter, NestFactory } from '@nestjs/core';
import { declaredResources, isInstalled, ThrowawayKeyModule } from '#internals';
import { refineEntities, RefineModule, type RefineOptions } from 'nestjs-refine';
import type { Command } from './command.js';
import { ormOptionsFor, sessionsInUtc } from './connection.js';
import { type Database, databaseOf } from './database.js';
import { installedDatabase } from './drivers.js';
import { declareEntities } from './model/entity-schemas.js';
import { type Config, loadConfig, loadModel, type Model } from './user-files.js';

const EXPRESS = '@nestjs/platform-express';
const FASTIFY = '@nestjs/platform-fastify';

export interface Application {
  app: INestApplication;
  database: Database;
  options: RefineOptions;
  /** Whether the API is open only because the user has said nothing of `auth`. */
  openByDefault: boolean;
}

@Module({})
class StarterModule {}

@Module({})
class DescribedModule {}

/** Warnings and errors, on stderr. The command tells of a failed boot itself. */
class StarterLogger extends ConsoleLogger {
  constructor() {
    super({ logLevels: ['warn', 'error', 'fatal'], forceConsole: true });
  }

  override error(message: unknown, ...rest: unknown[]): void {
    if (rest.at(-1) !== 'ExceptionHandler') super.error(message, ...rest);
  }
}

/** The app that a user would write around the entities. It has not connected to its database yet. */
export async function createApplication(
  command: Command,
  defaults: RefineOptions = { admin: true },
): Promise<Application> {
  const named = databaseOf(command);
  const inFile = command.file === undefined ? undefined : await loadModel(command.file);
  const config = await loadConfig(command.config);
  const database = await installedDatabase(
    named,
    command,
    config,
    [EXPRESS, FASTIFY].some(isInstalled) ? [] : [EXPRESS],
  );
  const { resources, entities, providers } = inFile ?? (await modelOfTables(command, database, config));

  const options: RefineOptions = { resources, prefix: 'api', ...defaults, ...config.refine };
  if (command.graphql) options.graphql ||= true;
  if (command.mcp) options.mcp ||= true;
  const openByDefault = !options.auth && options.auth !== false;
  if (openByDefault) options.auth = false;
  const orm = MikroOrmModule.forRoot({
    metadataProvider: await metadataProvider(),
    ...(await ormOptionsFor(database, config)),
    ...(!inFile && database.kind === 'mysql' ? sessionsInUtc(config) : {}),
    entities: [...entities, ...ownTablesFor(options)],
  });
  // Global, so that stores and authenticators can inject the file's providers too.
  const root = { module: StarterModule, global: true, providers, exports: providers };
  const create = command.name === 'serve' ? createFromModule : createToDescribe;
  const app = await create({ ...root, imports: [orm, RefineModule.forRoot(options)] });
  return { app, database, options, openByDefault };
}

/** Makes the module's providers, and runs none of their lifecycle hooks. */
async function createFromModule(root: DynamicModule, options?: NestApplicationOptions): Promise<INestApplication> {
  const logger = new StarterLogger();
  return NestFactory.create(root, await httpAdapter(), { ...options, abortOnError: false, logger });
}

/** The same for an app that never starts, and so can do without its key and the address of its database. */
export function createToDescribe(root: Type | DynamicModule): Promise<INestApplication> {
  return createFromModule(
    { module: DescribedModule, imports: [root, ThrowawayKeyModule] },
    { instrument: { instanceDecorator: withDatabaseName } },
  );
}

/** The ORM demands a name before it reads the entities. Nest shows a provider without its token, hence the shape. */
function withDatabaseName(provided: unknown): unknown {
  if (!provided || Object.getPrototypeOf(provided) !== Object.prototype) return provided;
  const { driver, dbName, clientUrl } = provided as Partial<Options>;
  return typeof driver === 'function' && !dbName && !clientUrl ? { ...provided, dbName: ':memory:' } : provided;
}

async function modelOfTables(command: Command, database: Database, config: Config): Promise<Model> {
  // Loaded on use, because an app on MongoDB does not have @mikro-orm/sql.
  const { readModel } = await import('./model/read-model.js');
  return declareEntities(await readModel(command, database, config));
}

/** Entities made by `defineEntity` need neither the package nor the provider. */
async function metadataProvider(): Promise<Options['metadataProvider']> {
  if (!isInstalled('@mikro-orm/decorators/legacy')) return (await import('@mikro-orm/core')).MetadataProvider;
  return (await import('@mikro-orm/decorators/legacy')).ReflectMetadataProvider;
}

async function httpAdapter(): Promise<AbstractHttpAdapter> {
  if (isInstalled(EXPRESS)) return new (await import('@nestjs/platform-express')).ExpressAdapter();
  return new (await import('@nestjs/platform-fastify')).FastifyAdapter();
}

/** A database is not asked for the tables of features that are off. */
function ownTablesFor({
  resources = [],
  auth,
  audit,
  cache,
  files,
  idempotency,
  redis,
}: RefineOptions): EntitySchema[] {
  const login = auth ? auth.login : undefined;
  const isUsed: Record<string, unknown> = {
    refine_audit: audit,
    refine_cache_outages: cache && redis,
    refine_documents: resources.some((resource) => declaredResources.get(resource)?.store === 'documents'),
    refine_files: files,
    refine_idempotency_keys: idempotency,
    refine_sessions: login,
    refine_used_challenges: typeof login === 'object' && login.captcha,
  };
  return refineEntities.filter(({ meta }) => !(meta.tableName in isUsed) || isUsed[meta.tableName]);
}
