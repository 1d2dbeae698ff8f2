import { MikroORM, type Options } from '@mikro-orm/core';
import { CONTEXT_NAMES, getMikroORMToken, MIKRO_ORM_MODULE_OPTIONS, MikroOrmModule } from '@mikro-orm/nestjs';
import type { FactoryProvider, INestApplicationContext } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import type { TestingModuleBuilder } from '@nestjs/testing';
import { ConfigurationError, isInstalled } from '#internals';

type OrmOptions = Partial<Options>;

/** What tells the ORM where the app's real database is. */
// prettier-ignore
const LOCATION = new Set([
  'driver', 'driverOptions', 'clientUrl', 'dbName', 'host', 'port', 'user', 'password', 'pool', 'replicas',
  'attachDatabases', 'charset', 'collate', 'preferEnvVars',
]);

/** The ORM's module forgets these when an app closes, although the next app has the same. */
const contextNames = new Set<string>();

/** Puts each ORM of an app on a database of its own, in memory. */
export class EmbeddedDatabases {
  readonly orms: MikroORM[] = [];

  constructor(private readonly overrides: OrmOptions = {}) {}

  async replaceIn(builder: TestingModuleBuilder): Promise<void> {
    // The ORM's own factory is the only way to the entities that `autoLoadEntities` has gathered.
    const { providers = [] } = await MikroOrmModule.forRoot({});
    const { useFactory } = (providers as FactoryProvider<MikroORM>[]).find(({ provide }) => provide === MikroORM)!;
    const factory = async (options: OrmOptions): Promise<MikroORM> => {
      const orm = await useFactory(await this.#optionsFor(options));
      this.orms.push(orm);
      return orm;
    };
    for (const name of CONTEXT_NAMES) contextNames.add(name);
    for (const token of [MikroORM, ...[...contextNames].map(getMikroORMToken)])
      builder.overrideProvider(token).useFactory({ factory, inject: [MIKRO_ORM_MODULE_OPTIONS] });
  }

  /** A test must never reach the app's real database. Nothing has connected when this runs. */
  demandAllReplaced(app: INestApplicationContext): void {
    const providers = [...app.get(ModulesContainer).values()].flatMap((module) => [...module.providers.values()]);
    if (providers.some(({ instance }) => instance instanceof MikroORM && !this.orms.includes(instance as MikroORM)))
      throw new ConfigurationError(
        'createTestApp',
        'the app has a MikroORM that cannot be moved to an embedded database',
        'Make it with MikroOrmModule.forRoot or forRootAsync',
      );
  }

  async #optionsFor(options: OrmOptions): Promise<OrmOptions> {
    const kept = Object.fromEntries(Object.entries(options).filter(([name]) => !LOCATION.has(name)));
    return { ...kept, ...(!this.overrides.driver && (await embeddedFor(options))), ...this.overrides };
  }
}

async function embeddedFor({ driver }: OrmOptions): Promise<OrmOptions> {
  const name = driver?.name ?? '';
  // An empty URL and no replicas win over any `MIKRO_ORM_*` variable.
  const local = { clientUrl: '', replicas: [] };
  if (/sqlite|libsql/i.test(name)) return { ...local, driver, dbName: ':memory:' };
  if (/mongo/i.test(name))
    throw new ConfigurationError(
      'createTestApp',
      'there is no embedded MongoDB',
      "Name a database for tests, as in { orm: { driver: MongoDriver, clientUrl: '…' } }",
    );
  if (isInstalled('@mikro-orm/pglite'))
    return { ...local, driver: (await import('@mikro-orm/pglite')).PgliteDriver, dbName: 'memory://' };
  if (!driver && isInstalled('@mikro-orm/libsql'))
    return { ...local, driver: (await import('@mikro-orm/libsql')).LibSqlDriver, dbName: ':memory:' };
  throw new ConfigurationError(
    'createTestApp',
    'it needs an embedded database',
    'Install @mikro-orm/pglite, at the same version as @mikro-orm/core',
  );
}
