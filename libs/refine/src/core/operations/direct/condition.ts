import type { Condition } from '../../../contract/query.js';
import type { KeyedResource } from '../../../contract/resource.js';
import { CHUNK_ROWS } from '../../../contract/sizes.js';
import type { Id } from '../../../contract/values.js';
import { and, NEVER } from '../../../query/conditions.js';
import { fieldsTestedBy, isExactlyCompared } from '../../../query/own-columns.js';
import { toId } from '../../../resource/convert.js';
import { partsOf } from '../../../resource/ids.js';
import { hasFoldedPart } from '../../../resource/key-spellings.js';
import type { Answer } from '../answer.js';
import { isBounded } from '../bounds.js';
import type { Call, KeyedScope } from '../call.js';
import { hasLinkBounds } from '../link-bounds.js';

// A direct write is one statement that checks the rules, writes and returns the answer. It serves only a request that
// succeeds. Any other has written nothing, and goes on to the transaction, which alone gives refusals.

export type DirectOperation = 'update' | 'updateMany' | 'delete' | 'deleteMany';

/** Not if something needs the rows as they were, or may refuse after the write. */
export function mayWriteDirectly(call: Call, { resource, parent }: KeyedScope, answer: Answer): boolean {
  const needsTransaction =
    !call.storage.writesDirectly(resource) ||
    parent ||
    answer.readableWhere === NEVER ||
    resource.subtypes.length > 0 ||
    resource.hooks.beforeRead ||
    resource.hooks.beforeList ||
    runsAppCodeToShow(resource) ||
    isBounded(resource) ||
    hasLinkBounds(resource) ||
    call.pipeline.changes.isWatched(resource);
  return !needsTransaction;
}

/** An answer that fails must undo its write. */
function runsAppCodeToShow({ dto, fields }: KeyedResource): boolean {
  return dto.read !== undefined || fields.some(({ serialize, shape }) => serialize ?? shape);
}

/** Nothing if one of them is no id, if the database may spell it otherwise, or if they are too many for one go. */
export function idsOf(resource: KeyedResource, items: readonly { id: unknown }[]): Id[] | undefined {
  if (
    items.length > Math.min(CHUNK_ROWS, resource.limits.answerRows) ||
    hasFoldedPart(resource.id) ||
    !partsOf(resource.id).every(isExactlyCompared)
  )
    return undefined;
  const ids = items.map(({ id }) => toId(resource, id));
  return ids.includes(undefined) ? undefined : (ids as Id[]);
}

/** The rows that the caller may write and then see. Nothing if a rule needs the record, or reads another table. */
export async function conditionFor(
  { access }: Call,
  { resource, condition }: KeyedScope,
  operation: DirectOperation,
  answer: Answer,
): Promise<Condition | undefined> {
  const conditions = [condition, await access.readable(resource, 'read'), answer.readableWhere];
  const rules = new Set([access.rule(resource, operation)]);
  if (operation.startsWith('update')) rules.add(access.rule(resource, operation, 'after'));
  for (const rule of rules) {
    const verdict = await access.evaluator.verdict(resource, rule);
    if (typeof verdict === 'string') return undefined;
    conditions.push(verdict);
  }
  const where = and(...new Set(conditions));
  return where !== NEVER && fieldsTestedBy(where) ? where : undefined;
}
