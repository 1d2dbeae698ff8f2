import { RefineException } from '../../../contract/errors.js';
import type { Resource } from '../../../contract/resource.js';
import type { Call } from '../call.js';

/** Tells the caller where to send a record that was posted to an abstract parent. */
export async function abstractRefusal(call: Call, { name, subtypes }: Resource): Promise<RefineException> {
  const names: string[] = [];
  for (const { target } of subtypes) {
    const isOffered = !target.metadata.abstract && target.operations.has('create');
    if (isOffered && (await call.access.allows(target, 'create'))) names.push(target.name);
  }
  const where = names.length > 0 ? `: ${names.join(', ')}` : '';
  return new RefineException(
    'validation_failed',
    `A record cannot be created in ${name}, which is abstract. Send it to the resource of its own type${where}`,
  );
}
