import { expect, it } from 'vitest';
import {
  markChanged,
  markEmpty,
  markFlushed,
  markPartial,
  withoutChange,
} from '../../libs/refine/src/patches/orm-entity-state.js';
import { Author, Book, ormWithOneBook } from './books.js';

it('decides what a flush writes, and what the ORM loads', async () => {
  const em = (await ormWithOneBook()).em.fork();
  const author = await em.findOneOrFail(Author, 1);
  const flushed = async () => (await em.flush(), (await em.fork().findOneOrFail(Author, 1)).name);

  withoutChange(em, author, () => (author.name = 'Grace'));
  expect(await flushed()).toBe('Ada');
  // The ORM's own calls do not force a write.
  em.persist(em.assign(author, { name: 'Grace' }));
  expect(await flushed()).toBe('Ada');
  markChanged(author, 'name');
  expect(await flushed()).toBe('Grace');

  markEmpty(author.books);
  expect(await author.books.loadItems()).toEqual([]);
});

it('changes a collection without loading it, and takes that for written', async () => {
  const em = (await ormWithOneBook()).em.fork();
  const { books } = await em.findOneOrFail(Author, 1);
  markPartial(books, []);
  books.add(em.getReference(Book, 2));
  expect([books.isPartial(), books.isDirty(), books.getIdentifiers()]).toEqual([true, true, [2]]);
  markFlushed(books);
  expect(books.isDirty()).toBe(false);
});
