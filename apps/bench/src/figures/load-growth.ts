import { addSparePosts, AUTHORS, POSTS, removeNewPosts, SITES, SPARE_SITE } from '../database.js';
import { median, send } from '../load.js';
import { mebibytes, times, whole } from '../report.js';
import { newPosts, tokenOf } from '../scenarios.js';
import { ServerProcess } from '../server-process.js';
import { createThings, withRefine, type Bench, type Figure } from './figure.js';

interface Cost {
  cpu: number;
  stallMs: number;
  memory: number;
}

interface Case {
  label: (size: string) => string;
  usualSize: number;
  measure: (bench: Bench, size: number) => Promise<Cost[]>;
}

const ROUNDS = 3;

const CASES: Case[] = [
  { label: (size) => `A page of ${size} posts with author and tags`, usualSize: 100, measure: page },
  { label: (size) => `A batch of ${size} new posts`, usualSize: 500, measure: batch },
  { label: (size) => `An import of ${size} posts`, usualSize: 10_000, measure: csvImport },
  { label: (size) => `The first OpenAPI document of ${size} resources`, usualSize: 20, measure: openApi },
  { label: (size) => `An update with ${size} subscribers of different owners`, usualSize: 50, measure: followedUpdate },
];

/** Each kind of large request, at a usual size and at ten times that. */
export const loadGrowth: Figure = async (bench) => {
  const table = [['Request', 'CPU ms', 'Of the usual size', 'Longest stall ms', 'Extra resident memory']];
  for (const { label, usualSize, measure } of CASES) {
    let usual: number | undefined;
    for (const size of [usualSize, usualSize * 10]) {
      const costs = await measure(bench, size);
      const cpu = median(costs.map((cost) => cost.cpu));
      const most = (key: keyof Cost): number => Math.max(...costs.map((cost) => cost[key]));
      const growth = times(cpu / (usual ??= cpu));
      table.push([
        label(whole(size)),
        (cpu / 1000).toFixed(1),
        growth,
        whole(most('stallMs')),
        mebibytes(most('memory')),
      ]);
    }
  }
  return table;
};

async function costOf(server: ServerProcess, { postgres }: Bench, work: () => Promise<unknown>): Promise<Cost> {
  let [cpu, stallMs] = [0, 0];
  const memory = await server.extraMemory(async () => {
    const before = (await server.cpu()) + postgres.cpu();
    stallMs = await server.longestStall(work);
    cpu = (await server.cpu()) + postgres.cpu() - before;
  });
  return { cpu, stallMs, memory };
}

/** The first `warmUps` runs do not count. */
async function repeated(warmUps: number, measure: (run: number) => Promise<Cost>): Promise<Cost[]> {
  const costs: Cost[] = [];
  for (let run = 0; run < warmUps + ROUNDS; run++) costs.push(await measure(run));
  return costs.slice(warmUps);
}

function page(bench: Bench, size: number): Promise<Cost[]> {
  const call = { path: `/posts?include=author,tags&total=none&pageSize=${size}` };
  return withRefine({ url: bench.url }, (server) =>
    repeated(20, () => costOf(server, bench, () => send(server, call))),
  );
}

function batch(bench: Bench, size: number): Promise<Cost[]> {
  const call = { path: '/posts/batch', body: JSON.stringify(newPosts(0, size)) };
  return withRefine({ url: bench.url }, (server) =>
    repeated(3, () => costOf(server, bench, () => send(server, call)).finally(() => removeNewPosts(bench.url))),
  );
}

function csvImport(bench: Bench, size: number): Promise<Cost[]> {
  const rows = Array.from(
    { length: size },
    (_, n) => `Imported post ${n},"The text of post ${n}, in brief",${n % SITES},${n},true,${1 + (n % AUTHORS)}`,
  );
  const body = ['title,body,site,views,published,author', ...rows].join('\r\n');
  return withRefine({ url: bench.url }, (server) => {
    const upload = async (): Promise<void> => {
      const request = { method: 'POST', headers: { 'content-type': 'text/csv' }, body };
      const answer = await (await fetch(`${server.origin}/posts/import`, request)).text();
      if (!answer.includes(`"succeeded":${size},`)) throw new Error(`The import failed: ${answer.slice(0, 500)}`);
    };
    return repeated(1, () => costOf(server, bench, upload).finally(() => removeNewPosts(bench.url)));
  });
}

async function openApi(bench: Bench, resources: number): Promise<Cost[]> {
  const url = await createThings(bench, `things_${resources}`);
  return repeated(0, async () => {
    const server = await ServerProcess.start('many-resources', { url, adapter: 'fastify', resources });
    return costOf(server, bench, () => send(server, { path: '/swagger.json' })).finally(() => server.stop());
  });
}

function followedUpdate(bench: Bench, subscribers: number): Promise<Cost[]> {
  return withRefine({ url: bench.url, app: 'audited' }, async (server) => {
    const leaving = new AbortController();
    const streams: Response[] = [];
    await addSparePosts(bench.url, 1);
    try {
      for (let site = 1; site <= subscribers; site++) {
        const request = { headers: { authorization: `Bearer ${tokenOf(site)}` }, signal: leaving.signal };
        streams.push(await fetch(`${server.origin}/_live?resources=posts`, request));
      }
      if (streams.some(({ ok }) => !ok)) throw new Error('A subscriber was refused');
      const call = { method: 'PATCH', path: `/posts/${POSTS + 1}`, token: tokenOf(SPARE_SITE) } as const;
      return await repeated(20, (run) =>
        costOf(server, bench, () => send(server, { ...call, body: { title: `Edit ${run}` } })),
      );
    } finally {
      leaving.abort();
      await removeNewPosts(bench.url);
    }
  });
}
