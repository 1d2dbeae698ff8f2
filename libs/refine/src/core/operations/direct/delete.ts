import type { KeyedResource } from '../../../contract/resource.js';
import type { Row } from '../../../contract/values.js';
import type { Answer } from '../answer.js';
import type { Call, KeyedScope } from '../call.js';
import { cascadesOf } from '../cascades/plan.js';
import { conditionFor, idsOf, mayWriteDirectly } from './condition.js';

/** Deletes rows without reading them first. Gives them as they were, or nothing if it has deleted none. */
export async function deleteDirectly(
  call: Call,
  scope: KeyedScope,
  items: readonly { id: unknown }[],
  operation: 'delete' | 'deleteMany',
  answer: Answer,
): Promise<Row[] | undefined> {
  const { resource } = scope;
  const ids = mayWriteDirectly(call, scope, answer) && !needsOldRows(resource) ? idsOf(resource, items) : undefined;
  if (!ids || (await cascadesOf(call).startFrom(resource))) return undefined;
  const where = await conditionFor(call, scope, operation, answer);
  return where && call.storage.directly(resource, (writer) => writer.delete(resource, ids, where));
}

function needsOldRows({ hooks, softDelete, relations }: KeyedResource): boolean {
  const { beforeDelete, aroundDelete, afterDelete, beforeDeleteMany, afterDeleteMany } = hooks;
  return (
    Boolean(softDelete ?? beforeDelete ?? aroundDelete ?? afterDelete ?? beforeDeleteMany ?? afterDeleteMany) ||
    relations.some(({ inverse }) => (inverse?.minItems ?? inverse?.maxItems) !== undefined)
  );
}
