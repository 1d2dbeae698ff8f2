import { fork, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'vite';
import { createHttpClient, type HttpClient } from './http-client.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export interface AppProcess extends HttpClient {
  /** The origin, with no trailing slash. */
  url: string;
  child: ChildProcess;
  /** All that it has printed. */
  output: () => string;
  /** Sends a signal, SIGKILL unless given, and waits for the end. Gives the exit code, or null if the signal ended it. */
  stop: (signal?: NodeJS.Signals) => Promise<number | null>;
}

export interface BuiltApp {
  /** Runs it as a process of its own, and waits until it listens. `settings` is what its `serveInProcess` gets. */
  start: (settings?: object) => Promise<AppProcess>;
  /** Kills the processes that still run, and removes the build. */
  dispose: () => Promise<void>;
}

/** Compiles a fixture that calls `serveInProcess`, together with the library's source, for Node to run. */
export async function buildApp(fixture: URL): Promise<BuiltApp> {
  // Inside the project, where Node finds its packages.
  mkdirSync(join(ROOT, '.data'), { recursive: true });
  const folder = mkdtempSync(join(ROOT, '.data', 'app-'));
  await build({
    root: ROOT,
    configFile: false,
    logLevel: 'error',
    resolve: { alias: [{ find: /^nestjs-refine$/, replacement: join(ROOT, 'libs/refine/src/index.ts') }] },
    ssr: { external: true },
    build: {
      ssr: fileURLToPath(fixture),
      outDir: folder,
      target: 'node20',
      rolldownOptions: { output: { entryFileNames: 'main.mjs', keepNames: true } },
    },
  });

  const stops: AppProcess['stop'][] = [];
  const start: BuiltApp['start'] = async (settings = {}) => {
    const child = fork(join(folder, 'main.mjs'), [JSON.stringify(settings)], { execArgv: [], silent: true });
    let output = '';
    for (const stream of [child.stdout!, child.stderr!]) stream.on('data', (chunk) => (output += chunk));
    const ended = once(child, 'close').then(([code]) => code as number | null);
    const stop: AppProcess['stop'] = (signal = 'SIGKILL') => {
      child.kill(signal);
      return ended;
    };
    stops.push(stop);
    const url = await new Promise<string>((resolve, reject) => {
      child.once('message', resolve);
      void ended.then(() => reject(new Error(`The app ended before it listened.\n${output}`)));
    });
    return { ...createHttpClient(url), url, child, output: () => output, stop };
  };

  const dispose = async (): Promise<void> => {
    await Promise.all(stops.map((stop) => stop()));
    rmSync(folder, { recursive: true, force: true });
  };
  return { start, dispose };
}
