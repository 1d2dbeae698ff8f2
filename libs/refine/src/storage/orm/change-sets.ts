import type { ChangeSet } from '@mikro-orm/core';
import { skipUpdate } from '../../patches/orm-entity-state.js';
import type { Entity } from './entities.js';

/** Takes a property out of an update, and cancels the update if nothing else has changed. */
export function dropFromPayload(changeSet: ChangeSet<Entity>, property: string): void {
  const { payload, meta } = changeSet;
  if (!(property in payload)) return;
  delete payload[property];
  if (Object.keys(payload).every((name) => meta.properties[name]?.onUpdate)) skipUpdate(changeSet);
}
