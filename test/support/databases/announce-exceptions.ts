import { existsSync } from 'node:fs';
import { EXCEPTIONS } from './exceptions.js';
import { DATABASE } from './kind.mjs';

/** Vitest's global setup: says what this run leaves out, and why. */
export function setup(): void {
  if (EXCEPTIONS.length === 0) return;
  const missing = EXCEPTIONS.find(({ file }) => !existsSync(new URL(`../../../${file}`, import.meta.url)));
  if (missing) throw new Error(`An exception for ${DATABASE} names ${missing.file}, which does not exist.`);

  const lines = EXCEPTIONS.map(({ file, test, reason }) => `  ${file}${test ? ` "${test}"` : ''}: ${reason}`);
  console.log([`Not run on ${DATABASE}:`, ...lines].join('\n'));
}
