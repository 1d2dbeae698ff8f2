// The same tables as TypeORM entities, which both peer libraries need.
import 'reflect-metadata';
import {
  Column,
  DataSource,
  Entity,
  JoinColumn,
  JoinTable,
  ManyToMany,
  ManyToOne,
  PrimaryGeneratedColumn,
} from 'typeorm';
import { POOL, readSettings } from './serve.js';

@Entity('authors')
class Author {
  @PrimaryGeneratedColumn() id!: number;
  @Column() name!: string;
  @Column() email!: string;
}

@Entity('tags')
class Tag {
  @PrimaryGeneratedColumn() id!: number;
  @Column() name!: string;
}

@Entity('posts')
export class Post {
  @PrimaryGeneratedColumn() id!: number;
  @Column() title!: string;
  @Column('text') body!: string;
  @Column() site!: number;
  @Column() views!: number;
  @Column() published!: boolean;
  @Column({ name: 'created_at', type: 'timestamptz', default: () => 'now()' }) createdAt!: Date;
  @Column({ name: 'author_id' }) authorId!: number;
  @ManyToOne(() => Author) @JoinColumn({ name: 'author_id' }) author!: Author;

  @ManyToMany(() => Tag)
  @JoinTable({ name: 'posts_tags', joinColumn: { name: 'post_id' }, inverseJoinColumn: { name: 'tag_id' } })
  tags!: Tag[];
}

const source = new DataSource({
  type: 'postgres',
  url: readSettings().url,
  entities: [Author, Tag, Post],
  extra: POOL,
});
export const posts = (await source.initialize()).getRepository(Post);
