import 'reflect-metadata';
import { Type } from 'class-transformer';
import { IsBoolean, IsInt, IsString, MaxLength, Min, MinLength, ValidateNested } from 'class-validator';

class AuthorLink {
  @IsInt() id!: number;
}

/** What the peers validate: the same as this module derives from the entity. */
export class NewPostDto {
  @IsString() @MinLength(3) @MaxLength(255) title!: string;
  @IsString() body!: string;
  @IsInt() site!: number;
  @IsInt() @Min(0) views!: number;
  @IsBoolean() published!: boolean;
  @ValidateNested() @Type(() => AuthorLink) author!: AuthorLink;
}

export class TitleDto {
  @IsString() @MinLength(3) @MaxLength(255) title!: string;
}

export class PostEditDto extends TitleDto {
  @IsInt() id!: number;
}
