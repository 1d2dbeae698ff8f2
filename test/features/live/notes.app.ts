import { serveInProcess } from '../../support/app-process.child.js';
import { MikroORM } from '@mikro-orm/core';
import { Entity, PrimaryKey, Property, ReflectMetadataProvider } from '@mikro-orm/decorators/legacy';
import { MikroOrmModule } from '@mikro-orm/nestjs';
import { PostgreSqlDriver } from '@mikro-orm/postgresql';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { anyOf, hasRole, RefineModule, RefineResource } from 'nestjs-refine';

export interface Settings {
  clientUrl: string;
  redis: string;
  secret: string;
}

@Entity()
@RefineResource({
  access: { read: anyOf(hasRole('admin'), ({ user }) => ({ org: user.org })), write: hasRole('admin') },
})
class Note {
  @PrimaryKey() id!: number;
  @Property() org!: string;
  @Property() text!: string;
}

await serveInProcess(async ({ clientUrl, redis, secret }: Settings) => {
  @Module({
    imports: [
      MikroOrmModule.forRoot({
        driver: PostgreSqlDriver,
        clientUrl,
        entities: [Note],
        metadataProvider: ReflectMetadataProvider,
      }),
      RefineModule.forRoot({
        resources: [Note],
        auth: { jwt: { secret } },
        live: true,
        redis: { url: redis, timeoutMs: 10_000 },
      }),
    ],
  })
  class AppModule {}

  const app = await NestFactory.create(AppModule, { logger: ['warn', 'error'] });
  await app.get(MikroORM).schema.update();
  return app;
});
