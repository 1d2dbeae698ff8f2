import type { EntityManager } from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import { ConfigurationError } from '../../contract/errors.js';
import type { Resource } from '../../contract/resource.js';
import { remember } from '../../contract/values.js';
import type { AppTransaction } from '../sql/dialect.js';

interface Mode {
  level: string;
  readOnly: string;
}

const MODE_SQL = `select current_setting('transaction_isolation') as level, current_setting('transaction_read_only') as "readOnly"`;

const modes = new WeakMap<object, Promise<Mode>>();

export async function withCurrentRows<T>(
  em: EntityManager,
  { context }: AppTransaction,
  work: () => Promise<T>,
  locked?: Resource,
): Promise<T> {
  demandCurrentRows(await modeOf(em, context), locked);
  return work();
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
