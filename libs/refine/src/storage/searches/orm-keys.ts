import { randomUUID } from 'node:crypto';
import { inspect } from 'node:util';
import type { EntityManager } from '@mikro-orm/core';
import { isPlainData } from '../../contract/plain-data.js';
import { isMapped } from '../../contract/resource.js';
import { relationsIn } from '../../query/conditions.js';
import type { RowFilter } from '../orm/filtered-relations.js';
import { activeFilterOf } from '../orm/filters.js';
import { activeRowFilterOf } from '../orm/scopes.js';
import type { Search } from './find-each.js';

const IN_FULL = { depth: null, maxArrayLength: null, maxStringLength: null, breakLength: Infinity };

/** The same for two requests whose statements may be sent as one. Row-level security is set for a whole statement. */
export function sessionKeyOf(em: EntityManager): string {
  const session = em.getSessionContext();
  return session || em.schema ? keyOf([session, em.schema]) : '';
}

/** The same for two searches that reach the same entities, of which the ORM's filters hide the same rows. */
export async function filtersKeyOf(em: EntityManager, { resource, among, where }: Search): Promise<string> {
  const relations = new Set([...relationsIn(among), ...relationsIn(where)]);
  const filters: unknown[] = [];
  const resources = new Set([resource, ...[...relations].map(({ target }) => target)]);
  for (const reached of resources) {
    const filter = isMapped(reached) && (await activeRowFilterOf(em, reached.metadata));
    if (filter) filters.push(reached.className, dataOf(filter));
  }
  for (const { owner, property, mapping, target } of relations)
    if (mapping.filters)
      filters.push(owner.className, property, await activeFilterOf(em, target.metadata, mapping.filters));
  return [...resources].map(({ className }) => className).join() + (filters.length > 0 ? keyOf(filters) : '');
}

function dataOf({ condition, relations }: RowFilter): unknown {
  return [condition, relations.map((relation) => [relation.property.name, dataOf(relation)])];
}

/** Raw SQL or an entity cannot be compared, and so equals nothing. */
function keyOf(value: unknown): string {
  return isPlainData(value) ? inspect(value, IN_FULL) : randomUUID();
}
