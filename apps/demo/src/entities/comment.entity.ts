import type { Opt, Ref } from '@mikro-orm/core';
import { Entity, ManyToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { Length } from 'class-validator';
import { Filterable, RefineField, RefineResource, Relation, Searchable, Sortable } from 'nestjs-refine';
import { Post } from './post.entity.js';

@Entity()
@RefineResource({ defaultSort: '-createdAt' })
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
