import { Collection } from '@mikro-orm/core';
import { Entity, Index, ManyToMany, PrimaryKey, Property } from '@mikro-orm/decorators/legacy';
import { RefineResource } from 'nestjs-refine';
import { expect, it } from 'vitest';
import { entities, resources } from '../fixtures/blog.js';
import { insert, json, seedBlog, useBlog } from './reading/rows.js';
import { describeOnAdapters } from '../support/index.js';

@Entity()
@RefineResource({ pagination: false, sorting: false, defaultSort: '-id', pageSize: 2 })
class Step {
  @PrimaryKey({ type: 'integer' }) id!: number;
}

@Entity()
@RefineResource({ name: 'people', relations: 'all', sortable: 'all', limits: { answerRows: 5000, treeDepth: 99 } })
class Person {
  @PrimaryKey({ type: 'integer' }) id!: number;
  @Property({ type: 'string', serializer: (card: string) => card.slice(-2) }) @Index({ name: 'by_card' }) card!: string;
  @ManyToMany(() => Person) friends = new Collection<Person>(this);
}

/** All are friends, so the paths among them are too many for any answer. */
const PEOPLE = [1, 2, 3, 4, 5, 6, 7];
const limits = {
  pageSize: 20,
  unpagedRows: 8,
  answerRows: 14,
  listValues: 3,
  conditions: 6,
  filterDepth: 2,
  relationDepth: 2,
  treeDepth: 4,
};
const nested = (depth: number): object =>
  depth === 0 ? { field: 'id', operator: 'eq', value: 1 } : { operator: 'or', value: [nested(depth - 1)] };
const repeat = (count: number, text: (index: number) => string, separator: string) =>
  Array.from({ length: count }, (_, index) => text(index)).join(separator);

describeOnAdapters('limits of a query', (adapter) => {
  const options = {
    entities: [...entities, Step, Person],
    resources: [...resources, Step, Person],
    refine: { limits },
  };
  const { app, body, ids, refusal } = useBlog(adapter, options, async (started) => {
    await seedBlog(started);
    await insert(started, Step, [{ id: 1 }, { id: 2 }, { id: 3 }]);
    await insert(
      started,
      Person,
      PEOPLE.map((id) => ({ id, card: `424242${id}`, friends: PEOPLE })),
    );
  });

  it.each<[string, number, (size: number) => string]>([
    ['pageSize', 20, (size) => `/posts?pageSize=${size}`],
    ['pageSize', 20, (size) => `/rest/posts?_start=1&_end=${size + 1}`],
    ['pageSize', 20, (size) => `/posts/1?include[tags][limit]=${size}`],
    ['listValues', 3, (size) => `/posts?filter[id][in]=${repeat(size, String, ',')}`],
    ['listValues', 3, (size) => `/posts?where=id in [${repeat(size, String, ',')}]`],
    ['conditions', 6, (size) => `/posts?where=${repeat(size, (index) => `id == ${index}`, ' or ')}`],
    ['conditions', 6, (size) => `/posts?q=${repeat(size, String, '+')}`],
    ['filterDepth', 2, (size) => `/posts?filters=${json([nested(size)])}`],
    ['filterDepth', 2, (size) => `/posts?where=${'('.repeat(size)}id == 1${')'.repeat(size)}`],
    ['relationDepth', 2, (size) => `/categories?${'parent.'.repeat(size)}name=x`],
    ['relationDepth', 2, (size) => `/categories?sort=${'parent.'.repeat(size)}name`],
    ['relationDepth', 2, (size) => `/categories/4?include=${repeat(size, () => 'parent', '.')}`],
    ['treeDepth', 4, (size) => `/categories/4?include=parent&depth=${size}`],
  ])('allows %s up to %i, and refuses more before it asks the database (%#)', async (limit, most, path) => {
    await body(path(most));
    expect(await refusal(path(most + 1))).toContain(`at most ${most} (limits.${limit})`);
  });

  it('reads the last of more than a thousand parameters', async () => {
    expect(await ids(`/posts?${'_nocache&'.repeat(1200)}id=2`)).toEqual([2]);
  });

  it.each([
    ['/comments?pagination=false', 'unpagedRows'],
    ['/rest/comments', 'unpagedRows'],
    ['/posts?include=comments', 'answerRows'],
    ['/posts/1?include=comments.post,tags.posts', 'answerRows'],
    ['/people/1?include=friends&depth=99', 'answerRows'],
  ])('refuses %s rather than cut it short', async (path, limit) => {
    expect((await app.get(path)).body).toMatchObject({
      statusCode: 400,
      code: 'limit_exceeded',
      message: expect.stringContaining(limit),
    });
  });

  it("serves a resource whole and in its own order when it forbids the caller's paging and sorting", async () => {
    expect(await ids('/steps')).toEqual([3, 2, 1]);
    for (const query of ['page=1', 'limit=1', 'cursor=', 'take=1'])
      expect(await refusal(`/steps?${query}`)).toContain('not paged');
    for (const query of ['sort=id', '_sortby=id']) expect(await refusal(`/steps?${query}`)).toContain('fixed order');
  });

  it("accepts a declared index's name, and tells it to nobody who asks for another", async () => {
    expect(await ids('/people?_index=by_card')).toEqual(PEOPLE);
    for (const name of ['by_cart', 'x']) expect(await refusal(`/people?_index=${name}`)).not.toContain('by_card');
  });

  it('puts no value in a cursor that a serializer holds back', async () => {
    expect(await ids('/people?sort=-card')).toEqual(PEOPLE.toReversed());
    expect(await refusal('/people?sort=card&cursor=')).toContain('card');
  });
});
