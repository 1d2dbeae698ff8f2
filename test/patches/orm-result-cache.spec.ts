import { expect, it } from 'vitest';
import { allowResultCacheBypass, withoutResultCache } from '../../libs/refine/src/patches/orm-result-cache.js';
import { Author, Book, ormWithOneBook } from './books.js';

it('keeps from the global cache the relations that `cache: false` does not', async () => {
  const orm = await ormWithOneBook({ resultCache: { global: 600_000 } });
  const options = { cache: false, populate: ['author'], strategy: 'select-in' } as const;
  const name = async () => (await orm.em.fork().findOneOrFail(Book, 1, options)).author.name;
  await name();
  await orm.em.fork().nativeUpdate(Author, 1, { name: 'Grace' });
  expect(await name()).toBe('Ada');

  allowResultCacheBypass(orm);
  expect(await withoutResultCache(name)).toBe('Grace');
  expect(await name()).toBe('Ada');
});
