import type { Postgres } from '../database.js';
import { median } from '../load.js';
import { ServerProcess } from '../server-process.js';
import type { ServerSettings } from '../servers/serve.js';

export interface Bench {
  postgres: Postgres;
  /** The database with 100,000 posts. A figure leaves it as it found it. */
  url: string;
  rounds: number;
  seconds: number;
}

/** Measures one thing about this module, and gives a table whose first row is the header. */
export type Figure = (bench: Bench) => Promise<string[][]>;

/** Runs `work` against the blog, served by this module on Fastify. */
export async function withRefine<T>(
  settings: Partial<ServerSettings> & { url: string },
  work: (server: ServerProcess) => Promise<T>,
): Promise<T> {
  const server = await ServerProcess.start('refine', { adapter: 'fastify', ...settings });
  try {
    return await work(server);
  } finally {
    await server.stop();
  }
}

/** The median of each measurement, over interleaved rounds that follow one to warm up. */
export async function interleave(rounds: number, measurements: readonly (() => Promise<number>)[]): Promise<number[]> {
  const samples = measurements.map((): number[] => []);
  for (let round = 0; round <= rounds; round++) {
    for (const [index, measure] of measurements.entries()) samples[index]!.push(await measure());
  }
  return samples.map((values) => median(values.slice(1)));
}

/** Makes a database with the tables of `many-resources`, and gives its URL. */
export async function createThings({ postgres }: Bench, name: string): Promise<string> {
  const url = await postgres.createBlog(name, { posts: 0 });
  await (await ServerProcess.start('many-resources', { url, adapter: 'fastify', createsTables: true })).stop();
  return url;
}
