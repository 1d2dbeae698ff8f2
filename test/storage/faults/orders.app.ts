import { serveInProcess } from '../../support/app-process.child.js';
import { Collection, MikroORM, type Ref } from '@mikro-orm/core';
import {
  Entity,
  ManyToOne,
  OneToMany,
  PrimaryKey,
  Property,
  ReflectMetadataProvider,
} from '@mikro-orm/decorators/legacy';
import { MikroOrmModule } from '@mikro-orm/nestjs';
import { type EntityManager, PostgreSqlDriver } from '@mikro-orm/postgresql';
import { Module, type OnModuleDestroy } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import {
  type CreateContext,
  Filterable,
  refineEntities,
  RefineHooks,
  RefineModule,
  type RefineOptions,
  RefineResource,
  Relation,
} from 'nestjs-refine';

export interface Settings {
  clientUrl: string;
  adapter: 'express' | 'fastify';
  refine?: RefineOptions;
}

@Entity({ tableName: 'orders' })
@RefineResource()
class Order {
  @PrimaryKey() id!: number;
  /** Every row of one write has the same. */
  @Property({ type: 'text' }) @Filterable() tag!: string;
  @OneToMany(() => Line, (line) => line.order) @Relation({ nested: true }) lines = new Collection<Line>(this);
}

@Entity({ tableName: 'lines' })
@RefineResource()
class Line {
  @PrimaryKey() id!: number;
  @Property() tag!: string;
  @ManyToOne(() => Order, { ref: true }) @Relation() order!: Ref<Order>;
}

@RefineHooks(Line)
class LineHooks implements OnModuleDestroy {
  #destroyed = false;

  /** A write that is tagged `held` stops half way, for as long as the test holds the lock. */
  async afterCreate({ input, em, afterCommit }: CreateContext<Line>) {
    if (!input.tag!.startsWith('held')) return;
    await (em as EntityManager).execute('select pg_advisory_xact_lock_shared(1)');
    afterCommit(() => console.log(`${input.tag} ended ${this.#destroyed ? 'after' : 'before'} its provider`));
  }

  onModuleDestroy() {
    this.#destroyed = true;
  }
}

await serveInProcess(async ({ clientUrl, adapter, refine }: Settings) => {
  @Module({
    imports: [
      MikroOrmModule.forRoot({
        driver: PostgreSqlDriver,
        clientUrl,
        entities: [Order, Line, ...refineEntities],
        metadataProvider: ReflectMetadataProvider,
      }),
      RefineModule.forRoot({
        resources: [Order, Line],
        postgres: { compiled: adapter === 'express' },
        auth: false,
        audit: true,
        live: true,
        health: true,
        idempotency: true,
        transactions: true,
        ...refine,
      }),
    ],
    providers: [LineHooks],
  })
  class AppModule {}

  const server = adapter === 'express' ? new ExpressAdapter() : new FastifyAdapter({ trustProxy: true });
  if (server instanceof ExpressAdapter) server.set('trust proxy', true);
  const app = await NestFactory.create(AppModule, server, { logger: ['warn', 'error'] });
  await app.get(MikroORM).schema.update();
  return app.enableShutdownHooks();
});
