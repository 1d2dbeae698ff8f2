import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { ConfigurationError } from './errors.js';

/**
 * Loads a package that only some apps need. `load` is an `import()` of it, which keeps its types.
 *
 * @example
 * const altcha = await optionalPeer('altcha-lib', 'auth.login.captcha', () => import('altcha-lib'));
 */
export async function optionalPeer<T>(name: string, neededBy: string, load: () => Promise<T>): Promise<T> {
  try {
    return await load();
  } catch (error) {
    const { code, message } = error as NodeJS.ErrnoException;
    if (!code?.endsWith('MODULE_NOT_FOUND') || !message.includes(name)) throw error;
    throw missing([name], neededBy);
  }
}

/** For what needs several such packages, each as `npm install` takes it. It names all that are missing at once. */
export function requirePeers(packages: readonly string[], neededBy: string): void {
  const absent = packages.filter((name) => !isInstalled(name.replace(/@\d+$/, '')));
  if (absent.length > 0) throw missing(absent, neededBy);
}

/** The path of a file in such a package, which its `exports` may not list. */
export function peerFile(name: string, file: string, neededBy: string): string {
  const { resolve } = createRequire(import.meta.url);
  try {
    return resolve(`${name}/${file}`);
  } catch {
    const path = resolve
      .paths(name)
      ?.map((folder) => join(folder, name, file))
      .find((candidate) => existsSync(candidate));
    if (!path) throw missing([name], neededBy);
    return path;
  }
}

function missing(packages: readonly string[], neededBy: string): ConfigurationError {
  const problem = `it needs the package${packages.length > 1 ? 's' : ''} ${packages.join(', ')}`;
  return new ConfigurationError(neededBy, problem, `Run \`npm install ${packages.join(' ')}\``);
}

/** Tells without loading it, so that what needs a missing package is not offered. */
export function isInstalled(name: string): boolean {
  try {
    return Boolean(createRequire(import.meta.url).resolve(name));
  } catch {
    return false;
  }
}
