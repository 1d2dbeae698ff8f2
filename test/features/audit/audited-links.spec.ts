import { Collection, type Rel } from '@mikro-orm/core';
import { Entity, ManyToMany, ManyToOne, OneToMany, OneToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { anyOf, hasRole, refineEntities, RefineResource, Relation, signedIn, where } from 'nestjs-refine';
import { beforeEach, describe, expect, it } from 'vitest';
import { ada, admin, auth } from '../../fixtures/callers.js';
import { type RequestOptions, useApp } from '../../support/index.js';

@Entity()
@RefineResource({ name: 'shelves' })
class Shelf {
  @PrimaryKey() id!: number;
  @Property({ default: 'shelf' }) name!: string;
  @OneToMany(() => Book, 'shelf') @Relation() books = new Collection<Book>(this);
  @ManyToMany(() => Book, 'wantedOn') @Relation() wanted = new Collection<Book>(this);
  @OneToOne(() => Book, 'shownOn') @Relation() shown?: Rel<Book>;
  @ManyToMany(() => Book, undefined, { fixedOrder: true }) @Relation() queue = new Collection<Book>(this);
}

@Entity()
@RefineResource({ access: { read: anyOf(hasRole('admin'), where({ secret: false })), write: signedIn } })
class Book {
  @PrimaryKey() id!: number;
  @Property() secret!: boolean;
  @ManyToOne(() => Shelf, { nullable: true }) shelf?: Shelf;
  @ManyToMany(() => Shelf, 'wanted', { owner: true }) @Relation() wantedOn = new Collection<Shelf>(this);
  @OneToOne(() => Shelf, 'shown', { owner: true, nullable: true }) shownOn?: Shelf;
}

describe('the audit entry of a changed link', () => {
  const app = useApp({
    entities: [...refineEntities],
    resources: [Shelf, Book],
    refine: { auth, audit: true, defaults: { access: { read: signedIn, write: signedIn, audit: signedIn } } },
  });
  const lastChange = async (caller: RequestOptions): Promise<unknown[]> => {
    const [{ before, after }] = (await app.get('/_audit?resource=shelves&sort=-id', caller)).body.data;
    return [before, after];
  };

  beforeEach(async () => {
    await app.reset();
    await app.db.insert(Shelf, {});
    await app.db.insert(Book, { secret: false }, { secret: true });
  });

  it.each<[string, (id: number) => unknown, unknown]>([
    ['wanted', (id) => [{ id }], []],
    ['books', (id) => [{ id }], []],
    ['shown', (id) => ({ id }), null],
  ])('names the readable members that the inverse side `%s` lost and gained', async (name, only, none) => {
    for (const id of [1, 2]) await app.patch('/shelves/1', { [name]: only(id) }, admin);
    expect(await lastChange(admin)).toEqual([{ [name]: only(1) }, { [name]: only(2) }]);
    expect(await lastChange(ada)).toEqual([{ [name]: only(1) }, { [name]: none }]);
  });

  it('does not exist for a reader who may see none of its changes, nor has a URL that names a hidden record', async () => {
    await app.post('/shelves/1/wanted', { id: 1 }, admin);
    await app.delete('/shelves/1/wanted/1', admin);
    await app.post('/shelves/1/wanted', { id: 2 }, admin);
    await app.patch('/books/2/wantedOn/1', { name: 'renamed' }, admin);
    await app.delete('/shelves/1/wanted/2', admin);
    const log = async (caller: RequestOptions) => {
      const { data, total } = (await app.get('/_audit?resource=shelves&pageSize=2', caller)).body;
      return [total, ...data.map(({ url }: { url: string }) => url)];
    };
    expect(await log(admin)).toEqual([5, '/shelves/1/wanted/2', '/books/2/wantedOn/1']);
    expect(await log(ada)).toEqual([3, null, '/shelves/1/wanted/1']);
  });

  it('has both orders when the members were reordered', async () => {
    await app.patch('/shelves/1', { queue: [1, 2] }, admin);
    await app.patch('/shelves/1', { queue: [2, 1] }, admin);
    expect(await lastChange(admin)).toEqual([{ queue: [{ id: 1 }, { id: 2 }] }, { queue: [{ id: 2 }, { id: 1 }] }]);
  });
});
