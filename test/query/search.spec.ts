import { Entity, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { FullTextType } from '@mikro-orm/postgresql';
import { IsString } from 'class-validator';
import { refineEntities, RefineResource, Searchable } from 'nestjs-refine';
import { beforeAll, expect, it } from 'vitest';
import { readerOf, useBlog } from './reading/rows.js';
import { dataOf, describeOnAdapters, useApp } from '../support/index.js';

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

@Entity()
@RefineResource()
class Town {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'string' }) @Searchable() name!: string;
}

@RefineResource({ store: 'documents' })
class Village {
  id!: string;
  @IsString() @Searchable() name!: string;
}

describeOnAdapters('search and accents', (adapter) => {
  const app = useApp({ adapter, resources: [Town, Village], entities: refineEntities });
  const apart = (text: string) => text.normalize('NFD');
  const MALAGAS = ['Málaga', apart('Málaga'), 'MALAGA', apart('MÁLAGA')];
  const LONG = 'é'.repeat(64);
  const NAMES = [
    ...MALAGAS,
    'Łódź',
    'Hải Phòng',
    'Αθήνα',
    'がく',
    apart('がく'),
    'かく',
    apart('서울'),
    'a.(b)[c]{2}|^$*+?-',
    LONG,
  ];
  beforeAll(async () => {
    for (const path of ['/towns', '/villages'])
      await dataOf(
        app.post(
          `${path}/batch`,
          NAMES.map((name) => ({ name })),
        ),
      );
  });

  it.each([
    ['malaga', MALAGAS],
    ['MÁLAGA', MALAGAS],
    [apart('málaga'), MALAGAS],
    ['lodz', ['Łódź']],
    ['hai phong', ['Hải Phòng']],
    ['ΑΘΗΝΑ', ['Αθήνα']],
    ['がく', ['がく', apart('がく')]],
    ['かく', ['かく']],
    ['서울', [apart('서울')]],
    ['.(b)[c]{2}|^$*+?-', ['a.(b)[c]{2}|^$*+?-']],
    ['e'.repeat(64), [LONG]],
    ['e'.repeat(2000), []],
    ['m.laga', []],
  ])('finds every spelling of a word (%#)', async (words, expected) => {
    for (const path of ['/towns', '/villages']) {
      const found = await dataOf(app.get(`${path}?sort=id&q=${encodeURIComponent(words)}`));
      expect(found.map(({ name }) => name)).toEqual(expected);
    }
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
