import { Collection, type EntityMetadata, Reference, Utils, wrap } from '@mikro-orm/core';
import type { Member } from '../../contract/resource.js';
import { type Class, isObject, isPlainObject } from '../../contract/values.js';
import { classOf, impliedOptions, type ResourceRegistry } from '../core-api.js';

type Concealment = Partial<Pick<Member, 'hidden' | 'writeOnly' | 'groups' | 'read'>>;

/**
 * A user as plain JSON, for a token or an answer. The app may hand over an entity, so whatever its class hides or
 * guards in any way is left out, and a related entity is only its id.
 */
export function disclose(registry: ResourceRegistry, user: object): Record<string, unknown> {
  const walk = (value: unknown, above: readonly unknown[]): unknown => {
    if (typeof value === 'bigint') return String(value);
    if (value instanceof Date) return value.toJSON();
    if (typeof value === 'function' || value instanceof Collection || above.includes(value)) return undefined;
    if (Array.isArray(value) || value instanceof Set) return [...value].map((item) => walk(item, [...above, value]));
    if (!isObject(value)) return value;
    if (Reference.isReference(value)) return walk(value.unwrap(), above);
    if (above.length > 0 && Utils.isEntity(value)) return { id: walk(wrap(value, true).getPrimaryKey(), above) };
    const entries = shownKeys(registry, value).map((key) => [key, walk(value[key], [...above, value])]);
    return Object.fromEntries(entries.filter(([, inner]) => inner !== undefined));
  };
  return walk(user, []) as Record<string, unknown>;
}

function shownKeys(registry: ResourceRegistry, value: object): string[] {
  if (isPlainObject(value)) return Object.keys(value);
  const type = value.constructor as Class;
  const mapped = (value as { __meta?: EntityMetadata }).__meta?.properties ?? {};
  const resource = registry.compiled().find(({ entity }) => classOf(entity) === type);
  const conceals = (key: string): boolean =>
    // The key of an inverse side is in another row, which the caller may not be allowed to know of.
    mapped[key]?.mappedBy !== undefined ||
    [mapped[key], impliedOptions(type, key), resource?.byProperty.get(key)].some(
      (said?: Concealment) => said && (said.hidden || said.writeOnly || said.groups?.length || said.read),
    );
  const keys = new Set([...Object.keys(mapped), ...Object.keys(value)]);
  return [...keys].filter((key) => key === 'sub' || (!key.startsWith('__') && !conceals(key)));
}
