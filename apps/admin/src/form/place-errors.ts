import { labelOfPath } from 'nestjs-refine/client';
import { failureOf, messageOf } from '../api/errors.js';
import type { Member } from '../api/metadata.js';
import type { Path } from './field-position.js';

/** Gives each message to the input at its path, or else to the nearest one that holds that path. */
export function placeErrors(
  error: unknown,
  members: readonly Member[],
  inputs: Path[],
): { placed: { name: Path; errors: string[] }[]; unplaced: string[] } {
  const entries = Object.entries(failureOf(error).errors ?? {});
  const deepestFirst = inputs.toSorted((left, right) => right.length - left.length);
  const placed = new Map<Path, string[]>();
  const unplaced = entries.length > 0 ? [] : [messageOf(error)];
  for (const [fullPath, given] of entries) {
    // A batch starts each path with the record's index.
    const steps = fullPath.replace(/^\d+\./, '').split('.');
    const name = deepestFirst.find((input) => input.every((step, index) => String(step) === steps[index]));
    // Under an input deep in a group, its own label stands right above the message.
    const subject =
      name && name.length > 1
        ? labelOfPath([], steps.slice(name.length).join('.'))
        : labelOfPath(members, steps.join('.'));
    const messages = [given].flat().map((message) => sentenceOf(subject, message));
    if (name) placed.set(name, [...new Set([...(placed.get(name) ?? []), ...messages])]);
    else unplaced.push(...messages);
  }
  return { placed: [...placed].map(([name, errors]) => ({ name, errors })), unplaced: [...new Set(unplaced)] };
}

/** The API's own messages continue a sentence: `is already taken`. An app's may be whole ones. */
function sentenceOf(subject: string, message: string): string {
  if (!subject) return message.charAt(0).toUpperCase() + message.slice(1);
  return /^\p{Ll}/u.test(message) ? `${subject} ${message}` : `${subject}: ${message}`;
}
