import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const HERE = fileURLToPath(new URL('.', import.meta.url));
const MODULES = join(HERE, 'node_modules');
const manifestIn = (folder: string) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));

/** Unpacks the viewers without their hundreds of dependencies, as only their bundles are served. */
export function setup(): void {
  for (const [name, version] of Object.entries<string>(manifestIn(HERE).devDependencies)) {
    const folder = join(MODULES, name);
    if (existsSync(join(folder, 'package.json')) && manifestIn(folder).version === version) continue;
    rmSync(folder, { recursive: true, force: true });
    mkdirSync(folder, { recursive: true });
    const archive = execFileSync('npm', ['pack', '--silent', `${name}@${version}`], { cwd: folder, encoding: 'utf8' });
    execFileSync('tar', ['-xzf', archive.trim(), '--strip-components=1'], { cwd: folder });
    rmSync(join(folder, archive.trim()));
  }
  // The workers start after this, and so look for packages there too.
  process.env.NODE_PATH = MODULES;
}
