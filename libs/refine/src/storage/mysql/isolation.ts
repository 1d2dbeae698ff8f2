import { AsyncLocalStorage } from 'node:async_hooks';
import type { EntityManager } from '@mikro-orm/core';
import type { AppTransaction } from '../sql/dialect.js';

const TOKENS = /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`[^`]*`|\/\*.*?\*\/|-- .*?\n|\(\s*(?:select|with)\b|[()]/gis;
const LOCKED = /\b(for update|lock in share mode)( nowait| skip locked)?\s*$/i;

const lockClause = new AsyncLocalStorage<string>();

/** Lets `withCurrentRows` add its locks to every select, be it the module's own or one that the ORM writes. */
export function allowLockingReads({ config }: EntityManager): void {
  const onQuery = config.get('onQuery');
  config.set('onQuery', (sql, params) => onQuery(asLockingRead(sql), params));
}

/** The server does not tell a transaction's level, but a locking read gives the latest rows at any level. */
export function withCurrentRows<T>(
  _em: EntityManager,
  { writing }: AppTransaction,
  work: () => Promise<T>,
): Promise<T> {
  // Two writers that first shared a lock would deadlock on raising it.
  return lockClause.run(writing ? 'for update' : 'lock in share mode', work);
}

/** Inside `withCurrentRows`, gives a select and each of its subqueries the lock. A subquery does not inherit it. */
export function asLockingRead(sql: string): string {
  const clause = lockClause.getStore();
  if (!clause || !/^\s*(select|with)\b/i.test(sql)) return sql;
  const ending = (before: string): string => (LOCKED.test(before.slice(-40)) ? '' : ` ${clause}`);
  const open: boolean[] = [];
  const inner = sql.replace(TOKENS, (token, offset: number) => {
    if (token.startsWith('(')) open.push(token !== '(');
    return token === ')' && open.pop() ? `${ending(sql.slice(0, offset))})` : token;
  });
  return inner + ending(sql);
}
