import { ConfigurationError } from '../../contract/errors.js';
import type { Mount, RefineStaticOptions } from '../../contract/options.js';
import { API_STYLES } from './api-styles.js';

/** The module's own prefix, then its other mounts, with no slashes at their ends. */
export function mountsOf({ prefix = '', dialect, mounts = [] }: RefineStaticOptions): Required<Mount>[] {
  const all = [{ prefix, dialect }, ...mounts].map((mount) => ({
    prefix: mount.prefix.replace(/^\/+|\/+$/g, ''),
    dialect: mount.dialect ?? 'native',
  }));
  for (const mount of all) {
    if (!(mount.dialect in API_STYLES))
      throw new ConfigurationError(
        'RefineModule.dialect',
        `"${mount.dialect}" is not a dialect`,
        `Use one of: ${Object.keys(API_STYLES).join(', ')}`,
      );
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
