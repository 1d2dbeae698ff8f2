import type { Ref } from '@mikro-orm/core';
import { Entity, ManyToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { Length } from 'class-validator';
import { Filterable, RefineField, RefineResource, Relation, Searchable, signedIn } from 'nestjs-refine';
import { Account } from './account.entity.js';
import { Post } from './post.entity.js';

// Only its owner sees a note: not even the admin does.
@Entity()
@RefineResource({
  icon: 'pushpin',
  defaultSort: '-id',
  owner: 'owner',
  access: { read: signedIn, write: signedIn, audit: signedIn },
})
export class Note {
  @PrimaryKey()
  id!: number;

  @Property({ type: 'text' })
  @Searchable()
  @Length(1, 2000)
  text!: string;

  @ManyToOne(() => Post, { ref: true, index: true, nullable: true, deleteRule: 'set null' })
  @Relation()
  @Filterable()
  post?: Ref<Post> | null;

  @ManyToOne(() => Account, { ref: true, index: true, deleteRule: 'cascade' })
  @Relation({ dependent: true }) // the admin may delete an account, and its notes with it
  @RefineField({ readOnly: true })
  owner!: Ref<Account>;
}
