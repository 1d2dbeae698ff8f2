import type { Condition } from '../../../contract/query.js';
import type { KeyedResource } from '../../../contract/resource.js';
import type { RowChange } from '../../../contract/store.js';
import type { Row } from '../../../contract/values.js';
import { fieldsTestedBy } from '../../../query/own-columns.js';
import type { Answer } from '../answer.js';
import type { Call, KeyedScope } from '../call.js';
import { draftContextFor } from '../create.js';
import type { Submission } from '../drafts/draft.js';
import { readingOf } from '../drafts/read-body.js';
import { bearsOnOwners } from '../drafts/same-owner.js';
import { authorStamps } from '../drafts/stamps.js';
import { conditionFor, idsOf, mayWriteDirectly } from './condition.js';
import { plainValuesIn } from './plain-values.js';

/** Updates rows without reading them first. Gives them as they now are, or nothing if it has written none. */
export async function updateDirectly(
  call: Call,
  scope: KeyedScope,
  updates: readonly (Submission & { id: unknown })[],
  operation: 'update' | 'updateMany',
  answer: Answer,
): Promise<Row[] | undefined> {
  const { resource } = scope;
  const ids = mayWriteDirectly(call, scope, answer) && !needsOldRows(resource) ? idsOf(resource, updates) : undefined;
  if (!ids) return undefined;
  const reading = readingOf(draftContextFor(call, scope, operation));
  const stamps = authorStamps(call, resource, 'updatedBy');
  const written = new Set(Object.keys(stamps));
  const changes: RowChange[] = [];
  for (const [index, { body, linked, preset, writePart }] of updates.entries()) {
    const id = ids[index]!;
    const values = plainValuesIn(resource, id, body, reading);
    if (!values || linked || preset || writePart) return undefined;
    for (const property in values) written.add(property);
    changes.push({ id, values });
  }
  for (const property of written) if (bearsOnOwners(call, resource, property)) return undefined;
  const where = await conditionFor(call, scope, operation, answer);
  if (!where || !outlasts(where, written)) return undefined;
  return call.storage.directly(resource, (writer) => writer.update(resource, changes, where, stamps));
}

function needsOldRows({ hooks, dto }: KeyedResource): boolean {
  const { beforeUpdate, aroundUpdate, afterUpdate, beforeUpdateMany, afterUpdateMany } = hooks;
  return Boolean(dto.update ?? beforeUpdate ?? aroundUpdate ?? afterUpdate ?? beforeUpdateMany ?? afterUpdateMany);
}

/** Whether a condition that holds of a row before the write must also hold after it. */
function outlasts(where: Condition, written: ReadonlySet<string>): boolean {
  return fieldsTestedBy(where)!.every(({ property, mapping }) => {
    const { version, generated, formula, onUpdate, persist } = mapping ?? {};
    return !written.has(property) && !version && !generated && !formula && !onUpdate && persist !== false;
  });
}
