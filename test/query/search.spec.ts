import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { FullTextType } from '@mikro-orm/postgresql';
import { RefineResource, Searchable } from 'nestjs-refine';
import { beforeAll, expect, it } from 'vitest';
import { readerOf, useBlog } from './reading/rows.js';
import { describeOnAdapters, useApp } from '../support/index.js';

@Entity()
@RefineResource()
class Article {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'string' }) @Searchable() title!: string;
  @Property({ type: new FullTextType('english') }) @Searchable() words!: string;
}

describeOnAdapters('search', (adapter) => {
  const { body, ids, refusal } = useBlog(adapter, { refine: { caseSensitiveContains: true } });

  it.each([
    ['ALPHA', [1, 2]],
    ['light alpha', [1]],
    ['alpha nothing', []],
    ['élan', [4]],
    ['ada', [1, 2]],
    ['ada NEWS', [1]],
    ['%', [3]],
    ['_', [3]],
    ['\\', [3]],
    ["what's ??", [5]],
    ['kept', []],
    ['quiet', []],
    [' ', [1, 2, 3, 4, 5]],
  ])('finds every word of %j in some searchable field', async (words, expected) => {
    expect(await ids(`/posts?q=${encodeURIComponent(words)}`)).toEqual(expected);
  });

  it('counts a row once, however many related rows match', async () => {
    expect((await body('/posts?q=e&id=1')).total).toBe(1);
  });

  it('refuses a search that has nowhere to look', async () => {
    expect(await refusal('/categories?q=x')).toContain('no searchable field');
    expect(await refusal('/posts?q=%00')).toContain('NUL');
  });

  it('gives contains, and nothing else, an exact case by option', async () => {
    expect(await ids('/posts?filter[title][contains]=Alp')).toEqual([1]);
    expect(await ids('/posts?filter[title][ncontains]=Alp')).toEqual([2, 3, 4, 5]);
    expect(await ids('/posts?filter[title][containsi]=Alp')).toEqual([1, 2]);
  });
});

describeOnAdapters('search in a tsvector', (adapter) => {
  const app = useApp({ adapter, entities: [Article] });
  const { data, ids } = readerOf(app);
  beforeAll(() =>
    app.db.insert(
      Article,
      { title: 'Sport', words: 'The dogs were running home' },
      { title: 'Food', words: 'A dog eats' },
    ),
  );

  it.each([
    ['dog', [1, 2]],
    ['runs', [1]],
    ['dog food', [2]],
    ['the dog', [1, 2]],
    ['unning', []],
    ["cat:* | !'(", []],
  ])('searches a tsvector for %j in its language', async (words, expected) => {
    expect(await ids(`/articles?q=${encodeURIComponent(words)}`)).toEqual(expected);
  });

  it('does not show the tsvector', async () => {
    expect(await data('/articles/2')).toEqual({ id: 2, title: 'Food' });
  });
});
