import type { EntityManager, EventSubscriber } from '@mikro-orm/core';

const own = new WeakSet<object>();

/** Registers one of the module's own subscribers, which do not count as the app's. */
export function subscribe<T extends object>(em: EntityManager, subscriber: EventSubscriber<T>): void {
  own.add(subscriber);
  em.getEventManager().registerSubscriber(subscriber);
}

export function appSubscribersOf(em: EntityManager): EventSubscriber[] {
  return [...em.getEventManager().getSubscribers()].filter((subscriber) => !own.has(subscriber));
}
