import type { Ref } from '@mikro-orm/core';
import { Entity, OneToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { IsUrl, MaxLength } from 'class-validator';
import { Filterable, RefineResource, Relation, Searchable } from 'nestjs-refine';
import { Author } from './author.entity.js';

@Entity()
@RefineResource({ icon: 'idcard' })
export class Profile {
  @PrimaryKey()
  id!: number;

  @OneToOne(() => Author, { ref: true, deleteRule: 'cascade' })
  @Relation()
  @Filterable()
  author!: Ref<Author>;

  @Property({ type: 'text' })
  @Searchable()
  @MaxLength(2000)
  bio!: string;

  @Property({ type: 'string', nullable: true })
  @IsUrl()
  website?: string | null;
}
