import { distance } from 'fastest-levenshtein';

const MOST_LISTED = 12;

/** A sentence that offers the name nearest to a wrong one, or lists the choices. Starts with a space, or is empty. */
export function suggest(wrong: string, names: Iterable<string>): string {
  const choices = [...new Set(names)];
  return didYouMean(wrong, choices) || listChoices(choices);
}

/** A sentence that offers the name nearest to a wrong one. Starts with a space, or is empty. */
export function didYouMean(wrong: string, choices: readonly string[]): string {
  const typed = wrong.slice(0, 64).toLowerCase();
  let nearest: string | undefined;
  let least = Math.max(2, Math.floor(typed.length / 3)) + 1;
  for (const name of choices) {
    const edits = distance(typed, name.toLowerCase());
    if (edits < least) [nearest, least] = [name, edits];
  }
  return nearest === undefined ? '' : ` Did you mean "${nearest}"?`;
}

/** A sentence that lists the choices, if they are few. Starts with a space, or is empty. */
export function listChoices(names: Iterable<string>): string {
  const choices = [...new Set(names)];
  return choices.length > 0 && choices.length <= MOST_LISTED ? ` Choose from: ${choices.join(', ')}.` : '';
}
