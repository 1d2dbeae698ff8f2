import { AUTHORS, removeNewPosts, SITES } from '../database.js';
import { mebibytes, times, whole } from '../report.js';
import { interleave, withRefine, type Figure } from './figure.js';

const SIZES = [10_000, 100_000];

function fileOf(size: number): string {
  const rows = Array.from(
    { length: size },
    (_, n) => `Imported post ${n},"The text of post ${n}, in brief",${n % SITES},${n},yes,${1 + (n % AUTHORS)}`,
  );
  return ['title,body,site,views,published,author', ...rows].join('\r\n');
}

export const importGrowth: Figure = ({ postgres, url, rounds }) =>
  withRefine({ url }, async (server) => {
    const mostMemory = SIZES.map(() => 0);
    const measure = (size: number, index: number) => async (): Promise<number> => {
      const request = { method: 'POST', headers: { 'content-type': 'text/csv' }, body: fileOf(size) };
      let cpu = 0;
      const extra = await server.extraMemory(async () => {
        const before = (await server.cpu()) + postgres.cpu();
        const answer = await (await fetch(`${server.origin}/posts/import`, request)).text();
        cpu = (await server.cpu()) + postgres.cpu() - before;
        if (!answer.includes(`"succeeded":${size},`)) throw new Error(`The import failed: ${answer.slice(0, 500)}`);
      });
      mostMemory[index] = Math.max(mostMemory[index]!, extra);
      await removeNewPosts(url);
      return cpu;
    };
    const costs = await interleave(rounds, SIZES.map(measure));
    return [
      ['CSV import', 'CPU s', 'Of the first', 'Extra resident memory'],
      ...costs.map((cpu, index) => [
        `${whole(SIZES[index]!)} posts`,
        (cpu / 1e6).toFixed(2),
        times(cpu / costs[0]!),
        mebibytes(mostMemory[index]!),
      ]),
    ];
  });
