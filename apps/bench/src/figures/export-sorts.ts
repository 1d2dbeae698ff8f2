import { mebibytes, times, whole } from '../report.js';
import { withRefine, type Figure } from './figure.js';

const ROWS = 1_000_000;
/** Only the first has an index. */
const SORTS = ['id', 'title', 'author.name'];
const LINE_FEED = 10;

export const exportSorts: Figure = async ({ postgres }) => {
  const url = await postgres.createBlog('to_export', { posts: ROWS, related: false });
  return withRefine({ url }, async (server) => {
    const download = async (query: string): Promise<number> => {
      const response = await fetch(`${server.origin}/posts/export?${query}`);
      if (!response.ok) throw new Error(`The export answered ${response.status}: ${await response.text()}`);
      let rows = -1;
      for await (const chunk of response.body as AsyncIterable<Uint8Array>)
        for (let at = chunk.indexOf(LINE_FEED); at >= 0; at = chunk.indexOf(LINE_FEED, at + 1)) rows++;
      return rows;
    };
    await download('filter[site][lte]=20');

    const table = [[`CSV export of ${whole(ROWS)} posts`, 'CPU s', 'Of the first', 'Extra resident memory']];
    let first: number | undefined;
    for (const sort of SORTS) {
      let rows = 0;
      const before = (await server.cpu()) + postgres.cpu();
      const extra = await server.extraMemory(async () => (rows = await download(`sort=${sort}`)));
      const cpu = (await server.cpu()) + postgres.cpu() - before;
      if (rows !== ROWS) throw new Error(`The export has ${rows} rows of ${ROWS}`);
      table.push([`sort=${sort}`, (cpu / 1e6).toFixed(1), times(cpu / (first ??= cpu)), mebibytes(extra)]);
    }
    return table;
  });
};
