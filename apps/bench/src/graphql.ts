// The list with author and tags, as each GraphQL server spells it.
import type { Call } from './load.js';
import type { Values } from './scenarios.js';

const FIELDS = 'id title body site views published createdAt';

const REFINE = `query ($site: Int!, $minViews: Int!) {
  posts(
    filter: { site: { eq: $site }, views: { gte: $minViews } }
    sorting: [{ field: createdAt, direction: DESC }]
    paging: { limit: 25 }
  ) {
    totalCount
    nodes { ${FIELDS} author { id name email } tags { id name } }
  }
}`;

const POSTGRAPHILE = `query ($site: Int!, $minViews: Int!) {
  posts: allPosts(condition: { site: $site, minViews: $minViews }, orderBy: CREATED_AT_DESC, first: 25) {
    totalCount
    nodes {
      ${FIELDS}
      author: authorByAuthorId { id name email }
      tags: postsTagsByPostIdList { tag: tagByTagId { id name } }
    }
  }
}`;

const listBy =
  (query: string) =>
  ({ site, minViews }: Values): Call => ({ path: '/graphql', body: { query, variables: { site, minViews } } });

export const refineGraphqlList = listBy(REFINE);
export const postgraphileList = listBy(POSTGRAPHILE);

interface Identified {
  id: string | number;
}

interface PostNode extends Identified {
  createdAt: string;
  author: Identified;
  tags: (Identified | { tag: Identified })[];
}

/** For comparing the rows. An `ID` is text, and PostGraphile writes moments in its own way. */
export function asRestAnswer(answer: unknown): object {
  const { data, errors } = answer as { data: { posts: { totalCount: number; nodes: PostNode[] } }; errors?: unknown };
  if (errors) throw new Error(`GraphQL answered with errors: ${JSON.stringify(errors)}`);
  const withNumber = <T extends Identified>(record: T): T => ({ ...record, id: Number(record.id) });
  return {
    total: data.posts.totalCount,
    data: data.posts.nodes.map((post) => ({
      ...withNumber(post),
      createdAt: new Date(post.createdAt).toISOString(),
      author: withNumber(post.author),
      tags: post.tags.map((link) => withNumber('tag' in link ? link.tag : link)),
    })),
  };
}
