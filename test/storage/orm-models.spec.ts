import { EntityManager } from '@mikro-orm/core';
import { Entity, Filter, ManyToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import type { SqlEntityManager } from '@mikro-orm/sql';
import { Controller, Get, Inject } from '@nestjs/common';
import { type CheckedQuery, Filterable, RefineQuery, RefineResource } from 'nestjs-refine';
import { beforeAll, expect, it } from 'vitest';
import { idsOf, insert, readerOf } from '../query/reading/rows.js';
import { DATABASE, describeOnAdapters, startApp, useApp } from '../support/index.js';

@Entity()
@Filter({ name: 'open', cond: { open: true }, default: true })
@RefineResource()
class Branch {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'string' }) name!: string;
  @Property({ type: 'boolean' }) open!: boolean;
}

@Entity()
@Filter({ name: 'held', cond: { withdrawn: false }, default: true })
@RefineResource({ relations: 'all' })
class Book {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'string' }) @Filterable({ operators: ['eq', 'contains'] }) title!: string;
  @Property({ type: 'boolean' }) withdrawn!: boolean;
  @ManyToOne(() => Branch, { nullable: true }) branch?: Branch;
}

const schema = DATABASE === 'postgres' ? 'people' : undefined;

@Entity({ schema, discriminatorColumn: 'kind', discriminatorValue: 'member' })
class Member {
  @PrimaryKey({ type: 'integer' }) id!: number;
}

@Entity({ schema, discriminatorValue: 'librarian' })
@RefineResource()
class Librarian extends Member {}

@Controller('built')
class BuiltController {
  constructor(@Inject(EntityManager) private readonly em: SqlEntityManager) {}

  @Get()
  list(@RefineQuery(Book) query: CheckedQuery<Book>) {
    return query.applyTo(this.em.fork().createQueryBuilder(Book, 'b')).getResultList();
  }
}

describeOnAdapters('a model with ORM filters', (adapter) => {
  const app = useApp({
    adapter,
    resources: [Branch, Book],
    controllers: [BuiltController],
  });
  const { body, refusal } = readerOf(app);
  beforeAll(async () => {
    await insert(app, Branch, [
      { id: 1, name: 'North', open: true },
      { id: 2, name: 'Shut', open: false },
    ]);
    await insert(app, Book, [
      { id: 1, title: 'Emma', withdrawn: false, branch: 1 },
      { id: 2, title: 'Kim', withdrawn: true, branch: 1 },
      { id: 3, title: 'Nana', withdrawn: false, branch: 2 },
    ]);
  });

  it('keeps filtered rows out of a QueryBuilder', async () => {
    expect(idsOf(await body('/built'))).toEqual([1, 3]);
    expect(idsOf(await body("/built?where=title == 'Kim' or title == 'Nana'"))).toEqual([3]);
  });

  it('keeps filtered rows out of its joins', async () => {
    const books = await body('/built?include=branch');
    expect(books.map(({ branch }: Book) => branch?.name)).toEqual(['North', undefined]);
  });

  it('lists the allowed operators, and guesses only at a misspelt one', async () => {
    expect(await refusal('/books?filter[title][ne]=a')).toContain('not allowed on "title". Choose from: eq');
    expect(await refusal('/books?filter[title][contians]=a')).toContain('Did you mean "contains"?');
  });
});

describeOnAdapters('a subclass', (adapter) => {
  const app = useApp({ adapter, entities: [Member], resources: [Librarian] });

  it('is served from the table of its root, whose schema it repeats', async () => {
    await app.db.insert(Member, { id: 1 });
    await app.db.insert(Librarian, { id: 2 });
    expect(await readerOf(app).ids('/librarians')).toEqual([2]);
  });
});

it('stops the boot for a subclass that lacks the schema of its root', async () => {
  @Entity({ schema: 'stock', discriminatorColumn: 'kind', discriminatorValue: 'item' })
  class Item {
    @PrimaryKey({ type: 'integer' }) id!: number;
  }

  @Entity({ discriminatorValue: 'atlas' })
  @RefineResource()
  class Atlas extends Item {}

  await expect(startApp({ entities: [Item], resources: [Atlas] })).rejects.toThrow(/Atlas.*Item.*schema: 'stock'/s);
});
