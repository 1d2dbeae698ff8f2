import { beforeAll, describe, expect, it } from 'vitest';
import { entities, resources } from '../../fixtures/blog.js';
import { useApp } from '../../support/index.js';
import { ask, dataFor } from './client.js';

describe('GraphQL on a blog', () => {
  const app = useApp({
    entities,
    resources,
    refine: { auth: false, graphql: true, limits: { conditions: 40, answerRows: 2_000, batchItems: 20 } },
  });
  const titlesOf = async (args: string, variables?: object, declared = ''): Promise<string[]> =>
    (await dataFor(app, `query ${declared} { posts(${args}) { nodes { title } } }`, variables)).posts.nodes.map(
      ({ title }: { title: string }) => title,
    );

  beforeAll(async () => {
    await dataFor(
      app,
      `mutation {
        createManyAuthors(input: { authors: [{ name: "Ada" }, { name: "Bob" }] }) { id }
        createManyTags(input: { tags: [{ name: "x" }, { name: "y" }] }) { id }
        createManyPosts(input: { posts: [
          { title: "A 50% cut", status: live, views: 30, author: { id: 1 }, tags: [{ id: 1 }, { id: 2 }], address: { city: "Oslo" }, config: { size: 2 } }
          { title: "B", status: live, views: 20, author: { id: 2 }, tags: [{ id: 1 }], published: true }
          { title: "C", status: draft, views: 10 }
        ] }) { id }
        createManyComments(input: { comments: [
          { text: "good", likes: 5, spam: false, post: { id: 1 } }, { text: "bad", likes: 0, spam: false, post: { id: 1 } }
        ] }) { id }
      }`,
    );
  });

  describe('reads', () => {
    it('runs the statements of the same REST include, whatever the aliases and fragments', async () => {
      app.statements.clear();
      await app.get('/posts?fields=title,author.name,tags.name');
      const byRest = [...app.statements];
      app.statements.clear();
      const data = await dataFor(
        app,
        `query ($no: Boolean!) { posts { totalCount nodes { ...Parts views @include(if: $no) } edges { node { who: author { name } } } } }
         fragment Parts on Post { __typename name: title ... { tags { name } } }`,
        { no: false },
      );
      expect(data.posts.totalCount).toBe(3);
      expect(data.posts.nodes[0]).toEqual({
        __typename: 'Post',
        name: 'A 50% cut',
        tags: [{ name: 'x' }, { name: 'y' }],
      });
      expect(data.posts.edges).toEqual([{ name: 'Ada' }, { name: 'Bob' }, null].map((who) => ({ node: { who } })));
      expect([...app.statements]).toHaveLength(byRest.length);
    });

    it('counts only when asked', async () => {
      app.statements.clear();
      await dataFor(app, '{ posts(paging: { limit: 1 }) { nodes { id } } }');
      expect([...app.statements].join()).not.toMatch(/count/i);
    });

    it.each([
      ['filter: { title: { iLike: "%50%%" } }', ['A 50% cut']],
      ['filter: { title: { notLike: "A%" } }', ['B', 'C']],
      [
        'filter: { or: [{ views: { between: { lower: 25, upper: 35 } } }, { status: { eq: draft } }] }',
        ['A 50% cut', 'C'],
      ],
      ['filter: { author: { id: { is: null } } }', ['C']],
      ['filter: { author: { name: { neq: "Ada" } } }', ['B', 'C']],
      ['filter: { published: { is: true } }', ['B']],
      ['filter: { tags: { none: { name: { eq: "y" } } } }', ['B', 'C']],
      ['filter: { tags: { _count: { gte: 2 } } }', ['A 50% cut']],
      ['filter: { address: { city: { eq: "Oslo" } }, config: { path: "size", gt: 1 } }', ['A 50% cut']],
      ['search: "bob"', ['B']],
      ['scopes: { popular: { least: 20 } }', ['A 50% cut', 'B']],
      ['sorting: [{ field: tags_count }], paging: { limit: 2, offset: 1 }', ['B', 'A 50% cut']],
      ['sorting: { field: views, direction: ASC }, paging: { limit: 2147483647 }', ['C', 'B', 'A 50% cut']],
    ])('lists with %s', async (args, titles) => {
      expect(await titlesOf(args)).toEqual(titles);
    });

    it('sorts by a dotted path in a variable', async () => {
      const sorting = [{ field: 'author.name', direction: 'DESC' }];
      expect(await titlesOf('sorting: $sorting', { sorting }, '($sorting: [PostSort!])')).toEqual([
        'C',
        'B',
        'A 50% cut',
      ]);
    });

    it('gives each alias of a relation its own filter, sort and limit', async () => {
      const { authors } = await dataFor(
        app,
        `{ authors(paging: { limit: 1 }) { nodes { posts {
          _count { comments }
          best: comments(sorting: [{ field: likes, direction: DESC }], limit: 1) { text }
          worst: comments(filter: { likes: { eq: 0 } }) { text post { title } }
        } } } }`,
      );
      expect(authors.nodes[0].posts).toEqual([
        { _count: { comments: 2 }, best: [{ text: 'good' }], worst: [{ text: 'bad', post: { title: 'A 50% cut' } }] },
      ]);
    });

    it("pages both ways from any edge's cursor", async () => {
      const page = async (args: string) =>
        (
          await dataFor(
            app,
            `{ posts(${args}) { edges { cursor node { id } } pageInfo { hasNextPage hasPreviousPage endCursor } } }`,
          )
        ).posts;
      const first = await page('first: 2');
      expect(first.pageInfo).toEqual({ hasNextPage: true, hasPreviousPage: false, endCursor: first.edges[1].cursor });
      const rest = await page(`first: 5, after: "${first.edges[0].cursor}"`);
      expect(rest).toMatchObject({
        edges: [{ node: { id: '2' } }, { node: { id: '3' } }],
        pageInfo: { hasNextPage: false },
      });
      expect((await page(`last: 1, before: "${rest.pageInfo.endCursor}"`)).edges).toMatchObject([
        { node: { id: '2' } },
      ]);
      const byOffset = await page('paging: { limit: 1, offset: 1 }');
      expect(byOffset.pageInfo).toMatchObject({ hasNextPage: true, hasPreviousPage: true });
      expect((await page(`after: "${byOffset.pageInfo.endCursor}"`)).edges).toMatchObject([{ node: { id: '3' } }]);
    });

    it('computes the metrics that are selected', async () => {
      const data = await dataFor(
        app,
        `{ all: postsAggregate { count avg { views } distinct { author } }
           some: postsAggregate(groupBy: [{ field: author }], having: [{ metric: sum_views, gt: 10 }], sorting: [{ field: sum_views }], limit: 1) {
             group { author } labels { author } sum { views } } }`,
      );
      expect(data).toEqual({
        all: [{ count: 3, avg: { views: 20 }, distinct: { author: 2 } }],
        some: [{ group: { author: '2' }, labels: { author: 'Bob' }, sum: { views: 20 } }],
      });
    });

    it.each([
      ['first: 5000', 'first: the page is too large'],
      ['paging: { limit: 5000 }', 'paging.limit: the page is too large'],
      ['last: 1, before: "x"', 'before: it was altered'],
      ['timeZone: "Mars"', 'timeZone: "Mars" is not'],
    ])('names the argument as it was written in a refusal of %s', async (args, message) => {
      expect((await ask(app, `{ posts(${args}) { nodes { id } } }`)).errors[0].message).toContain(message);
    });

    it('answers the other fields when a record is not found', async () => {
      expect(await ask(app, '{ gone: post(id: 99) { id } post(id: 1) { author { id } } }')).toMatchObject({
        data: { gone: null, post: { author: { id: '1' } } },
        errors: [{ path: ['gone'], extensions: { code: 'not_found', statusCode: 404 } }],
      });
    });
  });

  describe('limits', () => {
    const times = (count: number, text: (index: number) => string): string =>
      Array.from({ length: count }, (_, index) => text(index)).join(' ');

    it.each([
      ['aliases', `{ ${times(41, (index) => `a${index}: post(id: 1) { id }`)} }`],
      [
        'conditions over aliases',
        `{ ${times(15, (index) => `a${index}: posts(filter: { views: { gt: 1, lt: 9 } }) { totalCount }`)} }`,
      ],
      ['pages', `{ ${times(3, (index) => `a${index}: posts(paging: { limit: 1000 }) { nodes { id } }`)} }`],
      [
        'a deep second field',
        `{ tag(id: 1) { id } post(id: 1) { ${'tags { posts { '.repeat(3)} id ${'} } '.repeat(3)} } }`,
      ],
      [
        'writes',
        `mutation { ${times(21, (index) => `a${index}: createOneTag(input: { tag: { name: "z" } }) { id }`)} }`,
      ],
      [
        'fragments',
        `{ ...F0 } ${times(40, (index) => `fragment F${index} on Query { ...F${index + 1} ...F${index + 1} }`)} fragment F40 on Query { __typename }`,
      ],
      ['brackets', `{ posts(filter: ${'['.repeat(9_000)}) { totalCount } }`],
      ['tokens', `{ ${'__typename '.repeat(30_000)} }`],
    ])('refuses too many %s before any statement', async (_, query) => {
      app.statements.clear();
      const { data, errors } = await ask(app, query);
      expect({ data, code: errors[0].extensions.code }).toEqual({ code: 'limit_exceeded' });
      expect([...app.statements]).toEqual([]);
    });

    it('counts the operations of a batch together', async () => {
      const { text } = await app.post('/graphql', Array(3).fill({ query: '{ posts(first: 1000) { nodes { id } } }' }));
      expect(text).toContain('limits.answerRows');
    });

    it('refuses fields that cannot be merged', async () => {
      const { errors } = await ask(app, '{ post(id: 1) { id } ... { post(id: 2) { id } } }');
      expect(errors).toMatchObject([
        { message: expect.stringContaining('conflict'), extensions: { code: 'invalid_query' } },
      ]);
    });
  });

  describe('writes', () => {
    it('keeps every digit, in literals and in variables', async () => {
      const selection = '{ price big config }';
      const literal = await app.post('/graphql', {
        query: `mutation { updateOnePost(input: { id: 3, update: { price: 1234567890123.45, big: 9007199254740993, config: { n: 12345678901234567 } } }) ${selection} }`,
      });
      expect(literal.text).toContain(
        '"price":"1234567890123.45","big":"9007199254740993","config":{"n":12345678901234567}',
      );
      const query = `mutation ($update: PostUpdateInput!) { updateOnePost(input: { id: 3, update: $update }) ${selection} }`;
      const raw = `{"query":"${query}","variables":{"update":{"big":9007199254740995}}}`;
      expect((await app.request('POST', '/graphql', { raw })).text).toContain('"big":"9007199254740995"');
    });

    it('undoes all the mutations of a document when one fails', async () => {
      const answer = await ask(
        app,
        `mutation { createOneTag(input: { tag: { name: "undone" } }) { id }
          bad: updateOnePost(input: { id: 1, update: { author: { id: 99 } } }) { id } }`,
      );
      expect(answer).toMatchObject({
        data: null,
        errors: [{ path: ['bad'], extensions: { code: 'validation_failed', errors: { author: ['does not exist'] } } }],
      });
      expect((await app.get('/tags?name=undone')).body.data).toEqual([]);
    });

    it("gives a form the faults of a variable by the body's paths", async () => {
      const input = { post: { views: 'many', status: 'live' } };
      const { errors } = await ask(
        app,
        'mutation ($input: CreateOnePostInput!) { createOnePost(input: $input) { id } }',
        { input },
      );
      expect(errors[0].extensions).toMatchObject({
        code: 'validation_failed',
        errors: { title: ['is required'], views: ['must be a whole number'] },
      });
    });

    it('changes some members of a relation, and upserts', async () => {
      const data = await dataFor(
        app,
        `mutation { upsertOneTag(input: { tag: { id: 2, name: "why" } }) { id }
          updateOnePost(input: { id: 2, update: { tagsChanges: { add: [{ id: 2 }], remove: [1] } } }) { tags { name } } }`,
      );
      expect(data.updateOnePost.tags).toEqual([{ name: 'why' }]);
    });

    it('updates, deletes, restores and purges by id or by filter', async () => {
      const data = await dataFor(
        app,
        `mutation { updateManyPosts(input: { filter: { status: { eq: live } }, update: { views: 0 } }) { updatedCount }
          deleteManyPosts(input: { filter: { id: { in: [2, 3] } } }) { deletedCount }
          restoreOnePost(input: { id: 2 }) { views }
          purgeOnePost(input: { id: 3 }) { title } }`,
      );
      expect(Object.values(data)).toEqual([{ updatedCount: 2 }, { deletedCount: 2 }, { views: 0 }, { title: 'C' }]);
      expect(await titlesOf('deleted: INCLUDE')).toEqual(['A 50% cut', 'B']);
    });

    it('deletes nothing by an id that is null', async () => {
      expect(
        await dataFor(app, 'mutation { deleteManyPosts(input: { filter: { id: { eq: null } } }) { deletedCount } }'),
      ).toEqual({ deleteManyPosts: { deletedCount: 0 } });
    });

    it('refuses a filter that a missing variable has emptied', async () => {
      const { errors } = await ask(
        app,
        'mutation ($ids: [ID]) { deleteManyPosts(input: { filter: { id: { in: $ids } } }) { deletedCount } }',
      );
      expect(errors[0].message).toContain('it is empty');
    });
  });
});
