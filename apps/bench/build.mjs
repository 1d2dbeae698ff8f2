// Installs the peers, and builds the library and the benchmark.
import { execSync } from 'node:child_process';
import { existsSync, symlinkSync } from 'node:fs';
import { fileURLToPath } from 'node:url';

const path = (relative) => fileURLToPath(new URL(relative, import.meta.url));
const run = (command, cwd) => execSync(command, { cwd, stdio: ['ignore', process.stderr, 'inherit'] });
const root = path('../..');

if (!existsSync(path('node_modules/postgraphile'))) run('npm ci --ignore-scripts --no-audit --no-fund', path('.'));
// A `file:` dependency would copy the root's manifest into this lock file, and go stale with it.
if (!existsSync(path('node_modules/nestjs-refine'))) symlinkSync(root, path('node_modules/nestjs-refine'));
run('npm run prepare', root);
run('npx tsc -p apps/bench', root);
