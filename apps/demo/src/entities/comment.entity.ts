import type { Opt, Ref } from '@mikro-orm/core';
import { Entity, ManyToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { Length } from 'class-validator';
import {
  anyOf,
  anyoneWhere,
  Filterable,
  RefineField,
  RefineResource,
  Relation,
  Searchable,
  signedIn,
  Sortable,
} from 'nestjs-refine';
import { defaultAccess, staff } from '../auth/access.js';
import { Post } from './post.entity.js';

@Entity()
@RefineResource({
  icon: 'comment',
  defaultSort: '-createdAt',
  access: { ...defaultAccess, read: anyOf(anyoneWhere({ post: { published: true } }), staff), create: signedIn },
})
export class Comment {
  @PrimaryKey()
  id!: number;

  @ManyToOne(() => Post, { ref: true, index: true, deleteRule: 'cascade' })
  @Relation()
  @Filterable()
  @RefineField({ immutable: true })
  post!: Ref<Post>;

  @Property({ type: 'text' })
  @Searchable()
  @Length(1, 2000)
  text!: string;

  @Property({ type: 'datetime', defaultRaw: 'now()' })
  @Filterable()
  @Sortable()
  @RefineField({ readOnly: true })
  createdAt!: Opt<Date>;
}
