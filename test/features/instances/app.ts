import { serveInProcess } from '../../support/app-process.child.js';
import { MikroORM, type Opt, type Ref } from '@mikro-orm/core';
import { Entity, ManyToOne, PrimaryKey, Property, ReflectMetadataProvider } from '@mikro-orm/decorators/legacy';
import { MikroOrmModule } from '@mikro-orm/nestjs';
import { PostgreSqlDriver } from '@mikro-orm/postgresql';
import { Controller, Module, Param, Post } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import {
  anyOf,
  anyone,
  anyoneWhere,
  hasRole,
  InjectResource,
  refineEntities,
  RefineModule,
  RefineResource,
  Relation,
  type ResourceService,
} from 'nestjs-refine';
import { SECRET, type Settings } from './settings.js';

const editor = hasRole('editor');

@Entity()
@RefineResource({ access: { read: anyone, write: editor } })
class Author {
  @PrimaryKey() id!: number;
  @Property() name!: string;
}

@Entity()
@RefineResource({ access: { read: anyOf(anyoneWhere({ published: true }), editor), write: editor } })
class Article {
  @PrimaryKey() id!: number;
  @Property() title!: string;
  @Property({ type: 'boolean', default: true }) published!: Opt<boolean>;
  @ManyToOne(() => Author, { ref: true, nullable: true }) @Relation() author?: Ref<Author>;
}

@Entity()
@RefineResource({ access: { read: anyOf(anyoneWhere({ article: { published: true } }), editor), write: editor } })
class Remark {
  @PrimaryKey() id!: number;
  @ManyToOne(() => Article, { ref: true }) article!: Ref<Article>;
}

/** Never cached, so it shows where reads go. */
@Entity()
@RefineResource({ cache: false, owner: 'ownerId' })
class Note {
  @PrimaryKey() id!: number;
  @Property() text!: string;
  @Property() ownerId!: string;
  @ManyToOne(() => Article, { ref: true, nullable: true }) @Relation() article?: Ref<Article>;
}

@Entity()
class Account {
  @PrimaryKey() id!: string;
}

@Controller()
class OwnController {
  constructor(@InjectResource(Note) private readonly notes: ResourceService<Note>) {}

  @Post('annotate/:id')
  annotate(@Param('id') id: string) {
    return this.notes.create({ text: 'From code', article: Number(id) } as never);
  }
}

await serveInProcess(async ({ primaryUrl, replicaUrl, redisUrl, first }: Settings) => {
  const resources = [Author, Article, Note, Remark];

  @Module({
    imports: [
      MikroOrmModule.forRoot({
        driver: PostgreSqlDriver,
        clientUrl: primaryUrl,
        replicas: [{ clientUrl: replicaUrl }],
        entities: [...resources, Account, ...refineEntities],
        metadataProvider: ReflectMetadataProvider,
      }),
      RefineModule.forRoot({
        resources,
        redis: redisUrl,
        // Between them the two instances cover both stores, both adapters and both places for entries.
        postgres: { compiled: first },
        cache: { ttl: 3600, store: first ? 'redis' : 'memory' },
        live: true,
        idempotency: true,
        rateLimit: { requests: 4, seconds: 3600, by: ({ request }) => (request!.headers['x-plan'] as string) ?? false },
        auth: {
          jwt: { secret: SECRET },
          user: async (claims) => (!claims.email || (await orm.em.count(Account, claims.email)) ? claims : null),
          login: {
            throttle: { attempts: 2 },
            check: async ({ email, password }, { em }) =>
              password === 'right' && (await em.count(Account, email)) > 0 && { sub: email, email },
          },
        },
      }),
    ],
    controllers: [OwnController],
  })
  class AppModule {}

  const app = await NestFactory.create(AppModule, first ? new ExpressAdapter() : new FastifyAdapter());
  const orm = app.get(MikroORM);
  if (first) await orm.schema.update();
  return app.enableShutdownHooks();
});
