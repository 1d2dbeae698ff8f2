import { badBody } from '../../contract/errors.js';
import { isObject } from '../../contract/values.js';
import { Faults, REQUIRED } from '../core-api.js';

const LONGEST = 4_096;

/**
 * The named fields of a body, as text, so that no query object reaches the app's lookup.
 * Other keys are left out: Refine's sign-in form adds its own, such as `remember`.
 */
export function readFields<Name extends string>(body: unknown, names: readonly Name[]): Record<Name, string> {
  if (!isObject(body)) throw badBody(`The body must be an object with ${names.join(' and ')}`);
  const faults = new Faults();
  for (const name of names) {
    const value = body[name];
    if (value === undefined || value === null || value === '') faults.add(name, REQUIRED);
    else if (typeof value !== 'string' || value.includes('\0') || !value.isWellFormed())
      faults.add(name, 'must be text');
    else if (value.length > LONGEST) faults.add(name, `must be at most ${LONGEST} characters`);
  }
  faults.throwIfAny();
  return Object.fromEntries(names.map((name) => [name, body[name]])) as Record<Name, string>;
}
