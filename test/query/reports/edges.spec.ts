import { Collection } from '@mikro-orm/core';
import { Entity, Formula, ManyToMany, ManyToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { type OutputList, RefineHooks, RefineResource, Relation } from 'nestjs-refine';
import { beforeAll, describe, expect, it } from 'vitest';
import { dataOf, useApp } from '../../support/index.js';

const open = { filterable: 'all' } as const;

@Entity()
@RefineResource(open)
class Topic {
  @PrimaryKey() id!: number;
  @Property() name!: string;
}

/** Its key has two parts, and its routes are off. */
@Entity()
@RefineResource({ ...open, operations: ['create'] })
class Shelf {
  @PrimaryKey() aisle!: number;
  @PrimaryKey() level!: number;
  @Property() name!: string;
}

@Entity()
@RefineResource(open)
class Author {
  @PrimaryKey() id!: number;
  @Formula((columns) => `coalesce(${columns.id}, 0) * 10`) rank!: number;
}

@Entity()
@RefineResource(open)
class Book {
  @PrimaryKey() id!: number;
  @Property() title!: string;
  @ManyToOne(() => Shelf, { nullable: true }) shelf?: Shelf;
  @ManyToMany(() => Author) @Relation() authors = new Collection<Author>(this);
  @ManyToMany(() => Topic) @Relation() topics = new Collection<Topic>(this);
}

/** It has no key, and each row twice. */
@Entity({ expression: 'select id as book_id from book union all select id from book' })
@RefineResource(open)
class Printing {
  @ManyToOne(() => Book) @Relation() book!: Book;
}

@RefineHooks(Topic)
class TopicHooks {
  afterList({ data }: OutputList) {
    for (const topic of data) if (topic.name === 'secret') topic.name = '***';
  }
}

@RefineHooks(Book)
class BookHooks {
  afterList({ data }: OutputList) {
    for (const book of data) if (book.title === 'ANON' && book.authors) book.authors = [];
  }
}

describe('reports on unusual entities', () => {
  const app = useApp({ entities: [Topic, Shelf, Author, Book, Printing], providers: [TopicHooks, BookHooks] });
  const report = (query: string, resource = 'books') => dataOf(app.get(`/${resource}/aggregate?${query}`));
  const refusal = async (query: string) => (await app.get(`/books/aggregate?${query}`)).body.message;

  beforeAll(async () => {
    await app.db.insert(Topic, { id: 1, name: 'plain' }, { id: 2, name: 'secret' });
    await app.db.insert(Shelf, { aisle: 1, level: 11, name: 'low' }, { aisle: 11, level: 1, name: 'high' });
    await app.db.insert(Author, { id: 1 }, { id: 2 });
    await app.db.insert(
      Book,
      { id: 1, title: 'anon', shelf: [1, 11], authors: [1, 2], topics: [1] },
      { id: 2, title: 'anon ', shelf: [11, 1], topics: [1, 2] },
      { id: 3, title: 'ANON', shelf: [11, 1], authors: [1] },
      { id: 4, title: 'anon' },
    );
  });

  it('count distinct composite keys, and texts by their exact spelling', async () => {
    expect(await report('metrics=distinct:shelf,distinct:title')).toEqual([
      { group: {}, distinct: { shelf: 2, title: 3 } },
    ]);
  });

  it('give no value of a formula for a related record that is not there', async () => {
    expect(await report('groupBy=authors.rank&filter[id][ne]=3')).toEqual([
      { group: { 'authors.rank': 10 }, count: 1 },
      { group: { 'authors.rank': 20 }, count: 1 },
      { group: { 'authors.rank': null }, count: 2 },
    ]);
  });

  it('count each row of a view with no key', async () => {
    expect(await report('groupBy=book.topics&sort=-count&limit=2', 'printings')).toEqual([
      { group: { 'book.topics': 1 }, count: 4 },
      { group: { 'book.topics': null }, count: 4 },
    ]);
  });

  it('give labels as the read hooks show them', async () => {
    const groups = await report('groupBy=topics&labels=true');
    expect(groups.map(({ labels }) => labels.topics)).toEqual(['plain', '***', null]);
  });

  it('give no label of a record that no include and no route shows', async () => {
    const groups = await report('groupBy=shelf&labels=true&sort=-count&limit=1');
    expect(groups).toEqual([{ group: { shelf: expect.any(String) }, labels: { shelf: null }, count: 2 }]);
  });

  it.each(['groupBy=topics.name', 'having[distinct:topics.name][gt]=1', 'groupBy=authors'])(
    'refuse %s, of which the hooks hide a part',
    async (query) => {
      expect(await refusal(query)).toMatch(/is not shown as it is stored/);
    },
  );
});
