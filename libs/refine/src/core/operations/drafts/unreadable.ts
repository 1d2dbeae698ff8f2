import type { Resource } from '../../../contract/resource.js';
import type { RowChange } from '../../../contract/store.js';
import type { Id, Row } from '../../../contract/values.js';

/** Whether some caller may be unable to read a property. */
export function mayBeUnreadable({ byProperty }: Resource, property: string): boolean {
  const member = byProperty.get(property);
  return Boolean(member && (member.hidden || member.writeOnly || member.read || member.groups));
}

/** A write of what the caller may not read always counts as a change, or a version that stays would confirm a guess. */
export function rowChangeOf(resource: Resource, id: Id, values: Row): RowChange {
  return { id, values, force: Object.keys(values).every((property) => mayBeUnreadable(resource, property)) };
}
