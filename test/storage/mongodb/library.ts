import { Collection } from '@mikro-orm/core';
import {
  Embeddable,
  Embedded,
  Entity,
  ManyToMany,
  ManyToOne,
  OneToMany,
  PrimaryKey,
  Property,
  SerializedPrimaryKey,
} from '@mikro-orm/decorators/legacy';
import { type MongoEntityManager, ObjectId } from '@mikro-orm/mongodb';
import { Filterable, RefineResource } from 'nestjs-refine';
import type { TestApp } from '../../support/index.js';

/** Leaves out the harness's adaptation of SQL fixtures. */
export const AS_WRITTEN = { discovery: {} };

export const collection = (app: TestApp, name: string) => (app.em() as MongoEntityManager).getCollection(name);

const open = { filterable: 'all', sortable: 'all', relations: 'all' } as const;

@Embeddable()
export class Place {
  @Property() city!: string;
  @Property({ nullable: true }) since?: Date;
}

@Entity()
@RefineResource(open)
export class Writer {
  @PrimaryKey() _id!: ObjectId;
  @SerializedPrimaryKey() id!: string;
  @Property() name!: string;
  @Property({ nullable: true, unique: true }) email?: string;
  @Embedded(() => Place, { object: true, nullable: true }) home?: Place;
  @OneToMany(() => Book, 'writer') books = new Collection<Book>(this);
}

@Entity()
@RefineResource(open)
export class Genre {
  @PrimaryKey() _id!: string;
  @SerializedPrimaryKey() id!: string;
  @ManyToMany(() => Book, 'genres') books = new Collection<Book>(this);
}

@Entity()
@RefineResource(open)
export class Shelf {
  @PrimaryKey({ fieldName: '_id' }) code!: string;
}

@Entity()
@RefineResource(open)
export class Book {
  @PrimaryKey() _id!: ObjectId;
  @SerializedPrimaryKey() id!: string;
  @Property() @Filterable({ operators: ['eq', 'ne', 'contains', 'endswith', 'match'] }) title!: string;
  @Property({ nullable: true }) weight?: number;
  @Property({ type: 'integer', default: 0 }) copies!: number;
  @Property({ type: 'decimal', precision: 30, scale: 2, nullable: true }) price?: string;
  @Property({ nullable: true }) extra?: object;
  @Property({ nullable: true }) scan?: ObjectId;
  @ManyToOne(() => Writer) writer!: Writer;
  @ManyToOne(() => Shelf, { nullable: true }) shelf?: Shelf;
  @ManyToMany(() => Genre, 'books', { owner: true }) genres = new Collection<Genre>(this);
}

@Entity()
@RefineResource(open)
export class Review {
  @PrimaryKey() _id!: ObjectId;
  @ManyToOne(() => Book, { deleteRule: 'cascade', index: true }) book!: Book;
  @ManyToOne(() => Writer, { nullable: true, createForeignKeyConstraint: false }) critic?: Writer;
}

export const LIBRARY = { entities: [Place], resources: [Writer, Genre, Shelf, Book, Review], orm: AS_WRITTEN };

export async function created(app: TestApp, path: string, body: object) {
  const answer = await app.post(path, body);
  if (answer.status !== 201) throw new Error(`${path} answered ${answer.text}`);
  return answer.body.data.id as string;
}
