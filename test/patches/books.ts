import { defineEntity, p } from '@mikro-orm/core';
import { MikroORM, type Options } from '@mikro-orm/libsql';
import { onTestFinished } from 'vitest';

export const Author = defineEntity({
  name: 'Author',
  properties: { id: p.integer().primary(), name: p.string(), books: () => p.oneToMany(Book).mappedBy('author') },
});
export const Book = defineEntity({
  name: 'Book',
  properties: { id: p.integer().primary(), author: () => p.manyToOne(Author) },
});

/** MikroORM without the module, in memory, with one author of one book. */
export async function ormWithOneBook(options: Partial<Options> = {}): Promise<MikroORM> {
  const orm = await MikroORM.init({ dbName: ':memory:', entities: [Author, Book], ...options });
  onTestFinished(() => orm.close());
  await orm.schema.create();
  await orm.em.fork().insert(Author, { id: 1, name: 'Ada' });
  await orm.em.fork().insert(Book, { id: 1, author: 1 });
  return orm;
}
