import { RefineException } from '../contract/errors.js';
import { failureOf } from './databases.js';

/** The SQLSTATEs by which a server refuses for lack of resources, or as it is read-only. */
const REFUSED = /^(53|25)...$/;

/** Whether a commit, or a statement that commits by itself, has failed in a way that does not tell what became of it. */
export function isAnswerLost(error: unknown): boolean {
  return failureOf(error) === 'outage' && !REFUSED.test(String((error as { code?: unknown }).code));
}

/** It has no `Retry-After`, as the same request again might write twice. */
export function unknownResult(cause: unknown): RefineException {
  const message = 'The database did not confirm this write, so it is unknown whether it was saved';
  return new RefineException('unknown_result', `${message}. Check that before you try again`, { cause });
}
