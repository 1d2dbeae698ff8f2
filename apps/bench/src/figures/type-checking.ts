import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { median } from '../load.js';
import { whole } from '../report.js';
import { ServerProcess } from '../server-process.js';
import { createThings, type Figure, interleave } from './figure.js';

const RESOURCES = 200;
const TSC = createRequire(import.meta.url).resolve('typescript/bin/tsc');
const FLAGS = ['--ignoreConfig', '--noEmit', '--strict', '--skipLibCheck', '--module', 'nodenext'];
const PRINT_CPU = `data:text/javascript,process.on('exit',()=>{const c=process.cpuUsage();console.log((c.user+c.system)/1e3)})`;

const PROVIDERS = `import { createProviders } from 'nestjs-refine/client';
export const providers = createProviders({ apiUrl: '/api' });
`;
const CLIENT = `${PROVIDERS}import { createClient } from 'nestjs-refine/client';
import type { Api } from './api.js';
const api = createClient<Api>(providers);
`;

/** What a page does with its resource: a list with nested paths, a read and a write. */
const pageOf = (name: string, index: number): string => `
export async function page${index}() {
  const things = api['${name}'];
  const { data } = await things.list({
    where: { rank: { gt: 1 }, parent: { name: { contains: 'a' } } },
    sort: '-parent.createdAt',
    include: ['parent.owner', 'labels'],
  });
  const one = await things.get(data[0].id, { fields: ['name', 'previous.rank'] });
  await things.update(one.id, { name: data[0].labels[0].name, rank: one.previous?.rank });
}`;

/** What `tsc` takes for one file. Its CPU time has all threads in it, those that compile and collect garbage too. */
export const typeChecking: Figure = async (bench) => {
  const url = await createThings(bench, 'typed_things');
  const server = await ServerProcess.start('many-resources', { url, adapter: 'fastify', resources: RESOURCES });
  const { source } = await fetch(`${server.origin}/_types`)
    .then((response) => response.json() as Promise<{ source: string }>)
    .finally(() => server.stop());
  const names = [...source.matchAll(/^ {2}'?([\w-]+)'?: \w+Resource;$/gm)].map(([, name]) => name!);
  const files = {
    'only the providers': PROVIDERS,
    'three calls on each of 10 resources': CLIENT + names.slice(-10).map(pageOf).join(''),
    [`three calls on each of ${names.length} resources`]: CLIENT + names.map(pageOf).join(''),
  };

  // Beside the benchmark, where the package can be found.
  const folder = mkdtempSync(fileURLToPath(new URL('types-', import.meta.url)));
  const elapsed = new Map<string, number[]>();
  const measure = (text: string) => (): Promise<number> => {
    writeFileSync(join(folder, 'app.ts'), text);
    const [args, start] = [['--import', PRINT_CPU, TSC, ...FLAGS, 'app.ts'], performance.now()];
    const cpuMs = Number(execFileSync(process.execPath, args, { cwd: folder, encoding: 'utf8' }));
    elapsed.set(text, [...(elapsed.get(text) ?? []), performance.now() - start]);
    return Promise.resolve(cpuMs);
  };
  try {
    writeFileSync(join(folder, 'api.ts'), source);
    const cpu = await interleave(Math.min(bench.rounds, 3), Object.values(files).map(measure));
    const clock = Object.values(files).map((text) => median(elapsed.get(text)!.slice(1)));
    return [
      [`tsc with ${RESOURCES} resources (${whole(source.length / 1000)} kB)`, 'CPU ms', 'Added', 'Elapsed ms', 'Added'],
      ...Object.keys(files).map((name, index) => [
        name,
        ...[cpu, clock].flatMap((times) => [whole(times[index]!), whole(times[index]! - times[0]!)]),
      ]),
    ];
  } finally {
    rmSync(folder, { recursive: true });
  }
};
