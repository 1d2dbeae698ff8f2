import type { KeyedResource } from '../../../contract/resource.js';
import type { RowChange } from '../../../contract/store.js';
import { idOf } from '../../../resource/ids.js';
import type { Draft } from './draft.js';

/**
 * The changes that empty each one-to-one whose record another of the drafts takes. They go first, as a database checks
 * the unique key row by row.
 */
export function releasesFor(resource: KeyedResource, drafts: readonly Draft[]): RowChange[] {
  if (drafts.length < 2) return [];
  const keys = resource.relations
    .filter(({ type, foreignKey, nullable }) => type === 'one-to-one' && foreignKey && nullable)
    .map(({ property }) => ({ property, taken: new Set(drafts.flatMap(({ values }) => values[property] ?? [])) }));
  return drafts.flatMap(({ previous, values }) => {
    const given = keys.filter(
      ({ property, taken }) =>
        property in values && values[property] !== previous![property] && taken.has(previous![property]!),
    );
    const emptied = Object.fromEntries(given.map(({ property }) => [property, null]));
    return given.length > 0 ? { id: idOf(resource, previous!), values: emptied } : [];
  });
}
