import type { Server } from 'node:http';
import type { EntityManager } from '@mikro-orm/core';
import type { DynamicModule, INestApplication, Type } from '@nestjs/common';
import { ApplicationConfig, ModulesContainer } from '@nestjs/core';
import type { TestingModule } from '@nestjs/testing';
import {
  apiAddressOf,
  ConfigurationError,
  Identity,
  isInstalled,
  type ModuleOptions,
  mountsOf,
  optionalPeer,
  REFINE_OPTIONS,
  ThrowawayKeyModule,
} from '#internals';
import type { RefineUser } from 'nestjs-refine';
import { type Client, createClient, type ProviderOptions } from 'nestjs-refine/client';
import { EmbeddedDatabases } from './embedded-database.js';
import type { TestAppOptions, TestModule } from './options.js';
import { rootOf } from './root-module.js';
import { TestIdentity } from './test-identity.js';

/** An app that listens on a free port of this machine, with a database of its own. */
export interface TestApp<Api = unknown> {
  /**
   * The typed client of a user, given as the claims that their token would have. Without one it is anonymous.
   *
   * @example
   * await expect(app.as({ sub: 2 }).notes.delete(1)).rejects.toMatchObject({ statusCode: 404 });
   */
  as(user?: RefineUser, options?: Pick<ProviderOptions, 'headers'>): Client<Api>;
  /** A fresh fork of the ORM's, which no rule binds. */
  em(): EntityManager;
  /** Nest's own app, which gives any provider. */
  nest: INestApplication;
  /** The API's URL, with its prefix. */
  url: string;
  /** Empties every table. */
  reset(): Promise<void>;
  close(): Promise<void>;
}

/**
 * Boots an app's root module, or some resources with their providers, on an embedded database.
 *
 * @example
 * const app = await createTestApp<Api>(AppModule);
 * const note = await app.as({ sub: 1 }).notes.create({ text: 'Mine' });
 */
export async function createTestApp<Api = unknown>(
  module: Type | DynamicModule | TestModule,
  options: TestAppOptions = {},
): Promise<TestApp<Api>> {
  const databases = new EmbeddedDatabases(options.orm);
  const { orms } = databases;
  let nest: INestApplication<Server> | undefined;
  try {
    nest = await applicationOf(await compile(module, databases, options));
    databases.demandAllReplaced(nest);
    await options.setup?.(nest);
    if (options.createTables !== false) for (const orm of orms) await orm.schema.create();
    // With no idle timeout, a slow test cannot lose its connection just as it sends a request.
    nest.getHttpServer().keepAliveTimeout = 0;
    await nest.listen(0, '127.0.0.1');
    return await testAppOf(nest, databases, options);
  } catch (error) {
    // A half-started app may fail to close, which must not hide why it failed to start.
    await Promise.allSettled([nest?.close()]);
    await Promise.allSettled(orms.map((orm) => orm.close(true)));
    throw error;
  }
}

async function compile(
  module: Type | DynamicModule | TestModule,
  databases: EmbeddedDatabases,
  { override, token }: TestAppOptions,
): Promise<TestingModule> {
  const { Test } = await optionalPeer('@nestjs/testing', 'createTestApp', () => import('@nestjs/testing'));
  const { imports = [], ...root } = await rootOf(module);
  // Real tokens need the real key, so then the boot must say that it is missing.
  const builder = Test.createTestingModule({ ...root, imports: token ? imports : [...imports, ThrowawayKeyModule] })
    .overrideProvider(Identity)
    .useFactory({ factory: ({ auth }: ModuleOptions) => new TestIdentity(auth), inject: [REFINE_OPTIONS] });
  await databases.replaceIn(builder);
  await override?.(builder);
  return builder.compile();
}

async function applicationOf(module: TestingModule): Promise<INestApplication<Server>> {
  if (isInstalled('@nestjs/platform-express')) return module.createNestApplication();
  return module.createNestApplication(new (await import('@nestjs/platform-fastify')).FastifyAdapter());
}

async function testAppOf<Api>(
  nest: INestApplication<Server>,
  { orms }: EmbeddedDatabases,
  { token }: TestAppOptions,
): Promise<TestApp<Api>> {
  const options = refineOptionsOf(nest);
  const mount = mountsOf(options).find(({ dialect }) => dialect === 'native');
  if (!mount)
    throw new ConfigurationError('createTestApp', 'the client speaks the native dialect', 'Add a mount that has it');
  const address = apiAddressOf(nest.get(ApplicationConfig), mount.prefix);
  const url = (await nest.getUrl()) + address.apiUrl;
  const identity = nest.get<TestIdentity>(Identity);

  return {
    as(user, { headers } = {}) {
      // A test of a rule would otherwise pass without it.
      if (user && !options.auth)
        throw new ConfigurationError('as(user)', 'the app has `auth: false`, so no rule applies', 'Call as() alone');
      const given = user && (token ? token(user) : identity.tokenFor(user));
      return createClient<Api>({
        apiUrl: url,
        getToken: user && ((): typeof given => given),
        headers: async () => ({ ...address.headers, ...(typeof headers === 'function' ? await headers() : headers) }),
      });
    },
    em: () => (orms.find(({ em }) => em.name === (options.contextName ?? 'default')) ?? orms[0]!).em.fork(),
    nest,
    url,
    async reset() {
      for (const orm of orms) await orm.schema.clear();
    },
    async close() {
      nest.getHttpServer().closeAllConnections();
      await nest.close();
    },
  };
}

function refineOptionsOf(nest: INestApplication): ModuleOptions {
  const modules = [...nest.get(ModulesContainer).values()];
  if (modules.some(({ providers }) => providers.has(REFINE_OPTIONS))) return nest.get(REFINE_OPTIONS);
  throw new ConfigurationError(
    'createTestApp',
    'the module does not import RefineModule.forRoot()',
    'Give the root module, or a part of the app as { imports: [ItsModule], entities: […] }',
  );
}
