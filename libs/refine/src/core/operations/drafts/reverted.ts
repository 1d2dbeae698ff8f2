import { isDeepStrictEqual } from 'node:util';
import type { KeyedResource } from '../../../contract/resource.js';
import type { Draft } from './draft.js';
import { mayBeUnreadable } from './unreadable.js';

/** Whether an update gave other values, and a trigger or rounding has left the whole row as it was. */
export function isReverted(resource: KeyedResource, { previous, row, values, members, writePart }: Draft): boolean {
  if (!previous || members?.size || writePart || !resource.metadata || resource.hooks.aroundUpdate) return false;
  const properties = Object.keys(values);
  const isShownColumn = (property: string): boolean => {
    const member = resource.byProperty.get(property);
    return !mayBeUnreadable(resource, property) && (member?.kind === 'relation' || member?.source === 'stored');
  };
  return (
    properties.every(isShownColumn) &&
    properties.some((property) => !isDeepStrictEqual(values[property], previous[property])) &&
    isDeepStrictEqual(row, previous)
  );
}
