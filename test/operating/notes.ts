import { Entity, PrimaryKey } from '@mikro-orm/decorators/legacy';
import { RefineResource } from 'nestjs-refine';

@Entity()
@RefineResource()
export class Note {
  @PrimaryKey() id!: number;
}
