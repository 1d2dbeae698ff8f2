import { LRUCache } from 'lru-cache';
import type { IncludeInput, QueryInput } from '../contract/query-input.js';
import type { Resource } from '../contract/resource.js';
import { remember } from '../contract/values.js';
import type { Resolver } from './resolver.js';
import type { Selection, SelectionSettings } from './selection.js';

/** An app's pages ask a resource for a handful. */
const MOST_OF_A_RESOURCE = 32;

interface Known {
  selection: Selection;
  /** What its includes count towards `limits.conditions`. */
  conditions: number;
}

const known = new WeakMap<Resource, LRUCache<string, Known>>();

/** Keeps what an answer shows, where that follows from the names in `include` and `fields` and is the same for every client. */
export function usualSelection(
  resolver: Resolver,
  resource: Resource,
  { includes, fields, depth, can }: QueryInput,
  use: SelectionSettings['use'],
  select: () => Selection,
): Selection {
  if (depth !== undefined || can || !includes.every(isNameAlone) || !resolver.viewer.seesAsAll?.(resource))
    return select();
  const selections = remember(known, resource, () => new LRUCache({ max: MOST_OF_A_RESOURCE }));
  const isPlain = includes.length === 0 && !fields;
  const key = isPlain
    ? use
    : JSON.stringify([use, resolver.viewer.representation, includes.map(({ path }) => path), fields]);
  const found = selections.get(key);
  if (found) {
    resolver.countCondition(found.conditions);
    return found.selection;
  }
  const before = resolver.conditions;
  const selection = select();
  selections.set(key, { selection, conditions: resolver.conditions - before });
  return selection;
}

function isNameAlone({ filters, sort, limit, fields }: IncludeInput): boolean {
  return !filters?.length && !sort?.length && limit === undefined && !fields;
}
