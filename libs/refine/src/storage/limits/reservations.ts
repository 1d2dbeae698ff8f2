import type { AbortQueryOptions, EntityManager, MikroORM } from '@mikro-orm/core';
import { addSessionHook } from '../connections/connections.js';
import { backendOf, type Session, type SessionSource } from './backend.js';
import { currentStoreCall } from './store-call.js';

/** The configurations of the ORMs whose pools report each connection that they lend. */
const reporting = new WeakSet<object>();

/** Tells a store's call which connections the ORM takes for it. `inspect` sees each connection before its first use. */
export function trackReservations(orm: MikroORM, inspect?: (session: Session) => Promise<void>): void {
  const known = new WeakSet<Session>();
  addSessionHook<Session>(orm, 'onReserveConnection', (own) => (session, ...rest) => {
    const backend = backendOf(session);
    const call = currentStoreCall();
    if (call) call.use(backend);
    else backend.hold(undefined);
    if (known.has(session) && !backend.cancelling) return own?.(session, ...rest);
    known.add(session);
    reporting.add(orm.config);
    return Promise.resolve(backend.cancelling ?? inspect?.(session)).then(() => own?.(session, ...rest));
  });
}

/** Lends a connection of a pool to the running call, which may have been stopped while it waited for one. */
export function withPooledSession<T>(pool: SessionSource, use: (session: Session) => Promise<T>): Promise<T> {
  const call = currentStoreCall();
  return pool.getExecutor().provideConnection((session) => {
    if (call?.failure) return Promise.reject(call.failure);
    const backend = backendOf(session);
    call?.use(backend);
    return backend.cancelling ? backend.cancelling.then(() => use(session)) : use(session);
  });
}

/**
 * What the ORM needs to cancel the statements of the running call by itself. That costs more and fails behind a pooler,
 * so it is only for a pool that does not report: the app's own, or one that was opened before the module.
 */
export function abortOptionsFor(em: EntityManager): AbortQueryOptions {
  const call = reporting.has(em.config) || em.isInTransaction() ? undefined : currentStoreCall();
  return call ? { signal: call.signal, inflightQueryAbortStrategy: 'cancel query' } : {};
}
