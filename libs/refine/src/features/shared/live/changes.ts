import type { ChangeEvent } from '../../../contract/events.js';
import type { Resource } from '../../../contract/resource.js';
import type { Audience } from './audience.js';
import type { Dependence, Written } from './moved-lists.js';

/** What has to be found out about rows before they change. */
export interface BeforeWrite {
  /** Who could list them. Afterwards they may be gone, or outside their rules. */
  audience: Audience;
  dependence: Dependence;
  askedAt: number;
}

/** `after` is only the row's outline. */
export interface Change extends Pick<ChangeEvent, 'type' | 'id' | 'after'> {
  former?: BeforeWrite;
}

export function isAdded({ type }: Pick<Change, 'type'>): boolean {
  return type === 'created' || type === 'restored';
}

export function writtenOf(resource: Resource, changes: readonly Change[]): Written {
  const changed = new Set(changes.flatMap(({ former }) => former?.dependence ?? []));
  return { resource, added: changes.filter(isAdded).map(({ id }) => id), changed: [...changed] };
}
