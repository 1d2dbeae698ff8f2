import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readdirSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, posix } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { root, textOf } from './support/manual.js';

/** A file, what it imports, and the rule that refuses that, if any. Every import is for types alone. */
const IMPORTS: [string, string, string?][] = [
  ['core/a.ts', 'core/b.ts', 'cycle'],
  ['core/b.ts', 'core/a.ts', 'cycle'],
  ['transports/http/server.ts', 'features/audit/log.ts', 'transports-imports-upwards'],
  ['core/executor.ts', 'transports/http/route.ts', 'core-imports-upwards'],
  ['core/access/rules.ts', 'core/operations/list.ts', 'core/access-imports-upwards'],
  ['storage/storage.ts', 'core/actor.ts', 'storage-imports-upwards'],
  ['patches/pg.ts', 'storage/rows.ts', 'patches-imports-upwards'],
  ['index.ts', 'helpers/misc.ts', 'unlisted-folder'],
  ['core/status.ts', 'node:http', 'http-below-transports'],
  ['storage/failures.ts', 'fastify', 'http-below-transports'],
  ['query/document.ts', '@nestjs/swagger', 'http-below-transports'],
  ['features/live/rows.ts', 'core/operations/list.ts', 'feature-reaches-past-api'],
  ['features/live/entries.ts', 'features/audit/log.ts', 'feature-reaches-past-api'],
  ['features/http-api.ts', 'features/audit/log.ts', 'api-imports-feature'],
  ['features/live/live.ts', 'features/core-api.ts'],
  ['features/core-api.ts', 'core/operations/list.ts'],
  ['transports/http/fastify.ts', 'fastify'],
];

it('refuses each kind of wrong import, and no other', () => {
  const folder = mkdtempSync(join(tmpdir(), 'import-rules-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'));
  writeFileSync(join(folder, 'tsconfig.json'), '{}');
  const write = (file: string, text: string) => {
    const path = join(folder, 'libs/refine/src', file);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  };
  for (const [, target] of IMPORTS) if (target.endsWith('.ts')) write(target, 'export {};');
  for (const [file, target] of IMPORTS) {
    const relative = `./${posix.relative(posix.dirname(file), target)}`.replace(/\.ts$/, '.js');
    write(file, `import type { X } from '${target.endsWith('.ts') ? relative : target}';`);
  }

  const command = ['libs', '--config', join(root, '.dependency-cruiser.mjs'), '--output-type', 'json'];
  const output = execFileSync(join(root, 'node_modules/.bin/depcruise'), command, { cwd: folder, encoding: 'utf8' });
  const broken = JSON.parse(output).modules.flatMap(({ source, dependencies }) =>
    dependencies.flatMap(({ rules = [] }) => rules.map(({ name }) => [source, name].join(': '))),
  );
  const expected = IMPORTS.flatMap(([file, , rule]) => (rule ? `libs/refine/src/${file}: ${rule}` : []));
  expect(broken.sort()).toEqual(expected.sort());
});

it.each(['core-api', 'storage-api', 'http-api'])('%s exports only what some feature imports', (entry) => {
  const features = 'libs/refine/src/features';
  const namesIn = (text: string, clause: RegExp) =>
    [...text.matchAll(clause)].flatMap(([, list]) => list!.replaceAll('type ', '').match(/\w+/g)!);
  const imported = readdirSync(join(root, features), { recursive: true, encoding: 'utf8' })
    .filter((name) => name.endsWith('.ts'))
    .flatMap((name) => namesIn(textOf(join(features, name)), new RegExp(`{([^}]*)} from '[./]+/${entry}.js'`, 'g')));
  const exported = namesIn(textOf(join(features, `${entry}.ts`)), /{([^}]*)} from/g);
  expect(new Set(exported)).toEqual(new Set(imported));
});
