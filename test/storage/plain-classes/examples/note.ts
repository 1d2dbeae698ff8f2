import { Type } from 'class-transformer';
import { IsBoolean, IsDate, IsInt, IsOptional, IsString, MinLength } from 'class-validator';
import { RefineResource } from 'nestjs-refine';

export class Place {
  @IsString() city!: string;
  @IsOptional() @IsInt() floor?: number;
}

@RefineResource({ store: 'documents', filterable: 'all', sortable: 'all', searchable: ['title', 'place'] })
export class Note {
  id!: string;
  @MinLength(3) title!: string;
  @IsInt() stars: number = 0;
  @IsBoolean() done: boolean = false;
  @IsOptional() @IsDate() dueAt?: Date;
  @IsString({ each: true }) labels: string[] = [];
  @IsOptional() @Type(() => Place) place?: Place;
}
