import { Collection, type Ref } from '@mikro-orm/core';
import { Entity, Filter, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { type CanActivate, Injectable, UseGuards } from '@nestjs/common';
import { IsString } from 'class-validator';
import {
  Action,
  type ActionContext,
  anyOf,
  anyoneWhere,
  type CreateContext,
  FieldError,
  hasRole,
  isOwner,
  RefineField,
  RefineHooks,
  RefineResource,
  Relation,
  signedIn,
} from 'nestjs-refine';

const optional = () => ({ type: 'string', nullable: true }) as const;
const mine = anyOf(isOwner('ownerId'), hasRole('admin'));

@Entity()
@RefineResource({
  softDelete: true,
  access: { read: anyOf(anyoneWhere({ published: true }), mine), write: mine, purge: mine },
})
export class Album {
  @PrimaryKey() id!: number;
  @Property({ unique: true, ...optional() }) slug?: string;
  @Property({ default: false }) published!: boolean;
  @Property(optional()) @RefineField({ stamp: 'createdBy' }) ownerId?: string;
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date;

  @Property(optional())
  @RefineField({ name: 'cover', file: { maxBytes: 1_000, types: ['image/*'] } })
  coverId?: string;

  @Property(optional()) @RefineField({ file: true, read: isOwner('ownerId') }) contract?: string;
  @Property(optional()) @RefineField({ file: true, groups: ['admin'] }) report?: string;
  @Property(optional()) @RefineField({ file: true, writeOnly: true }) passport?: string;
  @Property({ ...optional(), lazy: true }) @RefineField({ file: true }) booklet?: string;
  @Property({ type: 'string[]', nullable: true }) @RefineField({ file: true }) scans?: string[];

  @OneToMany(() => Photo, (photo) => photo.album, { orphanRemoval: true })
  @Relation({ nested: true })
  photos = new Collection<Photo>(this);
}

@Entity()
@Filter({ name: 'listed', cond: { archived: false }, default: true })
@RefineResource({ access: signedIn })
export class Photo {
  @PrimaryKey() id!: number;
  @Property({ default: false }) archived!: boolean;
  @Property({ type: 'uuid' }) @RefineField({ file: { types: ['image/png'] } }) image!: string;
  @ManyToOne(() => Album, { ref: true, nullable: true, deleteRule: 'cascade' }) album?: Ref<Album>;
}

class SummaryDto {
  @IsString() title!: string;
}

@Entity()
@RefineResource({ access: signedIn, dto: { read: SummaryDto } })
export class Dossier {
  @PrimaryKey() id!: number;
  @Property() title!: string;
  @Property() @RefineField({ file: true }) source!: string;
}

class KeyGuard implements CanActivate {
  canActivate: CanActivate['canActivate'] = (context) =>
    context.switchToHttp().getRequest().headers['x-key'] === 'open';
}

@Entity()
@RefineResource({ decorators: [UseGuards(KeyGuard)] })
export class Vault {
  @PrimaryKey() id!: number;
  @Property() @RefineField({ file: true }) deed!: string;
}

class CoverInput {
  @IsString() file!: string;
}

@Injectable()
@RefineHooks(Album)
export class AlbumHooks {
  afterCreate({ input }: CreateContext<Album>) {
    if (input.slug === 'refused') throw new FieldError('slug', 'is refused');
  }

  @Action({ input: CoverInput })
  setCover({ record, input }: ActionContext<Album, CoverInput>) {
    record.coverId = input.file;
  }
}

export const resources = [Album, Photo, Dossier, Vault];
