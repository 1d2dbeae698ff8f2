import type { Relation } from '../../../contract/resource.js';
import { boundedAmong, lockRecords } from '../link-bounds.js';
import { type MemberChange, startCount } from '../link-counts.js';
import type { DraftContext } from './draft.js';

/** Writes the links of a many-to-many, and refuses if a member is left with too few or too many on its own side. */
export async function withinMemberBounds(
  { call, faults }: DraftContext,
  { inverse }: Relation,
  changes: readonly MemberChange[],
  write: () => Promise<void>,
): Promise<void> {
  const bounded = inverse ? boundedAmong(call, inverse, changes) : [];
  if (!inverse || bounded.length === 0) return write();
  await lockRecords(call, inverse, bounded);
  const count = await startCount(call, inverse, bounded);
  await write();
  for (const { id, path, verb, fault } of await count())
    faults.add(path, `cannot ${verb} ${id}, whose ${inverse.name} ${fault}`);
  faults.throwIfAny();
}
