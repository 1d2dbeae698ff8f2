import type { Opt } from '@mikro-orm/core';
import { Entity, Enum, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { Transform } from 'class-transformer';
import { IsEmail, IsNotEmpty, IsOptional, MinLength } from 'class-validator';
import { anyOf, Filterable, isOwner, RefineField, RefineResource, Searchable, Sortable } from 'nestjs-refine';
import { admin } from '../auth/access.js';

export enum Role {
  Admin = 'admin',
  Editor = 'editor',
  Reader = 'reader',
}

@Entity()
@RefineResource({ icon: 'user', access: { read: anyOf(admin, isOwner('id')), write: admin, audit: admin } })
export class Account {
  @PrimaryKey()
  id!: number;

  @Property({ length: 100 })
  @Sortable()
  @Searchable()
  @IsNotEmpty()
  name!: string;

  @Property({ unique: true })
  @Filterable()
  @Searchable()
  @Transform(({ value }) => (typeof value === 'string' ? value.trim().toLowerCase() : value))
  @IsEmail()
  email!: string;

  @Enum({ items: () => Role, default: Role.Reader })
  @Filterable()
  role!: Opt<Role>;

  // Not a column: the hooks in auth/accounts.ts hash it.
  @RefineField({ writeOnly: true })
  @IsOptional()
  @MinLength(10)
  password?: string;

  @Property({ hidden: true })
  passwordHash!: string;
}
