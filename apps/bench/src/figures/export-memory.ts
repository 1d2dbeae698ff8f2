import { mebibytes, whole } from '../report.js';
import { withRefine, type Figure } from './figure.js';

const ROWS = 1_000_000;
const LINE_FEED = 10;

export const exportMemory: Figure = async ({ postgres }) => {
  const url = await postgres.createBlog('to_export', { posts: ROWS, related: false });
  return withRefine({ url }, async (server) => {
    const download = async (query: string): Promise<{ bytes: number; rows: number }> => {
      const response = await fetch(`${server.origin}/posts/export${query}`);
      const file = { bytes: 0, rows: -1 };
      for await (const chunk of response.body as AsyncIterable<Uint8Array>) {
        file.bytes += chunk.length;
        for (let at = chunk.indexOf(LINE_FEED); at >= 0; at = chunk.indexOf(LINE_FEED, at + 1)) file.rows++;
      }
      return file;
    };
    await download('?id=1');
    let file = { bytes: 0, rows: 0 };
    const before = (await server.cpu()) + postgres.cpu();
    const extra = await server.extraMemory(async () => (file = await download('')));
    const cpu = (await server.cpu()) + postgres.cpu() - before;
    if (file.rows !== ROWS) throw new Error(`The export has ${file.rows} rows of ${ROWS}`);
    return [
      ['CSV export', 'File', 'CPU s', 'Extra resident memory'],
      [`${whole(ROWS)} posts`, mebibytes(file.bytes), (cpu / 1e6).toFixed(1), mebibytes(extra)],
    ];
  });
};
