import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { IsNotEmpty } from 'class-validator';
import { Filterable, RefineResource, Searchable, Sortable } from 'nestjs-refine';

@Entity()
@RefineResource({ icon: 'tag', defaultSort: 'name' })
export class Tag {
  @PrimaryKey()
  id!: number;

  @Property({ length: 50, unique: true })
  @Filterable()
  @Sortable()
  @Searchable()
  @IsNotEmpty()
  name!: string;
}
