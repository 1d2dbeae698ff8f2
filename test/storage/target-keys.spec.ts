import { Collection, type Opt } from '@mikro-orm/core';
import { Entity, ManyToOne, OneToMany, OneToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { anyone, anyoneWhere, RefineResource, signedIn } from 'nestjs-refine';
import { beforeEach, describe, expect, it } from 'vitest';
import { ada, auth, bob } from '../fixtures/callers.js';
import { checkCounts } from '../query/reading/counts.js';
import { dataOf, expectRefusal, idsOf, MYSQL_FAMILY, useApp } from '../support/index.js';

const open = { relations: 'all', filterable: 'all', sortable: 'all', access: anyone } as const;

@Entity()
@RefineResource({ ...open, access: { read: anyoneWhere({ secret: false }), write: anyone } })
class Country {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'string', unique: true, nullable: true }) code?: string;
  @Property({ type: 'string' }) name!: string;
  @Property({ type: 'boolean', default: false }) secret!: Opt<boolean>;
  @OneToMany(() => City, 'country') cities = new Collection<object>(this);
  @OneToOne(() => Flag, 'country') flag?: object;
}

@Entity()
@RefineResource({ ...open, access: { read: anyone, write: anyone, delete: anyoneWhere({ name: { ne: 'Kept' } }) } })
class City {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'string' }) name!: string;
  @ManyToOne(() => Country, { targetKey: 'code', nullable: true, deleteRule: 'cascade', updateRule: 'cascade' })
  country?: Country;
}

@Entity()
@RefineResource(open)
class Flag {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @OneToOne(() => Country, {
    targetKey: 'code',
    joinColumn: 'country',
    inversedBy: 'flag',
    deleteRule: 'restrict',
    updateRule: 'restrict',
  })
  country!: Country;
}

@Entity()
@RefineResource({ ...open, access: signedIn, owner: 'userId', relations: { clerks: { nested: true } } })
class Office {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'integer', unique: true, unsigned: true }) number!: number;
  @Property({ type: 'integer' }) userId!: number;
  @OneToMany(() => Clerk, 'office', { orphanRemoval: true }) clerks = new Collection<object>(this);
}

@Entity()
@RefineResource({ ...open, access: signedIn, owner: 'office.userId' })
class Clerk {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'integer', unique: true, unsigned: true }) badge!: number;
  @Property({ type: 'integer', version: true }) version!: Opt<number>;
  @ManyToOne(() => Office, { targetKey: 'number' }) office!: Office;
  @ManyToOne(() => Clerk, { targetKey: 'badge', nullable: true, mapToPk: true, deleteRule: 'set null' }) boss?: number;
}

