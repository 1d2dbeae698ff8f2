import type { EntityProperty, Platform } from '@mikro-orm/core';
import type { Resource } from '../../contract/resource.js';

/**
 * Lets an insert leave out a `not null` column that no body has to give, since a trigger may fill it. MikroORM would
 * refuse such an entity, unless the property has an `onCreate`. The database still refuses a row that ends up with none.
 */
export function leaveToTriggers({ fields, relations }: Resource, platform: Platform): void {
  const members = [...fields.filter(({ column }) => column), ...relations.filter(({ foreignKey }) => foreignKey)];
  // The `id` of a record shares its mapping with the key's own field.
  const given = new Set([...fields, ...relations].filter(({ required }) => required).map(({ mapping }) => mapping));
  for (const { mapping } of members) {
    if (!mapping || given.has(mapping) || !isDemanded(mapping)) continue;
    if (mapping.primary && !platform.usesReturningStatement()) continue;
    mapping.onCreate = noValue;
    if (mapping.primary) mapping.returning = true;
  }
}

export function noValue(): undefined {
  return undefined;
}

function isDemanded(mapping: EntityProperty): boolean {
  const { nullable, autoincrement, generated, onCreate, version, persist, getter, setter, accessor } = mapping;
  const hasDefault = mapping.default !== undefined || mapping.defaultRaw !== undefined;
  const isFilled = hasDefault || autoincrement || generated || onCreate || version;
  return !nullable && !isFilled && persist !== false && !(getter || setter || accessor);
}
