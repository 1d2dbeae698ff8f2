import { expect, it } from 'vitest';
import { markChanged, markEmpty, withoutChange } from '../../libs/refine/src/patches/orm-entity-state.js';
import { Author, ormWithOneBook } from './books.js';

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