describe('a relation by a unique column', () => {
  const app = useApp({
    resources: [Country, City, Flag, Office, Clerk],
    refine: { auth },
  });
  const ids = async (path: string) => idsOf(await dataOf(app.get(path)));
  const post = (path: string, body: object, caller?: typeof ada) => dataOf(app.post(path, body, caller));
  const stored = (entity: new () => object, id: number) =>
    app.em().getDriver().findOne<Record<string, unknown>>(entity, { id });

  beforeEach(async () => {
    await app.reset();
    // The codes look like the ids of other countries, and sort the other way round.
    await app.em().insertMany(Country, [
      { id: 1, code: '2', name: 'Spain', secret: false },
      { id: 2, code: '1', name: 'Italy', secret: false },
      { id: 3, code: 'xx', name: 'Hidden', secret: true },
      { id: 4, name: 'Codeless', secret: false },
    ]);
    await post('/cities/batch', {
      items: [{ name: 'Madrid', country: 1 }, { name: 'Rome', country: { id: 2 } }, { name: 'Nowhere' }],
    });
  });

  it('counts the records that an include shows', async () => {
    expect(await checkCounts(app)).toContain('countries.cities');
  });

  it('stores the column, and shows the id', async () => {
    expect((await stored(City, 1)).country).toBe('2');
    expect((await dataOf(app.get('/cities'))).map(({ country }: City) => country)).toEqual([
      { id: 1 },
      { id: 2 },
      null,
    ]);
    expect(await dataOf(app.get('/cities/1?fields=country'))).toEqual({ id: 1, country: { id: 1 } });
  });

  it('is included and followed both ways', async () => {
    await post('/countries/1/flag', {});
    expect((await dataOf(app.get('/cities/1?include=country'))).country.name).toBe('Spain');
    const countries = await dataOf(app.get('/countries?include=cities'));
    expect(countries.map(({ cities }) => idsOf(cities))).toEqual([[1], [2], []]);
    expect(countries.map(({ flag }) => flag)).toEqual([{ id: 1 }, null, null]);
    expect(await ids('/countries/2/cities')).toEqual([2]);
    expect((await dataOf(app.get('/cities/2/country'))).name).toBe('Italy');
    expect((await post('/countries/2/cities', { name: 'Milan' })).country).toEqual({ id: 2 });
  });

  it('is filtered, sorted and grouped by the id', async () => {
    expect(await ids('/cities?country=1')).toEqual([1]);
    expect(await ids('/cities?filter[country][ne]=1')).toEqual([2, 3]);
    expect(await ids('/cities?filter[country][gt]=1')).toEqual([2]);
    expect(await ids('/cities?filter[country][null]=true')).toEqual([3]);
    expect(await ids('/cities?filter[country.name]=Italy')).toEqual([2]);
    expect(await ids('/countries?filter[cities.name]=Rome')).toEqual([2]);
    expect(await ids('/countries?filter[cities][null]=true')).toEqual([4]);
    expect(await ids('/cities?sort=-country')).toEqual([3, 2, 1]);
    expect(await ids('/cities?sort=country.name')).toEqual([2, 1, 3]);
    const first = await app.get('/cities?sort=country&pageSize=1&cursor=');
    expect(await ids(`/cities?sort=country&pageSize=5&cursor=${first.body.meta.cursor.next}`)).toEqual([2, 3]);
    const groups = await dataOf(app.get('/cities/aggregate?groupBy=country'));
    expect(groups.map(({ group }) => group.country)).toEqual([1, 2, null]);
  });

  it('is changed from either side, and kept by an update of something else', async () => {
    expect((await dataOf(app.patch('/cities/1', { name: 'Madrid!' }))).country).toEqual({ id: 1 });
    await dataOf(app.patch('/cities/1', { country: 2 }));
    expect((await stored(City, 1)).country).toBe('1');
    await dataOf(app.patch('/countries/1', { cities: [2, 3] }));
    expect(await ids('/cities?country=1')).toEqual([2, 3]);
    expect((await dataOf(app.patch('/cities/1', { country: null }))).country).toBeNull();
    expect(await app.em().count(Country)).toBe(4);
  });

  it('refuses a target that is missing, hidden, or has no value in the column', async () => {
    const refusal = async (country: unknown) =>
      (await expectRefusal(app, 422, () => app.post('/cities', { name: 'X', country }))).errors.country[0];
    expect(await refusal(9)).toBe('does not exist');
    expect(await refusal(3)).toBe('does not exist');
    expect(await refusal(4)).toContain('has no code');
  });

  it('obeys `updateRule` and `deleteRule`, under the rules of the children', async () => {
    await dataOf(app.patch('/countries/1', { code: 'es' }));
    expect((await dataOf(app.get('/cities/1'))).country).toEqual({ id: 1 });
    await post('/flags', { country: 1 });
    await expectRefusal(app, 409, () => app.delete('/countries/1'));
    await expectRefusal(app, 422, () => app.patch('/countries/1', { code: 'sp' }));
    await dataOf(app.delete('/flags/1'));
    await dataOf(app.patch('/cities/2', { name: 'Kept' }));
    await expectRefusal(app, 409, () => app.delete('/countries/2'));
    await dataOf(app.delete('/countries/1'));
    expect(await ids('/cities')).toEqual([2, 3]);
  });

  it('carries owners and nested writes, by a number', async () => {
    await post('/offices', { number: 2, clerks: [{ badge: 2 }, { badge: 1 }] }, ada);
    await post('/offices', { number: 1, clerks: [{ badge: 7 }] }, bob);
    expect(idsOf(await dataOf(app.get('/clerks', ada)))).toEqual([1, 2]);
    await expectRefusal(app, 422, () => app.patch('/clerks/3', { office: 1 }, bob));
    expect(await dataOf(app.patch('/clerks/2', { boss: 1 }, ada))).toMatchObject({ boss: { id: 1 }, version: 2 });
    expect(await stored(Clerk, 2)).toMatchObject({ office: 2, boss: 2 });
    expect(await dataOf(app.get('/clerks/1', ada))).toMatchObject({ version: 1 });
    await dataOf(app.patch('/offices/1', { clerks: [2] }, ada));
    expect(await dataOf(app.get('/clerks', ada))).toMatchObject([{ id: 2, boss: null }]);
    await dataOf(app.delete('/offices/1', ada));
    expect(await app.em().count(Clerk)).toBe(1);
  });

  it('is exported and imported as the id', async () => {
    expect((await app.get('/cities/export?format=csv')).text).toContain('1,Madrid,1');
    const headers = { 'content-type': 'text/csv' };
    await dataOf(app.request('POST', '/cities/import', { raw: 'name,country\nTurin,2\n', headers }));
    expect((await stored(City, 4)).country).toBe('1');
  });

  if (MYSQL_FAMILY) {
    it('follows a link that spells the value in another case', async () => {
      await dataOf(app.patch('/countries/1', { code: 'es' }));
      await app.sql("update city set country_id = 'ES' where id = 1");
      expect((await dataOf(app.get('/cities/1'))).country).toEqual({ id: 1 });
      expect(await ids('/countries/1/cities')).toEqual([1]);
    });
  }
});
