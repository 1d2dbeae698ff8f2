import type { Member, Resource } from '../../../contract/resource.js';
import type { Row } from '../../../contract/values.js';
import type { Call } from '../call.js';
import { findMasks } from './find-masks.js';
import { hooksHold, masks, mayMask } from './run.js';

/** Whether read hooks may hide records, or values in them, from this caller. */
export function hooksMayHide(call: Call, resource: Resource): boolean {
  return Boolean(mayMask(resource) || resource.hooks.beforeRead) && hooksHold(call, resource);
}

/** For each row, the members that a hook masks, whether the row is read alone or in a list. */
export async function maskedMembers(call: Call, resource: Resource, rows: readonly Row[]): Promise<Member[][]> {
  const masked = rows.map((): Member[] => []);
  for (const kind of ['read', 'list'] as const) {
    if (!masks(resource, kind)) continue;
    const found = await findMasks(call, resource, kind, rows);
    masked.forEach((members, index) => members.push(...(found[index] ?? resource.byProperty.values())));
  }
  return masked;
}
