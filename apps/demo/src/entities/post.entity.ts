import { Collection, type Opt, type Ref } from '@mikro-orm/core';
import { Entity, Enum, ManyToMany, ManyToOne, OneToMany, Property } from '@mikro-orm/decorators/legacy';
import { IsOptional, Matches, MinLength } from 'class-validator';
import {
  anyOf,
  anyoneWhere,
  Filterable,
  RefineBaseEntity,
  RefineField,
  RefineResource,
  Relation,
  Searchable,
  Sortable,
} from 'nestjs-refine';
import { defaultAccess, staff } from '../auth/access.js';
import { Author } from './author.entity.js';
import { Category } from './category.entity.js';
import { Comment } from './comment.entity.js';
import { Tag } from './tag.entity.js';

/** Where a post stands with the editors. Whether readers see it is `published`. */
export enum PostStatus {
  Draft = 'draft',
  Review = 'review',
  Approved = 'approved',
}

// RefineBaseEntity brings id, createdAt, updatedAt and deletedAt, which switches soft delete on.
@Entity()
@RefineResource({
  icon: 'file-text',
  defaultSort: '-id',
  filterable: ['createdAt'],
  sortable: ['createdAt', 'updatedAt'],
  access: { ...defaultAccess, read: anyOf(anyoneWhere({ published: true }), staff) },
})
export class Post extends RefineBaseEntity {
  @Property({ length: 200 })
  @Filterable()
  @Sortable()
  @Searchable()
  @MinLength(3)
  title!: string;

  @Property({ length: 200, unique: true })
  @Filterable()
  @RefineField({ form: { help: 'A new post that has none gets one from its title.' } })
  @IsOptional()
  @Matches(/^[a-z0-9]+(-[a-z0-9]+)*$/, { message: 'must be lower-case words joined by hyphens' })
  slug!: string;

  @Property({ type: 'text', default: '' })
  @Searchable()
  content!: Opt<string>;

  @Enum({ items: () => PostStatus, default: PostStatus.Draft })
  @Filterable()
  @Sortable()
  status!: Opt<PostStatus>;

  @Property({ type: 'boolean', default: false })
  @Filterable()
  published!: Opt<boolean>;

  @Property({ type: 'integer', default: 0 })
  @Filterable()
  @Sortable()
  @RefineField({ readOnly: true })
  views!: Opt<number>;

  @ManyToOne(() => Author, { ref: true, index: true })
  @Relation()
  @Filterable()
  @Sortable()
  author!: Ref<Author>;

  @ManyToOne(() => Category, { ref: true, index: true, nullable: true })
  @Relation()
  @Filterable()
  @Sortable()
  category?: Ref<Category> | null;

  @ManyToMany(() => Tag)
  @Relation({ maxItems: 5 })
  @Filterable()
  tags = new Collection<Tag>(this);

  @OneToMany(() => Comment, (comment) => comment.post)
  @Relation()
  @Filterable()
  comments = new Collection<Comment>(this);
}
