import { Collection, type Opt } from '@mikro-orm/core';
import { Entity, ManyToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { anyone, anyoneWhere, RefineResource, Relation } from 'nestjs-refine';
import { beforeEach, expect, it } from 'vitest';
import { auth } from '../access/callers.js';
import { describeOnAdapters, useApp } from '../support/index.js';
import { dataOf } from './shop.js';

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

describeOnAdapters('the bounds of a many-to-many, from its other side', (adapter) => {
  const app = useApp({ adapter, resources: [Pupil, Course], refine: { auth } });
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
});
