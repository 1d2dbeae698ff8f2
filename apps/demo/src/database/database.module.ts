import { mkdirSync } from 'node:fs';
import { MikroORM, type Options } from '@mikro-orm/core';
import { ReflectMetadataProvider } from '@mikro-orm/decorators/legacy';
import { MikroOrmModule } from '@mikro-orm/nestjs';
import { PgliteDriver } from '@mikro-orm/pglite';
import { PostgreSqlDriver } from '@mikro-orm/postgresql';
import { Logger, Module, type OnModuleInit } from '@nestjs/common';
import { refineEntities } from 'nestjs-refine';
import { entities } from '../entities/index.js';
import { seedAccounts } from './seed-accounts.js';
import { seed } from './seed.js';

/** The PostgreSQL at DATABASE_URL, or else an embedded one that keeps its files under DATA_DIR. */
function connection(): Partial<Options> {
  const { DATABASE_URL, DATA_DIR = '.data' } = process.env;
  if (DATABASE_URL) return { driver: PostgreSqlDriver, clientUrl: DATABASE_URL };

  mkdirSync(DATA_DIR, { recursive: true });
  return { driver: PgliteDriver, dbName: `${DATA_DIR}/postgres` };
}

@Module({
  imports: [
    MikroOrmModule.forRootAsync({
      useFactory: () => ({
        ...connection(),
        entities: [...entities, ...refineEntities],
        metadataProvider: ReflectMetadataProvider,
      }),
    }),
  ],
})
export class DatabaseModule implements OnModuleInit {
  constructor(private readonly orm: MikroORM) {}

  async onModuleInit(): Promise<void> {
    // Adds what is missing and drops nothing. An app in production runs migrations instead.
    await this.orm.schema.update({ safe: true, dropTables: false });

    if (await this.hasRows()) return;
    new Logger('Demo').log('Filling the empty database with generated rows');
    await this.orm.em.fork().transactional(async (em) => {
      await seedAccounts(em);
      await seed(em);
    });
  }

  private async hasRows(): Promise<boolean> {
    const em = this.orm.em.fork();
    const counts = await Promise.all(entities.map((entity) => em.count<object>(entity, {}, { filters: false })));
    return counts.some((count) => count > 0);
  }
}
