import { hash } from 'node:crypto';
import type { RefineRequest } from '../../contract/rule.js';
import { isObject } from '../../contract/values.js';
import { addressOf } from '../shared/throttling.js';

/** The length of a Nano ID. A UUID or a ULID is longer. */
export const RANDOM_KEY_LENGTH = 21;

/** Whether a key is long enough to be taken for random, so that no two callers come up with the same one. */
export function isRandom(key: string): boolean {
  return key.length >= RANDOM_KEY_LENGTH;
}

/** All that tells one anonymous caller from another. Two behind one proxy can still look alike. */
export function clientOf(request: RefineRequest | undefined): string {
  if (!request) return '';
  const { headers } = request;
  // A guard of the app's own may know a user of whom the module has not been told.
  const user = isObject(request.user) ? String(request.user.sub ?? request.user.id) : undefined;
  const parts = [addressOf(request), headers['user-agent'], headers.cookie, headers.authorization, user];
  return hash('sha256', JSON.stringify(parts), 'base64url');
}
