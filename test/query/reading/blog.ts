import { Collection } from '@mikro-orm/core';
import {
  Embeddable,
  Embedded,
  Entity,
  Enum,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryKey,
  Property,
} from '@mikro-orm/decorators/legacy';
import { Exclude } from 'class-transformer';
import { Filterable, RefineField, RefineResource, Searchable } from 'nestjs-refine';

@Embeddable()
export class Address {
  @Property({ type: 'string', nullable: true }) city?: string;
  @Property({ type: 'integer', nullable: true }) zip?: number;
  @Property({ type: 'string', nullable: true, hidden: true }) doorCode?: string;
}

@Entity()
@RefineResource({ filterable: 'all', sortable: 'all', relations: 'all' })
export class Author {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'string' }) @Searchable() name!: string;
  @Property({ type: 'integer', nullable: true }) age?: number;
  @Property({ type: 'string', nullable: true, hidden: true }) password?: string;
  @Property({ type: 'string', nullable: true }) @Exclude() token?: string;
  @Property({ type: 'string', nullable: true }) @Searchable() @RefineField({ groups: ['staff'] }) phone?: string;
  @OneToOne(() => Profile, 'author') profile?: object;
  @OneToMany(() => Post, 'author') posts = new Collection<Post>(this);
}

@Entity()
@RefineResource({ filterable: 'all', sortable: 'all', relations: 'all' })
export class Profile {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'string' }) bio!: string;
  @OneToOne(() => Author, { owner: true, inversedBy: 'profile' }) author!: Author;
}

@Entity()
@RefineResource({ filterable: 'all', sortable: 'all', relations: 'all', defaultSort: '-name' })
export class Category {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'string' }) name!: string;
  @ManyToOne(() => Category, { nullable: true }) parent?: Category;
  @OneToMany(() => Category, 'parent') children = new Collection<Category>(this);
}

@Entity()
@RefineResource({ filterable: 'all', sortable: 'all', relations: 'all' })
export class Tag {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'string' }) @Searchable() name!: string;
  @ManyToMany(() => Post, 'tags') posts = new Collection<Post>(this);
}

// prettier-ignore
export const TEXT_OPERATORS = [
  'contains', 'ncontains', 'containss', 'ncontainss', 'startswith', 'nstartswith', 'startswiths', 'nstartswiths',
  'endswith', 'nendswith', 'endswiths', 'nendswiths', 'containsi', 'ieq',
] as const;

@Entity()
@RefineResource({
  softDelete: true,
  filterable: [
    'subtitle',
    'status',
    'views',
    'price',
    'big',
    'rating',
    'published',
    'publishedAt',
    'day',
    'code',
    'labels',
    'config',
    'address',
    'stops',
    'author',
    'category',
    'tags',
    'comments',
  ],
  sortable: [
    'title',
    'subtitle',
    'status',
    'views',
    'price',
    'big',
    'rating',
    'published',
    'publishedAt',
    'day',
    'config',
    'address',
    'author',
    'category',
  ],
  searchable: ['title', 'subtitle', 'author', 'tags'],
  relations: 'all',
  scopes: {
    live: { description: 'Posts that readers see', where: { status: 'live' } },
    popular: {
      params: { least: { type: 'integer', default: 30 } },
      where: ({ least }) => ({ views: { gte: least as number } }),
      sort: '-views',
      include: ['author'],
    },
    by: {
      params: { names: { type: 'text', array: true } },
      where: ({ names }) => ({ author: { name: names as string[] } }),
    },
    noted: { where: { note: { nnull: true } } },
  },
  preloads: {
    people: { include: ['author', 'comments.author'] },
    best: { param: 'integer', include: (limit) => [{ path: 'comments', sort: '-likes', limit: limit as number }] },
  },
})
export class Post {
  @PrimaryKey({ type: 'integer' }) id!: number;

  @Property({ type: 'string' })
  @Filterable({
    operators: [
      'eq',
      'ne',
      'eqs',
      'nes',
      'in',
      'nin',
      'lt',
      'gt',
      'lte',
      'gte',
      'between',
      'nbetween',
      'null',
      'nnull',
      'match',
      'nmatch',
      ...TEXT_OPERATORS,
    ],
  })
  title!: string;

  @Property({ type: 'string', nullable: true }) @Filterable({ operators: ['eq', 'in'] }) slug?: string;
  @Property({ type: 'string', nullable: true }) subtitle?: string;
  @Property({ type: 'string', nullable: true }) note?: string;
  @Property({ type: 'text', nullable: true, lazy: true }) body?: string;
  @Enum({ type: 'string', items: ['draft', 'review', 'live'] }) status!: 'draft' | 'review' | 'live';
  @Property({ type: 'integer', nullable: true }) views?: number;
  @Property({ type: 'decimal', precision: 20, scale: 2, nullable: true }) price?: string;
  @Property({ type: 'bigint', nullable: true }) big?: bigint;
  @Property({ type: 'double', nullable: true }) rating?: number;
  @Property({ type: 'boolean', nullable: true }) published?: boolean;
  @Property({ type: 'datetime', length: 6, nullable: true }) publishedAt?: Date;
  @Property({ type: 'date', nullable: true }) day?: string;
  @Property({ type: 'uuid', nullable: true }) code?: string;
  @Property({ type: 'string[]', nullable: true }) labels?: string[];
  @Property({ type: 'json', nullable: true }) config?: object;
  @Embedded(() => Address, { nullable: true }) address?: Address;
  @Embedded(() => Address, { array: true, nullable: true }) stops?: Address[];
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date;
  @ManyToOne(() => Author, { nullable: true }) author?: Author;
  @ManyToOne(() => Category, { nullable: true }) category?: Category;
  @ManyToMany(() => Tag, 'posts', { owner: true }) tags = new Collection<Tag>(this);
  @OneToMany(() => Comment, 'post') comments = new Collection<Comment>(this);
}

@Entity()
@RefineResource({ filterable: 'all', sortable: 'all', relations: 'all', where: { spam: false } })
export class Comment {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'string' }) text!: string;
  @Property({ type: 'integer', nullable: true }) likes?: number;
  @Property({ type: 'boolean' }) spam!: boolean;
  @ManyToOne(() => Post) post!: Post;
  @ManyToOne(() => Author, { nullable: true }) author?: Author;
}

export const entities = [Address, Author, Profile, Category, Tag, Post, Comment];
export const resources = [Author, Profile, Category, Tag, Post, Comment];
