import { POSTS } from '../database.js';
import { load, send } from '../load.js';
import { times, whole } from '../report.js';
import type { ServerProcess } from '../server-process.js';
import { interleave, withRefine, type Figure } from './figure.js';

const MANY = 1_000_000;
const LIST = '/posts?sort=-createdAt';
const CURSORS_AT_A_DEPTH = 10;
const DEPTHS = { start: 0, middle: 0.5, end: 1 };

export const cursorGrowth: Figure = async ({ postgres, url, rounds, seconds }) => {
  const largeUrl = await postgres.createBlog('large', { posts: MANY, related: false });
  return withRefine({ url }, (small) =>
    withRefine({ url: largeUrl }, async (large) => {
      const cases = [];
      for (const [server, posts] of [[small, POSTS] as const, [large, MANY] as const]) {
        const all = await walk(server);
        for (const [depth, share] of Object.entries(DEPTHS)) {
          const cursors = all.slice(Math.floor((all.length - CURSORS_AT_A_DEPTH) * share));
          const call = (index: number) => ({
            path: `${LIST}&pageSize=25&cursor=${cursors[index % CURSORS_AT_A_DEPTH]}`,
          });
          const measure = async () => (await load(server, postgres, call, { seconds: seconds / 2 })).cpu;
          await load(server, postgres, call, { seconds: 1.5 });
          cases.push({ label: `${whole(posts)} posts, at the ${depth}`, measure });
        }
      }
      const costs = await interleave(
        rounds,
        cases.map(({ measure }) => measure),
      );
      return [
        ['Cursor page of 25', 'CPU µs', 'Of the first'],
        ...cases.map(({ label }, index) => [label, whole(costs[index]!), times(costs[index]! / costs[0]!)]),
      ];
    }),
  );
};

/** A cursor after every 1,000th row. */
async function walk(server: ServerProcess): Promise<string[]> {
  const cursors: string[] = [];
  for (;;) {
    const path = `${LIST}&fields=id&pageSize=1000&cursor=${cursors.at(-1) ?? ''}`;
    const { meta } = await send<{ meta: { cursor: { next: string | null } } }>(server, { path });
    if (!meta.cursor.next) return cursors;
    cursors.push(encodeURIComponent(meta.cursor.next));
  }
}
