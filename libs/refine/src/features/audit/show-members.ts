import type { Relation } from '../../contract/resource.js';
import type { Id, Row } from '../../contract/values.js';
import { type Call, visibleLinks } from '../core-api.js';

/** The `before` or the `after` of an entry, and the id of its record. */
interface Side {
  shown: Row;
  id?: Id;
}

export function membersIn(values: Row, name: string): { id: Id }[] {
  return [values[name] ?? []].flat() as { id: Id }[];
}

/** Leaves out the members that the caller may not read, and those whose link they may not. */
export async function dropUnseenMembers(
  call: Call,
  relation: Relation,
  name: string,
  sides: readonly Side[],
): Promise<void> {
  const ids = new Set(sides.flatMap(({ shown }) => membersIn(shown, name)).map(({ id }) => id));
  const owners = new Set(sides.flatMap(({ id }) => id ?? []));
  const isVisible = await visibleLinks(call, relation, owners, ids);
  for (const { shown, id: from } of sides) {
    const members = membersIn(shown, name).filter(({ id }) => isVisible(from, id));
    shown[name] = relation.toMany ? members : (members[0] ?? null);
  }
}
