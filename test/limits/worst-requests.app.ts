import { serveInProcess } from '../support/app-process.child.js';
import { getHeapStatistics } from 'node:v8';
import { Collection, MikroORM, type Opt, type Ref } from '@mikro-orm/core';
import {
  Entity,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryKey,
  Property,
  ReflectMetadataProvider,
} from '@mikro-orm/decorators/legacy';
import { MikroOrmModule } from '@mikro-orm/nestjs';
import { PostgreSqlDriver } from '@mikro-orm/postgresql';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { refineEntities, RefineModule, RefineResource, Relation } from 'nestjs-refine';
import { manyResources } from '../transports/openapi/support.js';

export interface Settings {
  clientUrl: string;
  adapter: 'express' | 'fastify';
  /** For uploaded files. */
  folder: string;
  /** How many further resources it serves. */
  things?: number;
}

@Entity({ tableName: 'tags' })
@RefineResource({ audit: false })
class Tag {
  @PrimaryKey() id!: number;
  @Property() name!: string;
}

@Entity({ tableName: 'posts' })
@RefineResource({ audit: false, filterable: 'all', sortable: 'all' })
class Post {
  @PrimaryKey() id!: number;
  @Property() title!: string;
  @Property({ type: 'text', default: '' }) body!: string & Opt;
  @Property({ type: 'json', nullable: true }) meta?: unknown;
  @Property({ type: 'datetime', nullable: true }) publishedAt?: Date;
  @ManyToMany(() => Tag, undefined, { pivotTable: 'post_tags' }) @Relation() tags = new Collection<Tag>(this);
  @OneToMany(() => Comment, (comment) => comment.post, { orphanRemoval: true })
  @Relation({ nested: true })
  comments = new Collection<Comment>(this);
}

@Entity({ tableName: 'comments' })
@RefineResource({ audit: false, filterable: 'all' })
class Comment {
  @PrimaryKey() id!: number;
  @Property({ type: 'text' }) text!: string;
  @ManyToOne(() => Post, { ref: true, index: true, deleteRule: 'cascade' }) @Relation() post!: Ref<Post>;
}

/** The one resource that is audited. */
@Entity({ tableName: 'notes' })
@RefineResource()
class Note {
  @PrimaryKey() id!: number;
  @Property({ type: 'text' }) text!: string;
}

// The young generation comes on top of the 256 MB.
if (getHeapStatistics().heap_size_limit > 512 * 2 ** 20) throw new Error('This app must run with a small heap');

await serveInProcess(async ({ clientUrl, adapter, folder, things = 0 }: Settings) => {
  const resources = [Tag, Post, Comment, Note, ...manyResources(things)];

  @Module({
    imports: [
      MikroOrmModule.forRoot({
        driver: PostgreSqlDriver,
        clientUrl,
        entities: [...resources, ...refineEntities],
        metadataProvider: ReflectMetadataProvider,
      }),
      RefineModule.forRoot({
        resources,
        postgres: { compiled: adapter === 'express' },
        auth: false,
        audit: true,
        live: true,
        health: true,
        idempotency: true,
        transactions: true,
        graphql: true,
        mcp: { writes: true },
        files: { folder },
      }),
    ],
  })
  class AppModule {}

  const server = adapter === 'express' ? new ExpressAdapter() : new FastifyAdapter();
  const app = await NestFactory.create(AppModule, server, { logger: ['warn', 'error'] });
  await app.get(MikroORM).schema.update();
  return app;
});
