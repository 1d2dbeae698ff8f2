import { execFileSync } from 'node:child_process';
import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const CONSUMERS = fileURLToPath(new URL('.', import.meta.url));

/** Installs this folder's packages, unless that was done since its lock file last changed. */
export function setup(): void {
  const installed = join(CONSUMERS, 'node_modules/.package-lock.json');
  if (existsSync(installed) && statSync(installed).mtimeMs >= statSync(join(CONSUMERS, 'package-lock.json')).mtimeMs)
    return;
  execFileSync('npm', ['ci', '--ignore-scripts', '--no-audit', '--no-fund'], { cwd: CONSUMERS, stdio: 'ignore' });
}
