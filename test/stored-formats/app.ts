import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { Type } from 'class-transformer';
import { IsDate, IsInt, IsString } from 'class-validator';
import { type FilesOptions, refineEntities, RefineField, RefineResource, signedIn } from 'nestjs-refine';
import type { AppOptions } from '../support/index.js';

const access = { read: signedIn, write: signedIn, audit: signedIn };

@Entity()
@RefineResource({ access, sortable: 'all' })
export class Invoice {
  @PrimaryKey() id!: number;
  @Property({ type: 'text' }) title!: string;
  @Property({ type: 'decimal', precision: 20, scale: 2 }) total!: string;
  @Property({ type: 'datetime', length: 3 }) sentAt!: Date;
  @Property({ type: 'json', nullable: true }) terms?: object;
  @Property({ type: 'text', nullable: true }) @RefineField({ file: true }) scan?: string;
}

class Room {
  @IsString() name!: string;
}

@RefineResource({ access, store: 'documents', filterable: 'all', sortable: 'all' })
export class Meeting {
  @IsInt() seats!: number;
  @IsDate() startsAt!: Date;
  @Type(() => Room) rooms!: Room[];
}

/** The app that wrote the fixtures. Its secret is part of them, as it signs the captcha's challenges. */
export const SECRET = 'the secret under which the stored formats were written';

export function appOptions(files: FilesOptions): AppOptions {
  const login = { check: () => ({ sub: 'ada', roles: ['clerk'] }), captcha: { cost: 1 } };
  return {
    entities: [Invoice, ...refineEntities],
    refine: {
      resources: [Invoice, Meeting],
      auth: { jwt: { secret: SECRET }, login },
      audit: true,
      idempotency: true,
      files,
    },
  };
}
