import { Collection, type Opt } from '@mikro-orm/core';
import { Entity, ManyToMany, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { anyone, anyoneWhere, hasRole, RefineResource } from 'nestjs-refine';
import { beforeEach, expect, it } from 'vitest';
import { admin, auth } from '../../fixtures/callers.js';
import { checkCounts } from '../../query/reading/counts.js';
import { dataOf, expectRefusal, idsOf, useApp } from '../../support/index.js';
import { follow } from '../../support/live.js';

const open = { relations: 'all', filterable: 'all', sortable: 'all', access: anyone } as const;

/** What holds of any hierarchy. MikroORM knows a class by its name and file, so each spec file may call this once. */
export function testHierarchy(root: { discriminatorColumn: string } | { inheritance: 'tpt' }) {
  @Entity()
  @RefineResource(open)
  class Keeper {
    @PrimaryKey({ type: 'integer' }) id!: number;
    @Property({ type: 'string' }) name!: string;
    @OneToMany(() => Animal, 'keeper') animals = new Collection<object>(this);
    @OneToMany(() => Dog, 'walker') walks = new Collection<object>(this);
  }

  // Without a name, MikroORM 7.2.1 gives an abstract root no table.
  @Entity({ abstract: true, ...root, name: 'Animal' })
  @RefineResource({ ...open, searchable: ['fullName'] })
  abstract class Animal {
    @PrimaryKey({ type: 'integer' }) id!: number;
    @Property({ type: 'string', unique: true }) fullName!: string;
    @Property({ type: 'json', nullable: true }) notes?: object;
    @Property({ type: 'integer', version: true }) version!: Opt<number>;
    @ManyToOne(() => Keeper, { nullable: true, deleteRule: 'set null' }) keeper?: Keeper;
    @ManyToMany(() => Keeper) fans = new Collection<object>(this);
  }

  @Entity()
  @RefineResource({ ...open, searchable: ['fullName'] })
  class Dog extends Animal {
    @Property({ type: 'string' }) breed!: string;
    @ManyToOne(() => Keeper, { nullable: true, deleteRule: 'cascade' }) walker?: Keeper;
    @OneToMany(() => Collar, 'dog') collars = new Collection<object>(this);
  }

  @Entity()
  @RefineResource(open)
  class Puppy extends Dog {
    @Property({ type: 'integer' }) weeks!: number;
  }

  @Entity()
  @RefineResource({ ...open, access: { read: anyoneWhere({ tame: true }), write: hasRole('admin') } })
  class Tiger extends Animal {
    @Property({ type: 'boolean' }) tame!: boolean;
  }

  @Entity()
  @RefineResource({ ...open, access: { read: anyone, write: anyone, delete: anyoneWhere({ locked: false }) } })
  class Collar {
    @PrimaryKey({ type: 'integer' }) id!: number;
    @Property({ type: 'boolean', default: false }) locked!: Opt<boolean>;
    @ManyToOne(() => Dog, { deleteRule: 'cascade' }) dog!: Dog;
  }

  const app = useApp({ resources: [Keeper, Animal as never, Dog, Puppy, Tiger, Collar], refine: { auth, live: true } });
  const ids = async (path: string) => idsOf(await dataOf(app.get(path)));
  const post = (path: string, body: object) => dataOf(app.post(path, body, admin));

  beforeEach(async () => {
    await app.reset();
    await post('/keepers/batch', { items: [{ name: 'Ann' }, { name: 'Ben' }] });
    await post('/dogs/batch', {
      items: [
        { fullName: 'Rex', breed: 'pug', keeper: 1, walker: 2, fans: [2], notes: { n: 1 } },
        { fullName: 'Ace', breed: 'collie', keeper: 2 },
      ],
    });
    await post('/puppies', { fullName: 'Bit', breed: 'pug', weeks: 3, keeper: 1 });
    await post('/tigers', { fullName: 'Tom', tame: true, keeper: 1 });
    await app.db.insert(Tiger, { fullName: 'Khan', tame: false, keeper: 1 });
  });

  it('counts the records that an include shows', async () => {
    expect(await checkCounts(app)).toContain('dogs.fans');
  });

  it('lists each level with the fields that it has', async () => {
    expect(await ids('/animals')).toEqual([1, 2, 3, 4]);
    expect(await ids('/dogs')).toEqual([1, 2, 3]);
    expect(await dataOf(app.get('/animals/3'))).not.toHaveProperty('breed');
    expect(await dataOf(app.get('/puppies'))).toMatchObject([
      { fullName: 'Bit', breed: 'pug', weeks: 3, keeper: { id: 1 } },
    ]);
    expect(await dataOf(app.get('/dogs/1?fields=notes'))).toEqual({ id: 1, notes: { n: 1 } });
    expect((await app.get('/puppies/1')).status).toBe(404);
  });

  if ('discriminatorColumn' in root)
    it('shows the discriminator, although no class declares it', async () => {
      expect(await dataOf(app.get('/animals?fields=kind'))).toMatchObject(
        ['dog', 'dog', 'puppy', 'tiger'].map((kind) => ({ kind })),
      );
      expect(await post('/puppies', { fullName: 'Pip', breed: 'pug', weeks: 1 })).toMatchObject({ kind: 'puppy' });
      expect(await dataOf(app.patch('/dogs/3', { breed: 'mix' }, admin))).toMatchObject({ kind: 'puppy' });
    });

  it('filters, sorts, pages and groups by inherited and own fields', async () => {
    expect(await ids('/dogs?fullName=Rex&breed=pug')).toEqual([1]);
    expect(await ids('/puppies?breed=pug&keeper=1&filter[keeper.name]=Ann&sort=fullName,breed,weeks')).toEqual([3]);
    expect(await ids('/dogs?q=ace')).toEqual([2]);
    expect(await ids('/dogs?sort=-keeper.name,fullName')).toEqual([2, 3, 1]);
    expect((await app.get('/dogs?filter[fullName][ne]=Rex&limit=1')).body.total).toBe(2);
    const first = await app.get('/dogs?sort=fullName&pageSize=1&cursor=');
    expect(await ids(`/dogs?sort=fullName&pageSize=5&cursor=${first.body.meta.cursor.next}`)).toEqual([3, 1]);
    const groups = await dataOf(app.get('/dogs/aggregate?groupBy=keeper,breed'));
    expect(groups).toMatchObject([
      { group: { keeper: 1, breed: 'pug' }, count: 2 },
      { group: { keeper: 2, breed: 'collie' }, count: 1 },
    ]);
  });

  it('has relations to and from each level', async () => {
    await post('/puppies/3/collars', {});
    const ann = await dataOf(app.get('/keepers/1?include=animals'));
    expect(idsOf(ann.animals)).toEqual([1, 3, 4]);
    expect(await ids('/keepers/2/walks')).toEqual([1]);
    expect(await ids('/keepers?filter[walks.fullName]=Rex')).toEqual([2]);
    expect(await ids('/collars?filter[dog.fullName]=Bit&sort=dog.fullName')).toEqual([1]);
    expect(await ids('/dogs/1/fans')).toEqual([2]);
    const rex = await dataOf(app.get('/dogs/1?include=fans,keeper,collars'));
    expect(rex).toMatchObject({ fans: [{ name: 'Ben' }], keeper: { name: 'Ann' }, collars: [] });
    await expectRefusal(app, 422, () => app.post('/collars', { dog: 4 }));
  });

  it('is updated at any level', async () => {
    const bit = await dataOf(app.patch('/puppies/3', { fullName: 'Byte', breed: 'mix', weeks: 4 }));
    expect(bit).toMatchObject({ fullName: 'Byte', breed: 'mix', weeks: 4, version: 2 });
    expect(await dataOf(app.patch('/dogs/3', { breed: 'pug' }))).toMatchObject({ breed: 'pug', version: 3 });
    expect(await dataOf(app.patch('/animals/3', { keeper: 2 }))).toMatchObject({ keeper: { id: 2 }, version: 4 });
    await dataOf(
      app.patch('/dogs/batch', {
        items: [
          { id: 1, fullName: 'A', breed: 'a' },
          { id: 2, breed: 'b' },
        ],
      }),
    );
    expect(await dataOf(app.get('/dogs?limit=2'))).toMatchObject([
      { fullName: 'A', breed: 'a' },
      { fullName: 'Ace', breed: 'b' },
    ]);
    const taken = await expectRefusal(app, 409, () => app.post('/dogs', { fullName: 'Ace', breed: 'x' }));
    expect(Object.keys(taken.errors)).toEqual(['fullName']);
  });

  it('is deleted whole, at any level and by a cascade', async () => {
    await post('/collars', { dog: 3, locked: true });
    for (const path of ['/animals/3', '/dogs/3', '/puppies/3']) await expectRefusal(app, 409, () => app.delete(path));
    await dataOf(app.patch('/collars/1', { locked: false }));
    await dataOf(app.delete('/animals/3'));
    await dataOf(app.delete('/keepers/2'));
    expect(await dataOf(app.get('/animals'))).toMatchObject([{ id: 2, keeper: null }, { id: 4 }]);
    await dataOf(app.delete('/dogs/2'));
    expect(await ids('/animals')).toEqual([4]);
    expect(await ids('/collars')).toEqual([]);
  });

  it('holds a record to the rules of its own class on the routes of its parent', async () => {
    expect((await app.get('/animals/5')).status).toBe(404);
    expect((await app.get('/animals?limit=1')).body.total).toBe(4);
    expect(await ids('/keepers?filter[animals.fullName]=Khan')).toEqual([]);
    await expectRefusal(app, 401, () => app.patch('/animals/4', { fullName: 'Mine' }));
    await expectRefusal(app, 401, () => app.delete('/animals/4'));
    await expectRefusal(app, 401, () => app.patch('/keepers/2', { animals: [2, 4] }));
    await dataOf(app.patch('/animals/4', { fullName: 'Mine' }, admin));
  });

  it('tells of a change under each class that lists the record, whichever route made it', async () => {
    const stream = await follow(`${app.url}/_live?resources=animals,dogs,puppies,tigers,collars`);
    await post('/puppies', { fullName: 'Pip', breed: 'pug', weeks: 1 });
    await dataOf(app.patch('/animals/batch', { ids: [1, 4], values: { keeper: 2 } }, admin));
    await dataOf(app.delete('/dogs/3'));
    await post('/tigers', { fullName: 'Wild', tame: false });
    await post('/collars', { dog: 1 });
    const changes = await stream.until('collars created 1');
    expect(changes.toSorted()).toEqual([
      'animals created 6',
      'animals deleted 3',
      'animals updated 1,4',
      'collars created 1',
      'dogs created 6',
      'dogs deleted 3',
      'dogs updated 1',
      'puppies created 6',
      'puppies deleted 3',
      'tigers updated 4',
    ]);
  });

  it('says where to send a record that is posted to the abstract root', async () => {
    const { message } = await expectRefusal(app, 422, () =>
      app.post('/animals', { kind: 'dog', fullName: 'X', breed: 'x' }),
    );
    expect(message).toMatch(/abstract.*: dogs, puppies$/);
    expect((await app.get('/_meta/animals')).body.permissions.create).toBe(false);
  });
}
