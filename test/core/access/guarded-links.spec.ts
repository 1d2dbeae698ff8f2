import { Collection } from '@mikro-orm/core';
import { Entity, ManyToMany, ManyToOne, OneToMany, OneToOne, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import {
  anyOf,
  Filterable,
  hasRole,
  refineEntities,
  RefineField,
  RefineResource,
  Relation,
  Searchable,
  signedIn,
  Sortable,
  where,
} from 'nestjs-refine';
import { beforeAll, describe, expect, it } from 'vitest';
import { ada, admin, auth } from '../../fixtures/callers.js';
import { DATABASE, dataOf, idsOf, type RequestOptions, useApp } from '../../support/index.js';

const admins = hasRole('admin');
const HAS_PIVOTS = DATABASE !== 'mongodb';

@Entity()
@RefineResource()
class Author {
  @PrimaryKey() id!: number;
  @OneToMany(() => Review, 'author') @Relation() @Filterable() @Searchable() reviews = new Collection<Review>(this);
  @OneToOne(() => Review, 'pinnedBy') @Relation() @Filterable() @Sortable() pinned?: object;
  @ManyToMany(() => Review, 'voters') @Relation() @Filterable() votes = new Collection<Review>(this);
  @OneToMany(() => Review, 'checker') @Relation() checked = new Collection<Review>(this);
  @OneToMany(() => Review, 'subject') @Relation() mentions = new Collection<Review>(this);
  @OneToMany(() => Review, 'judge') @Relation() judged = new Collection<Review>(this);
  @OneToMany(() => Review, 'reporter') @Relation({ maxItems: 2 }) reported = new Collection<Review>(this);
  @OneToMany(() => Review, 'host') @Relation() @RefineField({ read: admins }) hosted = new Collection<Review>(this);
  @OneToMany(() => Review, 'keeper') @Relation() kept = new Collection<Review>(this);
}

@Entity()
@RefineResource()
class Review {
  @PrimaryKey() id!: number;
  @Property({ default: 'fine' }) @Searchable() @Filterable() text!: string;
  @Property({ default: false }) signed!: boolean;
  @ManyToOne(() => Author, { nullable: true }) @RefineField({ read: admins }) author?: Author;
  @OneToOne(() => Author, { nullable: true, inversedBy: 'pinned' }) @RefineField({ read: admins }) pinnedBy?: Author;
  @ManyToMany(() => Author, 'votes', { owner: true })
  @Relation()
  @RefineField({ read: admins })
  voters = new Collection<Author>(this);
  @ManyToOne(() => Author, { nullable: true }) @RefineField({ groups: ['admin'] }) checker?: Author;
  @ManyToOne(() => Author, { nullable: true })
  @RefineField({ read: anyOf(admins, where({ signed: true })) })
  subject?: Author;
  @ManyToOne(() => Author, { nullable: true })
  @RefineField<Review>({ read: anyOf(admins, ({ record }) => record.signed) })
  judge?: Author;
  @ManyToOne(() => Author, { nullable: true }) @RefineField({ read: admins, write: signedIn }) reporter?: Author;
  @ManyToOne(() => Author, { nullable: true }) host?: Author;
  @ManyToOne(() => Author, { nullable: true, hidden: true }) keeper?: Author;
}

@Entity()
@RefineResource()
class Jury {
  @PrimaryKey() id!: number;
  @ManyToMany({ entity: () => Author, pivotEntity: () => Seat }) @Relation() members = new Collection<Author>(this);
}

@Entity()
@RefineResource()
class Seat {
  @ManyToOne(() => Jury) jury!: Jury;
  @ManyToOne(() => Author) @RefineField({ read: admins }) author!: Author;
  @PrimaryKey() id!: number;
}

describe('a link whose holder guards it, seen from the other side', () => {
  const app = useApp({
    entities: refineEntities,
    resources: [Author, Review, ...(HAS_PIVOTS ? [Jury, Seat] : [])],
    refine: { auth, audit: true, defaults: { access: { read: signedIn, write: signedIn, audit: signedIn } } },
  });
  const read = (path: string, caller: RequestOptions = ada) => dataOf(app.get(path, caller));
  const ids = async (path: string, caller: RequestOptions = ada) => idsOf(await read(path, caller));

  // Author 1 has reviews 1 and 2 in every relation, and author 2 has none. Only review 2 is signed.
  beforeAll(async () => {
    await app.db.insert(Author, {}, {}, {});
    const links = { author: 1, voters: [1], checker: 1, subject: 1, judge: 1, reporter: 1, host: 1, keeper: 1 };
    await app.db.insert(Review, { ...links, pinnedBy: 1 }, { ...links, signed: true }, {});
  });

  it.each(['reviews', 'votes', 'checked', 'judged'])(
    'hides %s from includes, nested routes and counts',
    async (name) => {
      const path = `/authors/1?fields=${name}.id,${name}._count`;
      expect(await read(path)).toEqual({ id: 1, [name]: [], _count: { [name]: 0 } });
      expect(await read(path, admin)).toEqual({ id: 1, [name]: [{ id: 1 }, { id: 2 }], _count: { [name]: 2 } });
      expect(await ids(`/authors/1/${name}`)).toEqual([]);
      expect(await ids(`/authors/1/${name}`, admin)).toEqual([1, 2]);
      expect((await app.get(`/authors/1/${name}/1`, ada)).status).toBe(404);
      expect(await ids(`/authors?filter[${name}._count][gt]=0`)).toEqual([]);
      expect(await ids(`/authors?sort=${name}._count,id`)).toEqual([1, 2, 3]);
    },
  );

  it.each(['reviews', 'votes', 'pinned'])('hides %s from filters and groups', async (name) => {
    for (const filter of [`${name}=1`, `${name}.text=fine`]) {
      expect(await ids(`/authors?${filter}`)).toEqual([]);
      expect(await ids(`/authors?${filter}`, admin)).toEqual([1]);
    }
    expect(await read(`/authors/aggregate?groupBy=${name}`)).toEqual([{ group: { [name]: null }, count: 3 }]);
  });

  it('hides it from a search', async () => {
    expect(await ids('/authors?q=fine')).toEqual([]);
    expect(await ids('/authors?q=fine', admin)).toEqual([1]);
  });

  it('hides the inverse side of a one-to-one', async () => {
    expect(await read('/authors/1')).toEqual({ ...(await read('/authors/2')), id: 1 });
    expect(await read('/authors/1?include=pinned')).toMatchObject({ pinned: null });
    expect(await read('/authors/1?include=pinned', admin)).toMatchObject({ pinned: { id: 1 } });
    expect((await app.get('/authors/1/pinned', ada)).status).toBe((await app.get('/authors/2/pinned', ada)).status);
    expect(await ids('/authors?sort=-pinned.id,id')).toEqual([1, 2, 3]);
  });

  it('shows the links of the rows that meet the condition of the rule', async () => {
    expect(await ids('/authors/1/mentions')).toEqual([2]);
    expect(await read('/authors/1?fields=mentions._count')).toEqual({ id: 1, _count: { mentions: 1 } });
  });

  it('takes a rule on the inverse side, and `hidden`, to be about that property alone', async () => {
    expect(await read('/reviews/1?fields=host')).toEqual({ id: 1, host: { id: 1 } });
    expect(await ids('/authors/1/kept')).toEqual([1, 2]);
  });

  it.each(['reviews', 'votes', 'pinned'])(
    'does not let a write of %s confirm a guess, or undo the link',
    async (name) => {
      const [guess, none] = name === 'pinned' ? [1, null] : [[1], []];
      for (const id of [1, 2]) {
        expect((await app.patch(`/authors/${id}`, { [name]: guess }, ada)).status).toBe(403);
        expect((await app.patch(`/authors/${id}`, { [name]: none }, ada)).status).toBe(200);
      }
      expect(await ids(`/authors?${name}=1`, admin)).toEqual([1]);
    },
  );

  it('holds `maxItems` against a caller who may make links and not see them', async () => {
    expect((await app.patch('/authors/1', { reported: { add: [3] } }, ada)).status).toBe(422);
    expect((await app.post('/authors/2/reported', { text: 'rude' }, ada)).status).toBe(201);
    expect(await ids('/authors/2/reported')).toEqual([]);
    expect(await ids('/authors/2/reported', admin)).toHaveLength(1);
  });

  it('keeps it out of the history of the other side', async () => {
    await dataOf(app.patch('/authors/3', { reviews: [3] }, admin));
    const path = '/_audit?resource=authors&recordId=3';
    expect(JSON.stringify(await read(path, admin))).toContain('"reviews"');
    expect(JSON.stringify(await read(path))).not.toContain('"reviews"');
  });

  if (HAS_PIVOTS)
    it('hides a member of a many-to-many whose pivot guards its relation to it', async () => {
      await app.db.insert(Jury, {});
      await app.db.insert(Seat, { jury: 1, author: 1 });
      expect(await read('/juries/1?include=members')).toEqual({ id: 1, members: [] });
      expect(await ids('/juries/1/members')).toEqual([]);
      expect(await ids('/juries/1/members', admin)).toEqual([1]);
    });
});
