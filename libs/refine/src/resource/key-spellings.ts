import type { Field } from '../contract/resource.js';
import type { Id } from '../contract/values.js';
import { idFrom, partsOf, splitId } from './ids.js';
import { padDecimal } from './numbers.js';

/** Whether `eq` finds one value by several spellings: `citext` in any case, and 1.5 as 1.50. */
function isFolded({ type, capacity }: Field): boolean {
  return Boolean(capacity.caseless) || (type === 'decimal' && capacity.scale === undefined);
}

export function hasFoldedPart(key: Field): boolean {
  return partsOf(key).some(isFolded);
}

/** Whether a foreign key may hold another spelling than the key that it refers to, as a collation allows. */
export function mayBeRespelled(key: Field): boolean {
  return partsOf(key).some((part) => part.capacity.collated || isFolded(part));
}

/** Looks among rows that the database has found by their ids, which it may spell otherwise than the caller did. */
export function findById<T>(key: Field, found: ReadonlyMap<Id, T>, id: Id | undefined): T | undefined {
  if (id === undefined) return undefined;
  if (found.has(id) || !hasFoldedPart(key)) return found.get(id);
  const sought = folded(key, id);
  for (const [other, row] of found) if (folded(key, other) === sought) return row;
  return undefined;
}

function folded(key: Field, id: Id): Id {
  const texts = key.parts ? splitId(id as string) : [String(id)];
  const fold = (part: Field, text: string): string =>
    part.type === 'decimal' ? padDecimal(text, 0) : text.toLowerCase();
  return idFrom(
    key,
    partsOf(key).map((part, index) => (isFolded(part) ? fold(part, texts[index]!) : texts[index])),
  );
}
