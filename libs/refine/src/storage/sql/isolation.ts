import { AsyncLocalStorage } from 'node:async_hooks';
import type { EntityManager } from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import { ConfigurationError } from '../../contract/errors.js';
import type { Resource } from '../../contract/resource.js';
import { remember } from '../../contract/values.js';
import { dialectOf } from '../dialects.js';

/** A transaction that the app has opened, at an isolation level that the module did not choose. */
export interface AppTransaction {
  /** The outermost one, if the running code is inside a savepoint. */
  context: object;
  /** Whether the running code is part of one of the module's writes. */
  writing: boolean;
}

interface Mode {
  level: string;
  readOnly: string;
}

const MODE_SQL = `select current_setting('transaction_isolation') as level, current_setting('transaction_read_only') as "readOnly"`;
const TOKENS = /'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*"|`[^`]*`|\/\*.*?\*\/|-- .*?\n|\(\s*(?:select|with)\b|[()]/gis;
const LOCKED = /\b(for update|lock in share mode)( nowait| skip locked)?\s*$/i;

const lockClause = new AsyncLocalStorage<string>();
const modes = new WeakMap<object, Promise<Mode>>();

/** Lets `withCurrentRows` add its locks to every select, be it the module's own or one that the ORM writes. */
export function allowLockingReads({ config }: EntityManager): void {
  const onQuery = config.get('onQuery');
  config.set('onQuery', (sql, params) => onQuery(asLockingRead(sql), params));
}

/**
 * Runs the module's statements inside the app's transaction, so that they do not act on rows as a snapshot has them.
 * `locked` is the resource whose rows `work` locks.
 */
export async function withCurrentRows<T>(
  em: EntityManager,
  { context, writing }: AppTransaction,
  work: () => Promise<T>,
  locked?: Resource,
): Promise<T> {
  const dialect = dialectOf(em);
  if (!dialect || dialect.hasOneConnection(em)) return work();
  // MariaDB does not tell a transaction's level. Two writers that first shared a lock would deadlock on raising it.
  if (dialect.locksBypassSnapshot) return lockClause.run(writing ? 'for update' : 'lock in share mode', work);
  demandCurrentRows(await modeOf(em, context), locked);
  return work();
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

async function modeOf(em: EntityManager, context: object): Promise<Mode> {
  const ask = async (): Promise<Mode> => (await (em as SqlEntityManager).execute<[Mode]>(MODE_SQL))[0];
  try {
    return await remember(modes, context, ask);
  } catch (error) {
    // The transaction may go on from a savepoint.
    modes.delete(context);
    throw error;
  }
}

/**
 * No statement of PostgreSQL sees past a snapshot. A read-only transaction is opened to have one, and a serializable one
 * is refused by the server when it would act on an old row. It would still miss the new children of a parent that it
 * has locked, if their writer was not serializable too.
 */
function demandCurrentRows({ level, readOnly }: Mode, locked: Resource | undefined): void {
  if (readOnly === 'on') return;
  const bounded = locked?.relations.find(({ minItems, maxItems }) => minItems || maxItems !== undefined);
  const problem =
    level === 'repeatable read'
      ? 'it would read rows as they were when the transaction began'
      : level === 'serializable' && bounded && `it cannot keep the bounds of ${locked!.className}.${bounded.property}`;
  if (!problem) return;
  throw new ConfigurationError(
    'ResourceService',
    `inside your ${level.toUpperCase()} transaction, ${problem}`,
    'Open the transaction with `isolationLevel: IsolationLevel.READ_COMMITTED`, or with `Transactions.run`',
  );
}
