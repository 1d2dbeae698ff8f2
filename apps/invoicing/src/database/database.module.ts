import { mkdirSync } from 'node:fs';
import { MikroORM, type Options } from '@mikro-orm/core';
import { ReflectMetadataProvider } from '@mikro-orm/decorators/legacy';
import { Migrator } from '@mikro-orm/migrations';
import { MikroOrmModule } from '@mikro-orm/nestjs';
import { PgliteDriver } from '@mikro-orm/pglite';
import { PostgreSqlDriver } from '@mikro-orm/postgresql';
import { Module, type OnModuleInit } from '@nestjs/common';
import { refineEntities } from 'nestjs-refine';
import { Organisation } from '../accounts/organisation.entity.js';
import { User } from '../accounts/user.entity.js';
import { resources } from '../resources.js';
import { dataPath } from '../settings.js';
import { Migration1 } from './migration-1.js';
import { Migration2 } from './migration-2.js';
import { Migration3 } from './migration-3.js';
import { seed } from './seed.js';

/** The PostgreSQL at DATABASE_URL, or else an embedded one. */
function connection(): Partial<Options> {
  const { DATABASE_URL } = process.env;
  if (DATABASE_URL) return { driver: PostgreSqlDriver, clientUrl: DATABASE_URL };
  const dbName = dataPath('postgres');
  mkdirSync(dbName, { recursive: true });
  return { driver: PgliteDriver, dbName };
}

@Module({
  imports: [
    MikroOrmModule.forRootAsync({
      useFactory: () => ({
        ...connection(),
        entities: [...resources, User, ...refineEntities],
        metadataProvider: ReflectMetadataProvider,
        extensions: [Migrator],
        // A list, since finding the files needs Node 22.
        migrations: { migrationsList: [Migration1, Migration2, Migration3], snapshot: false, silent: true },
      }),
    }),
  ],
})
export class DatabaseModule implements OnModuleInit {
  constructor(private readonly orm: MikroORM) {}

  async onModuleInit(): Promise<void> {
    await this.orm.migrator.up();
    const em = this.orm.em.fork();
    if ((await em.count(Organisation)) === 0) await seed(em);
  }
}
