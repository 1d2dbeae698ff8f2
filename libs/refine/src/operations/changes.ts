import type { ChangeEvent } from '../contract/events.js';
import type { Resource } from '../contract/resource.js';

export interface ChangeListener {
  /** Whether it wants a resource's changes. A write that nobody watches may skip its transaction. */
  watches(resource: Resource): boolean;
  /** Runs inside the write's transaction, with the changes of one resource. */
  changed(events: readonly ChangeEvent[]): void | Promise<void>;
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

  async publish(events: readonly ChangeEvent[]): Promise<void> {
    if (events.length === 0) return;
    for (const listener of this.#listeners) if (listener.watches(events[0]!.resource)) await listener.changed(events);
  }
}
