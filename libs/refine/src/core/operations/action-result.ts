import { helper, Reference, Utils } from '@mikro-orm/core';
import type { Resource, ResourceAction } from '../../contract/resource.js';
import { groupBy, isObject } from '../../contract/values.js';
import { idIn } from '../../query/conditions.js';
import { jsonOf, wireObject } from '../records/present-value.js';
import { idOfEntity } from '../../storage/orm/entities.js';
import { Answer } from './answer.js';
import { type Call, demandKey, scopeOf } from './call.js';
import { wholeRows } from './rows.js';

/** What an action returned, cut to its output class. An entity in it is shown as a read would, never by its `toJSON`. */
export async function shownResult(call: Call, { output }: ResourceAction, result: unknown): Promise<unknown> {
  const resourceOf = (value: unknown): Resource | undefined =>
    Utils.isEntity(value)
      ? call.pipeline.registry
          .compiled()
          .find(({ metadata, declared }) => declared && metadata?.class === helper(value as object).__meta.class)
      : undefined;
  const found = new Set<unknown>();
  const showWith = (records: ReadonlyMap<unknown, unknown>): unknown[] => {
    const record = (value: unknown): unknown => {
      const entity: unknown = Reference.unwrapReference(value as object);
      if (Utils.isCollection(entity)) return entity.getItems(false).map(json);
      if (!resourceOf(entity)) return undefined;
      found.add(entity);
      return records.get(entity) ?? {};
    };
    const json = (value: unknown): unknown => jsonOf(value, record);
    return [result].flat().map((item) => {
      const isCut = output && !output.open && isObject(item) && output.type !== resourceOf(item)?.metadata!.class;
      return isCut ? wireObject(output.fields, item, record) : json(item);
    });
  };

  // The first pass only finds the entities, so that each resource takes one read.
  let outputs = showWith(new Map());
  if (found.size > 0) {
    const records = new Map<unknown, unknown>();
    for (const [resource, entities] of groupBy(found, (entity) => resourceOf(entity)!)) {
      const shown = await recordsOf(call, resource, entities);
      entities.forEach((entity, index) => records.set(entity, shown[index]));
    }
    outputs = showWith(records);
  }
  return Array.isArray(result) ? outputs : (outputs[0] ?? null);
}

async function recordsOf(call: Call, resource: Resource, entities: readonly unknown[]): Promise<unknown[]> {
  const scope = demandKey(scopeOf(resource));
  const answer = await Answer.plan(call, scope, 'read', {});
  const ids = entities.map((entity) => idOfEntity(resource, entity));
  const rows = await wholeRows(call, resource, idIn(scope.resource.id, ids));
  const records = await answer.of([...rows.values()]);
  const byId = new Map([...rows.keys()].map((id, index) => [id, records[index]]));
  return ids.map((id) => byId.get(id) ?? { id });
}
