import { Collection, type Opt } from '@mikro-orm/core';
import { Entity, ManyToMany, ManyToOne, OneToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { anyone, anyoneWhere, RefineResource, Relation } from 'nestjs-refine';
import { beforeEach, describe, expect, it } from 'vitest';
import { auth } from '../../fixtures/callers.js';
import { dataOf, describeOnAdapters, idsOf, useApp } from '../../support/index.js';

@Entity()
@RefineResource({ access: { read: anyoneWhere({ secret: false }), write: anyone } })
class Pupil {
  @PrimaryKey() id!: number;
  @Property({ type: 'boolean', default: false }) secret!: Opt<boolean>;
  @ManyToMany(() => Course) @Relation({ maxItems: 2 }) courses = new Collection<object>(this);
}

@Entity()
@RefineResource({ access: anyone })
class Course {
  @PrimaryKey() id!: number;
  @ManyToMany(() => Pupil, 'courses') @Relation({ minItems: 1, maxItems: 2 }) pupils = new Collection<Pupil>(this);
}

@Entity()
@RefineResource({ softDelete: true, access: { read: anyone, write: anyone, purge: anyone } })
class Player {
  @PrimaryKey() id!: number;
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date;
}

@Entity()
@RefineResource({ softDelete: true, access: { read: anyoneWhere({ secret: false }), write: anyone } })
class Team {
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date;
  @PrimaryKey() id!: number;
  @Property({ type: 'boolean', default: false }) secret!: Opt<boolean>;
  @ManyToMany(() => Player) @Relation({ minItems: 1, maxItems: 2 }) players = new Collection<Player>(this);
  @OneToMany(() => Coach, 'team') @Relation({ minItems: 1, maxItems: 2 }) coaches = new Collection<object>(this);
}

@Entity()
@RefineResource({ softDelete: true, access: { read: anyoneWhere({ secret: false }), write: anyone } })
class Coach {
  @PrimaryKey() id!: number;
  @Property({ type: 'boolean', default: false }) secret!: Opt<boolean>;
  @Property({ type: 'datetime', nullable: true }) deletedAt?: Date;
  @ManyToOne(() => Team, { nullable: true }) team?: Team;
}

describeOnAdapters('the bounds of a many-to-many, from its other side', (adapter) => {
  const app = useApp({ adapter, resources: [Pupil, Course, Player, Team, Coach], refine: { auth } });
  const classes = async () =>
    (await dataOf(app.get('/courses?include=pupils'))).map(({ pupils }: { pupils: Pupil[] }) =>
      pupils.map(({ id }) => id).toSorted((a, b) => a - b),
    );
  beforeEach(async () => {
    await app.reset();
    await dataOf(app.post('/pupils/batch', [{}, {}, {}]));
    await dataOf(app.post('/courses/batch', [{ pupils: [1, 2] }, { pupils: [3] }]));
  });

  const FULL = 'cannot gain 1, whose pupils must have at most 2 items';
  const EMPTY = 'cannot lose 2, whose pupils must have at least 1 item';

  it.each([
    ['POST', '/pupils', { courses: [1] }, FULL],
    ['PATCH', '/pupils/3', { courses: [2, 1] }, FULL],
    ['POST', '/pupils/3/courses', { id: 1 }, FULL],
    ['POST', '/pupils/3/actions/attach-courses', { ids: [1] }, FULL],
    ['POST', '/courses/1/pupils', {}, 'must have at most 2 items'],
    ['POST', '/pupils/batch', [{ courses: [2] }, { courses: [2] }], 'cannot gain 2'],
    ['PATCH', '/pupils/3', { courses: [] }, EMPTY],
    ['DELETE', '/pupils/3/courses/2', undefined, EMPTY],
  ])('refuse %s %s %j', async (method, path, body, message) => {
    const answer = await app.request(method, path, { body });
    expect([answer.status, answer.body.message]).toEqual([422, expect.stringContaining(message)]);
    expect(await classes()).toEqual([[1, 2], [3]]);
  });

  it('hold for the owning side too', async () => {
    await dataOf(app.post('/courses', { pupils: [1] }));
    expect((await app.patch('/courses/2', { pupils: [3, 1] })).status).toBe(422);
  });

  it('judge a write by where it ends', async () => {
    const swap = [
      { id: 1, courses: [2] },
      { id: 3, courses: [1] },
    ];
    await dataOf(app.patch('/pupils/batch', swap));
    expect(await classes()).toEqual([[2, 3], [1]]);
    await dataOf(app.patch('/courses/2', { pupils: [2] }));
    expect(await classes()).toEqual([[2, 3], [2]]);
  });

  it('do not count what the caller cannot see', async () => {
    await app.db.update(Pupil, { secret: true }, { id: 2 });
    await dataOf(app.post('/pupils', { courses: [1] }));
    expect(await classes()).toEqual([[1, 4], [3]]);
  });

  it('hold against concurrent writers', async () => {
    const answers = await Promise.all(Array.from({ length: 6 }, () => app.post('/pupils', { courses: [2] })));
    expect(answers.filter(({ status }) => status === 201)).toHaveLength(1);
    expect((await classes())[1]).toHaveLength(2);
  });

  it('hold when the owning record is deleted', async () => {
    const { status, body } = await app.delete('/pupils/3');
    expect([status, body.errors]).toEqual([
      422,
      { id: ['cannot leave courses 2, whose pupils must have at least 1 item'] },
    ]);
    expect((await app.request('DELETE', '/pupils/batch', { body: { ids: [1, 2] } })).status).toBe(422);
    await dataOf(app.delete('/pupils/1'));
    expect(await classes()).toEqual([[2], [3]]);
  });

  describe('with a trash', () => {
    beforeEach(async () => {
      await dataOf(app.post('/players/batch', [{}, {}, {}]));
      await dataOf(app.post('/coaches', {}));
      await dataOf(app.post('/teams', { players: [1, 2], coaches: [1] }));
    });

    it('agree with a one-to-many whose parent is in the trash', async () => {
      await dataOf(app.delete('/teams/1'));
      await dataOf(app.delete('/coaches/1'));
      expect(Object.keys((await app.post('/teams/1/restore')).body.errors)).toEqual(['coaches']);
      await dataOf(app.post('/coaches/1/restore'));
      await dataOf(app.post('/teams/1/restore'));
    });

    it('agree with a one-to-many whose child or parent the caller cannot read', async () => {
      await dataOf(app.post('/coaches', { team: 1, secret: true }));
      expect((await app.post('/coaches', { team: 1, secret: true })).status).toBe(422);
      await app.db.update(Team, { secret: true });
      await dataOf(app.delete('/coaches/1'));
    });

    it('count a member that is deleted, purged or restored', async () => {
      await dataOf(app.delete('/players/1'));
      expect((await app.delete('/players/2')).status).toBe(422);
      expect((await app.delete('/players/2?purge=true')).body).toMatchObject({ code: 'still_referenced' });
      await dataOf(app.patch('/teams/1', { players: [2, 3] }));
      const { status, body } = await app.post('/players/1/restore');
      expect([status, body.message]).toEqual([422, expect.stringContaining('must have at most 2 items')]);
      await dataOf(app.delete('/players/3'));
      await dataOf(app.post('/players/1/restore'));
      await dataOf(app.delete('/players/3?purge=true'));
      expect(idsOf(await dataOf(app.get('/teams/1/players?sort=id')))).toEqual([1, 2]);
    });

    it('do not name a record that the caller cannot read', async () => {
      await app.db.update(Team, { secret: true });
      await dataOf(app.delete('/players/1'));
      expect((await app.delete('/players/2')).body.errors).toEqual({
        id: ['cannot leave another record, which would have too few members'],
      });
    });

    it('do not hold for a record in the trash, until it is restored', async () => {
      await dataOf(app.delete('/players/1'));
      await dataOf(app.patch('/teams/1', { players: [2, 3] }));
      await dataOf(app.delete('/teams/1'));
      await dataOf(app.post('/players/1/restore'));
      expect((await app.post('/teams/1/restore')).body.errors).toEqual({ players: ['must have at most 2 items'] });
      await dataOf(app.request('DELETE', '/players/batch', { body: { ids: [1, 2, 3] } }));
      expect((await app.post('/teams/1/restore')).body.errors).toEqual({
        players: ['must have at least 1 item, so restore its members first'],
      });
      await dataOf(app.post('/players/2/restore'));
      await dataOf(app.post('/teams/1/restore'));
    });

    it('let a record come back whose members are gone for good', async () => {
      await dataOf(app.delete('/teams/1'));
      for (const id of [1, 2]) await dataOf(app.delete(`/players/${id}?purge=true`));
      expect((await dataOf(app.post('/teams/1/restore?include=players'))).players).toEqual([]);
    });

    it('hold against concurrent deletes', async () => {
      const answers = await Promise.all([app.delete('/players/1'), app.delete('/players/2')]);
      expect(answers.filter(({ status }) => status < 300)).toHaveLength(1);
    });
  });
});
