import { createRequire } from 'node:module';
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
    throw new ConfigurationError(neededBy, `it needs the package ${name}`, `Run \`npm install ${name}\``);
  }
}

/** Tells without loading it, so that what needs a missing package is not offered. */
export function isInstalled(name: string): boolean {
  try {
    return Boolean(createRequire(import.meta.url).resolve(name));
  } catch {
    return false;
  }
}
