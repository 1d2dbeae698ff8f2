import type { Actor } from '../actor.js';
import type { ChangeEvent } from '../../contract/events.js';
import type { Resource } from '../../contract/resource.js';
import type { Row } from '../../contract/values.js';

export interface ChangeListener {
  /** Whether it wants a resource's changes. A write that nobody watches may skip its transaction. */
  watches(resource: Resource): boolean;
  /** Runs just before existing rows are written. They are the objects that the events will have as `before`. */
  changing?(resource: Resource, rows: readonly Row[]): Promise<void>;
  /** Runs inside the write's transaction, with the changes of one resource. */
  changed(events: readonly ChangeEvent[], actor: Actor): void | Promise<void>;
}

/** Where features hear of every change, by whichever path it was made. */
export class Changes {
  readonly #listeners: ChangeListener[] = [];

  subscribe(listener: ChangeListener): void {
    this.#listeners.push(listener);
  }

  isWatched(resource: Resource): boolean {
    return this.#listeners.some((listener) => listener.watches(resource));
  }

  async announce(resource: Resource, rows: readonly Row[]): Promise<void> {
    if (rows.length === 0) return;
    for (const listener of this.#listeners) if (listener.watches(resource)) await listener.changing?.(resource, rows);
  }

  async publish(events: readonly ChangeEvent[], actor: Actor): Promise<void> {
    if (events.length === 0) return;
    for (const listener of this.#listeners)
      if (listener.watches(events[0]!.resource)) await listener.changed(events, actor);
  }
}
