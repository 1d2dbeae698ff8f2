import type { ChangeEvent } from '../../../contract/events.js';
import { idOf } from '../../core-api.js';

/** Reordering gives some records of a pivot a new id. For a subscriber, one record goes and another comes. */
export function splitChangedIds(events: readonly ChangeEvent[]): ChangeEvent[] {
  return events.flatMap((event): ChangeEvent[] => {
    const formerId = event.type === 'updated' && event.before ? idOf(event.resource, event.before) : event.id;
    if (formerId === event.id) return [event];
    return [
      { ...event, type: 'deleted', id: formerId, after: undefined },
      { ...event, type: 'created', before: undefined },
    ];
  });
}
