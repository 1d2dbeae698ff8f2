import { failureOf, messageOf } from '../api/errors.js';
import type { Member } from '../api/metadata.js';
import type { Path } from './place.js';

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
    const rest = steps.slice(name?.length ?? 1).join('.');
    const subject = name
      ? rest
      : [members.find((member) => member.name === steps[0])?.label ?? steps[0], rest].join(' ');
    const messages = [given]
      .flat()
      .map((message) =>
        `${subject} ${message}`.trim().replace(/^./, (first) => (subject ? first : first.toUpperCase())),
      );
    if (name) placed.set(name, [...new Set([...(placed.get(name) ?? []), ...messages])]);
    else unplaced.push(...messages);
  }
  return { placed: [...placed].map(([name, errors]) => ({ name, errors })), unplaced: [...new Set(unplaced)] };
}
