import { isDeepStrictEqual } from 'node:util';
import type { Entrant } from './comparison.js';
import { addSparePosts, execute, POSTS } from './database.js';
import { asRestAnswer } from './graphql.js';
import { send } from './load.js';
import { changesPosts, isCreate, valuesOf, type Scenario } from './scenarios.js';

const CHECKED_REQUESTS = 3;

interface Post extends Record<string, unknown> {
  id: number;
  author?: { id: number } | number;
  authorId?: number;
  tags?: { id: number }[];
}

type Answer = Post | Post[] | { data: Post | Post[]; total?: number; meta?: { totalItems?: number } };

/** Throws unless every entrant answers as the first does, envelopes aside, and really stores what it is sent. */
export async function checkSameRows(scenario: Scenario, entrants: readonly Entrant[], url: string): Promise<void> {
  for (let index = 0; index < CHECKED_REQUESTS; index++) {
    let expected: unknown;
    for (const { label, server, call } of entrants) {
      if (changesPosts(scenario)) await addSparePosts(url, CHECKED_REQUESTS * 100);
      const request = call(valuesOf(index));
      const answer = await send(server, request);
      const { posts, total } = unwrap((request.path === '/graphql' ? asRestAnswer(answer) : answer) as Answer | null);
      if (posts.length === 0 && scenario !== 'delete') throw new Error(`${label} gave no rows for "${scenario}".`);
      const actual = {
        total,
        posts: posts.map((post) => comparable(post, scenario)),
        stored: await stored(scenario, posts, url),
      };
      expected ??= actual;
      if (isDeepStrictEqual(actual, expected)) continue;
      const [got, wanted] = [actual, expected].map((answer) => JSON.stringify(answer).slice(0, 1500));
      throw new Error(`${label} differs on "${scenario}".\n  got      ${got}\n  expected ${wanted}`);
    }
  }
}

function unwrap(answer: Answer | null): { posts: Post[]; total?: number } {
  if (!answer) return { posts: [] };
  if (Array.isArray(answer) || 'id' in answer) return { posts: [answer].flat() };
  return { posts: [answer.data].flat(), total: answer.total ?? answer.meta?.totalItems };
}

function comparable({ id, createdAt, author, authorId, tags, ...rest }: Post, scenario: Scenario): object {
  return {
    ...rest,
    ...(isCreate(scenario) ? { id: typeof id, createdAt: typeof createdAt } : { id, createdAt }),
    author: typeof author === 'object' ? author : { id: author ?? authorId },
    tags: tags?.toSorted((a, b) => a.id - b.id),
  };
}

async function stored(scenario: Scenario, posts: readonly Post[], url: string): Promise<unknown[]> {
  if (!isCreate(scenario) && !changesPosts(scenario)) return [];
  const where = isCreate(scenario) ? `id in (${posts.map(({ id }) => id).join()})` : `id > ${POSTS}`;
  const columns = 'title, body, site, views, published, author_id';
  return [
    await execute(url, `select ${columns} from posts where ${where} order by id`),
    await execute(url, 'delete from refine_audit returning resource, record_id, operation, user_id, before, after'),
  ];
}
