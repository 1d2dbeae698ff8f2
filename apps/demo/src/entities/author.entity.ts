import { Collection, type Ref } from '@mikro-orm/core';
import { Entity, OneToMany, OneToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { IsEmail, IsNotEmpty } from 'class-validator';
import { Filterable, RefineField, RefineResource, Relation, Searchable, Sortable } from 'nestjs-refine';
import { Post } from './post.entity.js';
import { Profile } from './profile.entity.js';

@Entity()
@RefineResource({ icon: 'team', defaultSort: 'name' })
export class Author {
  @PrimaryKey()
  id!: number;

  @Property({ length: 100 })
  @Filterable()
  @Sortable()
  @Searchable()
  @IsNotEmpty()
  name!: string;

  @Property({ unique: true })
  @Filterable()
  @Searchable()
  @IsEmail()
  email!: string;

  @Property({ type: 'string', nullable: true })
  @RefineField({ file: { maxBytes: 2 * 1024 * 1024, types: ['image/png', 'image/jpeg', 'image/webp', 'image/gif'] } })
  avatar?: string | null;

  @OneToOne(() => Profile, (profile) => profile.author, { ref: true, nullable: true })
  @Relation()
  profile?: Ref<Profile> | null;

  @OneToMany(() => Post, (post) => post.author)
  @Relation()
  @Filterable()
  posts = new Collection<Post>(this);
}
