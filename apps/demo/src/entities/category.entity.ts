import { Collection, type Ref } from '@mikro-orm/core';
import { Entity, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { IsNotEmpty } from 'class-validator';
import { Filterable, RefineResource, Relation, Searchable, Sortable } from 'nestjs-refine';

@Entity()
@RefineResource({ icon: 'folder', defaultSort: 'name' })
export class Category {
  @PrimaryKey()
  id!: number;

  @Property({ length: 100 })
  @Filterable()
  @Sortable()
  @Searchable()
  @IsNotEmpty()
  name!: string;

  @ManyToOne(() => Category, { ref: true, index: true, nullable: true })
  @Relation()
  @Filterable()
  parent?: Ref<Category> | null;

  @OneToMany(() => Category, (category) => category.parent)
  @Relation()
  children = new Collection<Category>(this);
}
