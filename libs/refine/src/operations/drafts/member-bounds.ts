import { readableThrough } from '../../access/restrict.js';
import type { Relation } from '../../contract/resource.js';
import type { Id, Row } from '../../contract/values.js';
import { idIn } from '../../query/conditions.js';
import { idQueryOf } from '../../query/selection.js';
import { idOf } from '../../resource/ids.js';
import type { Drafting } from './draft.js';
import { tooFew, tooMany } from './read-relations.js';

/** A member that a record gains or loses in a many-to-many. */
export interface MemberChange {
  id: Id;
  path: string;
  verb: 'gain' | 'lose';
}

/** Writes the links of a many-to-many, and refuses if a member is left with too few or too many on its own side. */
export async function withinMemberBounds(
  { call, faults }: Drafting,
  { target, inverse }: Relation,
  changes: readonly MemberChange[],
  write: () => Promise<void>,
): Promise<void> {
  const bounded = changes.filter(({ verb }) => (verb === 'gain' ? inverse?.maxItems !== undefined : inverse?.minItems));
  if (!inverse || bounded.length === 0) return write();
  const members = { ...idQueryOf(target), where: idIn(target.id!, new Set(bounded.map(({ id }) => id))) };
  await call.storage.find({ ...members, lock: true });
  await write();

  // Only the records that the caller may read count, or the answer would tell of the others.
  const where = await readableThrough(call.access, inverse);
  const limit = inverse.maxItems === undefined ? inverse.minItems : inverse.maxItems + 1;
  const query = { ...idQueryOf(inverse.target), where, limit };
  const { rows } = await call.storage.find({ ...members, includes: [{ relation: inverse, query }] });
  const counts = new Map(rows.map((row) => [idOf(target, row), (row[inverse.slot] as Row[]).length]));
  for (const { id, path, verb } of bounded) {
    const fault = counts.has(id) && (verb === 'gain' ? tooMany : tooFew)(inverse, counts.get(id)!);
    if (fault) faults.add(path, `cannot ${verb} ${id}, whose ${inverse.name} ${fault}`);
  }
  faults.throwIfAny();
}
