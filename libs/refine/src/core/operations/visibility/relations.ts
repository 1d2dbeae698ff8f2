import type { Relation } from '../../../contract/resource.js';
import { membersFor } from '../../../query/resolver.js';
import type { Call, ResourceScope } from '../call.js';

/** The relation of this name, if the caller may follow it. */
export async function relationNamed(
  call: Call,
  { resource, parent }: ResourceScope,
  name: string,
): Promise<Relation | undefined> {
  const { access } = call;
  await access.prepare(resource, 'read');
  const relation = membersFor(access, resource).get(name);
  if (relation?.kind !== 'relation') return undefined;
  const shown = parent?.relation.shows?.has(relation) ?? true;
  return access.system || (relation.includable && shown && access.sees(relation)) ? relation : undefined;
}
