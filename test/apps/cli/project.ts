import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import ts from 'typescript';
import { afterAll, beforeAll } from 'vitest';
import manifest from '../../../package.json' with { type: 'json' };
import { createHttpClient } from '../../support/http-client.js';

const ROOT = resolve(import.meta.dirname, '../../..');
const PACKAGE = 'node_modules/nestjs-refine';
const compilerOptions = {
  module: ts.ModuleKind.ESNext,
  target: ts.ScriptTarget.ES2023,
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
  useDefineForClassFields: false,
};

export const compile = (source: string, options = {}) =>
  ts.transpileModule(source, { compilerOptions: { ...compilerOptions, ...options } }).outputText;

/** A user's folder for the enclosing suite, with the package compiled from today's source, and its peers linked. */
export function useProject() {
  const folder = mkdtempSync(join(tmpdir(), 'refine-cli-'));
  const running = new Set<() => Promise<unknown>>();

  const write = (path: string, text: string) => {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), text);
  };
  const link = (name: string) => {
    mkdirSync(dirname(join(folder, 'node_modules', name)), { recursive: true });
    symlinkSync(join(ROOT, 'node_modules', name), join(folder, 'node_modules', name));
  };

  beforeAll(() => {
    write('package.json', '{ "type": "module" }');
    write(`${PACKAGE}/package.json`, JSON.stringify(manifest));
    for (const part of ['libs/refine', 'libs/client', 'libs/testing', 'apps/cli']) {
      for (const path of readdirSync(join(ROOT, part, 'src'), { recursive: true, encoding: 'utf8' })) {
        if (!/(?<!\.spec)\.ts$/.test(path)) continue;
        const code = compile(readFileSync(join(ROOT, part, 'src', path), 'utf8'));
        write(`${PACKAGE}/dist/${part}/${path.replace(/ts$/, 'js')}`, code);
      }
    }
    // The admin's real build takes long, and the check of the package serves it.
    write(`${PACKAGE}/dist/libs/admin/index.html`, '<head></head>');
    write(`${PACKAGE}/dist/libs/admin/_assets/admin.js`, '');
    for (const name of Object.keys({ ...manifest.dependencies, ...manifest.peerDependencies })) link(name);
  });
  afterAll(async () => {
    await Promise.all([...running].map((stop) => stop()));
    rmSync(folder, { recursive: true, force: true });
  });

  const start = (args: string[]) => {
    const child = spawn(process.execPath, [join(PACKAGE, manifest.bin['nestjs-refine']), ...args], {
      cwd: folder,
      env: { NO_COLOR: '1', NODE_COMPILE_CACHE: join(folder, 'compile-cache') },
    });
    const output = { stdout: '', stderr: '' };
    child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text));
    child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text));
    const ended = once(child, 'close').then(([code]) => ({ code, ...output }));
    const stop = (signal: NodeJS.Signals = 'SIGTERM') => {
      child.kill(signal);
      return ended;
    };
    running.add(() => stop('SIGKILL'));
    return { child, output, ended, stop };
  };

  return {
    folder,
    write,
    link,
    /** Runs the command to its end. */
    run: (...args: string[]) => start(args).ended,
    /** Runs `serve` on a free port, until it says where. */
    async serve(...args: string[]) {
      const { child, output, ended, stop } = start(['serve', '--port', '0', ...args]);
      const url = await new Promise<string>((found, reject) => {
        child.stdout.on('data', () => {
          const printed = /Serving at (\S+)\n/.exec(output.stdout)?.[1];
          if (printed) found(printed);
        });
        void ended.then(() => reject(new Error(`It ended before it served.\n${output.stderr}`)));
      });
      return { ...createHttpClient(url), url, output, stop };
    },
    async without<T>(packages: string[], work: () => Promise<T>) {
      for (const name of packages) rmSync(join(folder, 'node_modules', name));
      try {
        return await work();
      } finally {
        packages.forEach(link);
      }
    },
  };
}

/** Plain JavaScript for a `Post` with these properties beside its key. */
export const postWith = (properties: string, key = 'id: p.integer().primary()') => `
  import { defineEntity, p } from '@mikro-orm/core';
  import { defineResource } from 'nestjs-refine';
  export const Post = defineResource(defineEntity({ name: 'Post', properties: { ${key}, ${properties} } }));`;
