import { expect, it } from 'vitest';
import { idsOf, useBlog } from './reading/rows.js';
import { describeOnAdapters } from '../support/index.js';

type Listed = { id: number }[];

describeOnAdapters('includes and fields', (adapter) => {
  const { app, body, data, refusal } = useBlog(adapter);
  const children = async (path: string, relation: string) =>
    ((await data(path)) as Record<string, Listed>[]).map((record) => idsOf(record[relation]!));
  const statementsOf = async (path: string) => {
    app.statements.clear();
    await body(path);
    return [...app.statements];
  };

  it('shows a to-one as its id, and no to-many, until they are included', async () => {
    const post = await data('/posts/1');
    expect(post.author).toEqual({ id: 1 });
    expect(post).not.toHaveProperty('tags');
    expect((await data('/posts/5?include=author')).author).toBeNull();
  });

  it('includes all four kinds of relation, from both sides', async () => {
    expect(await data('/posts/3?include=author.profile,tags,comments.author')).toMatchObject({
      author: { name: 'Grace', profile: { bio: 'Poet' } },
      tags: [{ name: 'a' }, { name: 'a,b' }],
      comments: [{ id: 11, author: { name: 'Ada' } }],
    });
    expect(await data('/profiles/1?include=author')).toMatchObject({ author: { name: 'Grace' } });
    expect((await data('/authors/3?include=profile')).profile).toBeNull();
    expect(await children('/tags?include=posts', 'posts')).toEqual([[2, 3], [2], [1], [1], [3], []]);
  });

  it('pages and counts parents, not children', async () => {
    expect(await children('/posts?include=comments&pageSize=2', 'comments')).toEqual([
      [1, 2, 3, 4, 5],
      [6, 7, 8, 9, 10],
    ]);
    expect((await body('/posts?include=comments&pageSize=2')).total).toBe(5);
  });

  it('does not trim an include by a filter on it', async () => {
    expect(await children('/posts?tags.id=1&include=tags', 'tags')).toEqual([
      [1, 2],
      [1, 5],
    ]);
  });

  it('needs no more statements for more rows', async () => {
    const include = 'include=author.profile,tags,comments.author';
    const few = await statementsOf(`/posts?${include}&pageSize=1`);
    expect(few.length).toBeGreaterThan(0);
    expect((await statementsOf(`/posts?${include}&pageSize=4`)).length).toBeLessThanOrEqual(few.length);
  });

  it.each([
    ['include[comments][limit]=2', [[1, 2], [6, 7], [11]]],
    ['include[comments][limit]=0', [[], [], []]],
    ['include[comments][sort]=-likes,id&include[comments][limit]=2', [[5, 2], [9, 8], [11]]],
    ['include[comments][filter][likes][gt]=7', [[2, 4], [9], []]],
    ['include=comments&include[comments][filter][author.name]=Grace&include[comments][limit]=1', [[2], [6], []]],
  ])("%s applies to each parent's children", async (query, expected) => {
    expect(await children(`/posts?pageSize=3&${query}`, 'comments')).toEqual(expected);
  });

  it('limits a many-to-many and a nested include for each parent', async () => {
    expect(await children('/posts?include[tags][sort]=-name&include[tags][limit]=1', 'tags')).toEqual([
      [4],
      [2],
      [5],
      [],
      [],
    ]);
    const { posts } = await data('/authors/1?include[posts.comments][limit]=1');
    expect(posts).toMatchObject([{ comments: [{ id: 1 }] }, { comments: [{ id: 6 }] }]);
  });

  it('keeps apart two includes of the same rows', async () => {
    const post = await data('/posts/1?include[comments][limit]=1&include=author.posts.comments');
    expect(post.comments).toHaveLength(1);
    expect(post.author.posts[0].comments).toHaveLength(5);
  });

  it('includes every relation, one level down', async () => {
    const post = await data('/posts/3?include=all');
    expect(post).toMatchObject({
      author: { name: 'Grace' },
      category: { name: 'Physics' },
      tags: [{}, {}],
      comments: [{}],
    });
    expect(post.author).not.toHaveProperty('posts');
  });

  it('repeats a self-relation to a depth', async () => {
    const root = await data('/categories/1?include=children&depth=2');
    expect(root.children).toMatchObject([{ id: 2, children: [{ id: 3 }] }]);
    expect(root.children[0].children[0]).not.toHaveProperty('children');
    const leaf = await data('/categories/4?include=parent&depth=99');
    expect(leaf.parent.parent.parent).toMatchObject({ name: 'Science', parent: null });
    const post = await data('/posts/1?include=category.parent&depth=5');
    expect(post.category.parent.parent.name).toBe('Science');
  });

  it('stops asking when a tree ends', async () => {
    const enough = await statementsOf('/categories/1?include=children&depth=4');
    expect(await statementsOf('/categories/1?include=children&depth=99')).toHaveLength(enough.length);
  });

  it('ends on a cycle, in both directions at once', async () => {
    const hen = await data('/categories/5?include=children,parent&depth=99');
    expect(hen.children).toMatchObject([{ name: 'Egg' }]);
    expect(hen.children[0].children).toEqual([{ id: 5, name: 'Hen', parent: expect.anything() }]);
    expect(hen.parent).toMatchObject({ name: 'Egg', parent: { name: 'Hen', parent: { id: 6 } } });
    const enough = await statementsOf('/categories/5?include=children&depth=2');
    expect(await statementsOf('/categories/5?include=children&depth=99')).toHaveLength(enough.length);
  });

  it('selects columns in SQL', async () => {
    expect(await data('/posts?fields=title&pageSize=1')).toEqual([{ id: 1, title: 'Alpha' }]);
    const sql = (await statementsOf('/posts?fields=title&total=none')).join();
    expect(sql).toContain('title');
    expect(sql).not.toMatch(/subtitle|price|\.\*/);
  });

  it('includes what fields names', async () => {
    expect(await data('/posts/3?fields=views,author.name,tags.name,category')).toEqual({
      id: 3,
      views: 30,
      author: { id: 2, name: 'Grace' },
      category: { id: 2 },
      tags: [
        { id: 1, name: 'a' },
        { id: 5, name: 'a,b' },
      ],
    });
    expect(await data('/posts/3?fields=id&include=author')).toEqual({
      id: 3,
      author: { id: 2, name: 'Grace', age: 85, profile: { id: 1 } },
    });
    expect((await data('/posts/3?include[author][fields]=age')).author).toEqual({ id: 2, age: 85 });
  });

  it('loads a lazy column only by name', async () => {
    expect(await data('/posts/1')).not.toHaveProperty('body');
    expect(await data('/posts/1?fields=body')).toEqual({ id: 1, body: 'A long text' });
  });

  it('shows no hidden value in an include', async () => {
    expect((await app.get('/comments?include=author,post.author')).text).not.toMatch(/hunter2|1234"/);
  });

  it.each([
    ['include=autor', /include.*Did you mean "author"/],
    ['include=title', /title/],
    ['include=author.nope', /nope/],
    ['include[comments][limt]=1', /Did you mean "limit"/],
    ['include[comments][filter][nope]=1', /nope/],
    ['include[author][limit]=1', /one record/],
    ['include=author&depth=3', /depth/],
    ['fields=titel', /fields.*Did you mean "title"/],
  ])('refuses %s', async (query, message) => {
    expect(await refusal(`/posts?${query}`)).toMatch(message);
  });
});
