import type { Condition } from '../../contract/query.js';
import type { ForeignKeyRelation, Resource } from '../../contract/resource.js';
import type { Class } from '../../contract/values.js';
import { ALWAYS, and, NEVER, not, oneOf, or, related } from '../../query/conditions.js';
import { convert } from '../../resource/convert.js';
import { isOpenFrom } from '../../resource/operations.js';
import { isSubclass } from '../../resource/polymorphic.js';
import type { Actor } from '../actor.js';
import type { Read } from './policy.js';
import { rowsOf } from './rule-evaluator.js';

/** What this needs of the caller's `Access`. */
interface ReadGrants {
  readonly privilege: Actor['privilege'];
  granted(resource: Resource, read: Read): Promise<Condition | 'refused'>;
}

/** A record of a subclass can be read through its parent only by a caller whom its own resource would let read it. */
export async function grantedBySubtypes(access: ReadGrants, resource: Resource, read: Read): Promise<Condition> {
  const conditions: Condition[] = [];
  for (const subtype of resource.subtypes) {
    const { target } = subtype;
    const isGuarded =
      access.privilege === 'client' && target.operations.has(read) && !isOpenFrom(resource, target, read);
    const granted = isGuarded ? NEVER : rowsOf(await access.granted(target, read));
    if (granted !== ALWAYS) conditions.push(or(not(isOfSubtype(subtype)), related(subtype, granted)));
  }
  return and(...conditions);
}

/** In one table the discriminator tells. With a table for each type, it is the row in the subclass's own. */
function isOfSubtype(subtype: ForeignKeyRelation): Condition {
  const { owner, target } = subtype;
  const { discriminatorColumn, discriminatorMap = {} } = owner.metadata.root;
  const field = discriminatorColumn && owner.byProperty.get(discriminatorColumn);
  if (!field || field.kind !== 'field') return related(subtype, ALWAYS);
  const values = Object.entries(discriminatorMap)
    .filter(([, type]) => isSubclass(type as Class, target.metadata.class as Class))
    .map(([value]) => (field.type === 'integer' ? convert(field, value) : value));
  return oneOf({ field }, values);
}
