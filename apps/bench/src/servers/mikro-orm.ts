// The blog as MikroORM entities, for this module and for the hand-written controller.
import 'reflect-metadata';
import { Collection, type Opt, type Options, type Ref } from '@mikro-orm/core';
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
import type { DynamicModule } from '@nestjs/common';
import { Min, MinLength } from 'class-validator';
import { POOL, readSettings } from './serve.js';

@Entity({ tableName: 'authors' })
export class Author {
  @PrimaryKey() id!: number;
  @Property() name!: string;
  @Property() email!: string;
}

@Entity({ tableName: 'tags' })
export class Tag {
  @PrimaryKey() id!: number;
  @Property() name!: string;
}

@Entity({ tableName: 'posts' })
export class Post {
  @PrimaryKey() id!: number;
  @Property() @MinLength(3) title!: string;
  @Property({ type: 'text' }) body!: string;
  @Property() site!: number;
  @Property() @Min(0) views!: number;
  @Property() published!: boolean;
  @Property({ type: 'datetime', defaultRaw: 'now()' }) createdAt!: Opt<Date>;
  @ManyToOne(() => Author, { ref: true }) author!: Ref<Author>;
  @ManyToMany({ entity: () => Tag, pivotTable: 'posts_tags' }) tags = new Collection<Tag>(this);
  @OneToMany(() => Comment, 'post') comments = new Collection<Comment>(this);
}

@Entity({ tableName: 'comments' })
export class Comment {
  @PrimaryKey() id!: number;
  @Property({ type: 'text' }) body!: string;
  @ManyToOne(() => Post, { ref: true }) post!: Ref<Post>;
}

export function ormModule(
  entities: Options['entities'] = [Author, Tag, Post, Comment],
): DynamicModule | Promise<DynamicModule> {
  return MikroOrmModule.forRoot({
    driver: PostgreSqlDriver,
    clientUrl: readSettings().url,
    metadataProvider: ReflectMetadataProvider,
    pool: POOL,
    entities,
  });
}
