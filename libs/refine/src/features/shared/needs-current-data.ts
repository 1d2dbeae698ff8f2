import type { Invocation } from '../core-api.js';

/** Whether all that an invocation reads must come from the primary, and from neither a replica nor the cache. */
export function needsCurrentData({ writes, metadata }: Invocation): boolean {
  return writes || metadata.fresh === true;
}
