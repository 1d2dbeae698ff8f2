import type { AbortQueryOptions, EntityManager } from '@mikro-orm/core';
import type { Limits } from '../../contract/limits.js';
import { dialectOf } from '../databases.js';
import { tookTooLong } from '../timeout.js';

/** `read` gets the options that make the ORM cancel its statements when the time is up. */
export async function withinTimeLimit<T>(
  em: EntityManager,
  limits: Limits,
  read: (abort: AbortQueryOptions) => Promise<T>,
): Promise<T> {
  if (!dialectOf(em)?.interrupts(em)) return read({});
  const timeout = new AbortController();
  const timer = setTimeout(() => timeout.abort(), limits.statementMs);
  try {
    return await read({ signal: timeout.signal, inflightQueryAbortStrategy: 'cancel query' });
  } catch (error) {
    throw timeout.signal.aborted ? tookTooLong(limits) : error;
  } finally {
    clearTimeout(timer);
  }
}
