import { ConfigurationError } from '../../contract/errors.js';
import type { Mount, RefineStaticOptions } from '../../contract/options.js';

/** The module's own prefix, then its other mounts, with no slashes at their ends. */
export function mountsOf({ prefix = '', dialect, mounts = [] }: RefineStaticOptions): Required<Mount>[] {
  const all = [{ prefix, dialect }, ...mounts].map((mount) => ({
    prefix: mount.prefix.replace(/^\/+|\/+$/g, ''),
    dialect: mount.dialect ?? 'native',
  }));
  for (const mount of all) {
    if (all.find((other) => other.prefix === mount.prefix) !== mount) {
      throw new ConfigurationError(
        'RefineModule.mounts',
        `two of them have the prefix "${mount.prefix}"`,
        'Give each its own',
      );
    }
  }
  return all;
}
