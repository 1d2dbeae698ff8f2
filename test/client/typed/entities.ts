import { Collection } from '@mikro-orm/core';
import {
  Embeddable,
  Embedded,
  Entity,
  Enum,
  ManyToMany,
  ManyToOne,
  OneToMany,
  OneToOne,
  PrimaryKey,
  Property,
} from '@mikro-orm/decorators/legacy';
import { StreamableFile } from '@nestjs/common';
import { IsInt, IsNumber, IsOptional, IsString } from 'class-validator';
import {
  Action,
  type ActionContext,
  anyone,
  Filterable,
  hasRole,
  RefineField,
  RefineHooks,
  RefineResource,
  Relation,
  Searchable,
  signedIn,
  Sortable,
} from 'nestjs-refine';

const access = { read: anyone, write: signedIn, restore: signedIn, purge: signedIn, audit: signedIn };

@Embeddable()
export class Address {
  @Property() @Filterable() @Sortable() city!: string;
  @Property({ type: 'string', nullable: true }) street?: string | null;
}

@Entity()
@RefineResource({ access, naming: 'snake_case' })
export class Writer {
  @PrimaryKey() id!: number;
  @Property() @Filterable() @Sortable() fullName!: string;
  @Property({ type: 'string', nullable: true }) @RefineField({ read: hasRole('admin') }) @Filterable() email?: string;
  @Property({ type: 'string', nullable: true }) @RefineField({ writeOnly: true }) password?: string;
  @Property({ type: 'string', nullable: true, hidden: true }) secretNote?: string;
  @Property({ type: 'string', nullable: true }) @RefineField({ file: true }) portrait?: string;
  /** It has the name of an operator. */
  @Property({ type: 'string', nullable: true }) @Filterable() match?: string;
  @Embedded(() => Address, { nullable: true }) address?: Address;
  @OneToMany(() => Book, (book) => book.writer) @Relation() @Filterable() books = new Collection<Book>(this);
  @OneToOne(() => Vault, (vault) => vault.writer) @Relation() vault?: object;
}

@Entity()
@RefineResource({ access: hasRole('admin') })
export class Vault {
  @PrimaryKey() id!: number;
  @Property() combination!: string;
  @OneToOne(() => Writer) writer!: Writer;
}

@Entity()
@RefineResource({ access, pagination: false })
export class Genre {
  @PrimaryKey() code!: string;
  @Property() @RefineField({ name: "label (it's shown)" }) @Filterable() @Sortable() label!: string;
}

@Entity()
@RefineResource({
  access,
  softDelete: true,
  limits: { pageSize: 20 },
  scopes: {
    onSale: { where: { status: 'on sale' } },
    long: { params: { least: 'integer' }, where: ({ least }) => ({ pages: { gte: least as number } }) },
  },
})
export class Book {
  @PrimaryKey() id!: number;
  @Property() @Filterable() @Sortable() @Searchable() title!: string;
  @Enum({ items: ['draft', 'on sale'], default: 'draft' }) @Filterable({ operators: ['eq', 'in'] }) status!: string;
  @Property({ default: 100 }) @Filterable() @Sortable() pages!: number;
  @Property({ type: 'decimal', precision: 8, scale: 2, nullable: true }) @Filterable() price?: string;
  @Property({ type: 'datetime', nullable: true }) @Filterable() @Sortable() printedAt?: Date;
  @Property({ type: 'string', nullable: true }) @RefineField({ immutable: true }) isbn?: string;
  @Property({ type: 'text', nullable: true, lazy: true }) text?: string;
  @Property({ type: 'json', nullable: true }) @Filterable() extra?: object;
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date;
  @ManyToOne(() => Writer) @Relation() @Filterable() @Sortable() writer!: Writer;
  @ManyToMany(() => Genre) @Relation() @Filterable() genres = new Collection<Genre>(this);

  @OneToMany(() => Chapter, (chapter) => chapter.book, { orphanRemoval: true })
  @Relation({ nested: true, fields: ['heading'] })
  chapters = new Collection<Chapter>(this);
}

/** A part of its book, with no routes of its own. */
@Entity()
export class Chapter {
  @PrimaryKey() id!: number;
  @Property() @Filterable() @Sortable() heading!: string;
  @ManyToOne(() => Book) book!: Book;
}

class Euros {
  @IsNumber() euros!: number;
}

class FareSummary {
  @IsInt() cents!: number;
}

/** Its name could make the client pass for a promise. */
@Entity({ tableName: 'fare' })
@RefineResource({
  name: 'then',
  access,
  operations: ['list', 'read', 'create'],
  dto: {
    create: { type: Euros, toEntity: ({ euros = 0 }: Partial<Euros>) => ({ cents: euros * 100 }) },
    read: { type: Euros, fromEntity: ({ cents }) => ({ euros: cents / 100 }) },
    list: FareSummary,
  },
})
export class Fare {
  @PrimaryKey() id!: number;
  @Property() cents!: number;
}

/** Its types would have the name of a global, and its relations include each other. */
@Entity()
@RefineResource({ name: 'dates', access })
export class Reading {
  @PrimaryKey() id!: number;
  @Property({ type: 'date' }) @Filterable() day!: string;
  @ManyToOne(() => Writer) @Relation({ include: true, fields: ['fullName'] }) host!: Writer;
  @ManyToOne(() => Reading, { nullable: true }) @Relation({ include: true }) previous?: Reading;
}

class Reprint {
  @IsInt() pages!: number;
}

class Search {
  @IsString() @IsOptional() word?: string;
}

class Hit {
  @IsString() word!: string;
  @IsInt() times!: number;
}

@RefineHooks(Book)
export class BookActions {
  @Action({ input: Reprint })
  reprint({ record, input }: ActionContext<Book, Reprint>) {
    record.pages = input.pages;
  }

  @Action({ on: 'collection', method: 'GET', input: Search, output: [Hit], access: anyone })
  findWord({ input }: ActionContext<Book, Search>) {
    return [{ word: input.word ?? 'the', times: 2 }];
  }

  @Action({ method: 'GET', access: anyone })
  cover({ record }: ActionContext<Book>) {
    return new StreamableFile(Buffer.from(record.title), { type: 'text/plain' });
  }
}

export const resources = [Writer, Vault, Genre, Book, Fare, Reading];
export const entities = [...resources, Chapter, Address];
