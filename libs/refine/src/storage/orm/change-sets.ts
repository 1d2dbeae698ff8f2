import type { ChangeSet } from '@mikro-orm/core';
import type { Entity } from './entities.js';
import { metadataWith } from './locked-rows.js';

/** Takes a property out of an update, and cancels the update if nothing else has changed. */
export function dropFromPayload(changeSet: ChangeSet<Entity>, property: string): void {
  const { payload, meta } = changeSet;
  if (!(property in payload)) return;
  delete payload[property];
  if (Object.keys(payload).some((name) => !meta.properties[name]?.onUpdate)) return;
  changeSet.payload = {};
  // The ORM skips an empty update only for an entity without an optimistic lock.
  changeSet.meta = metadataWith(meta, { versionProperty: undefined, concurrencyCheckKeys: new Set() });
}
