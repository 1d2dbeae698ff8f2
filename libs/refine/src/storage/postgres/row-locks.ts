import type { EntityManager } from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import { remember } from '../../contract/values.js';
import { failureIn } from './failures.js';

const OPTIONS = { connectionType: 'write', loggerContext: { enabled: false } } as const;

/** Without the privilege, it waits for the other transactions of the module that could not lock this table's rows. */
const MAY_LOCK = `select case when has_any_column_privilege(oid, 'update') then true
    else pg_advisory_xact_lock(hashtext('nestjs-refine'), oid::int) is null end as allowed
  from (select ?::regclass::oid) t (oid)`;

/** For each ORM, whether its user is known to have the privilege on a table. Where it is false, each lock asks. */
const privileges = new WeakMap<object, Map<string, boolean>>();

/** PostgreSQL lets only a role that may update a table lock its rows. So `read` is told whether to ask for the lock. */
export async function withRowLocks<T>(
  em: EntityManager,
  tables: readonly string[],
  read: (locking: boolean) => Promise<T>,
): Promise<T> {
  // Nothing is kept for a role that the request has chosen.
  const known = em.getSessionContext()?.role
    ? new Map<string, boolean>()
    : remember(privileges, em.config, () => new Map<string, boolean>());
  let locking = true;
  for (const table of tables.filter((name) => !known.get(name))) {
    const [{ allowed }] = await (em as SqlEntityManager).execute<[{ allowed: boolean }]>(MAY_LOCK, [table], OPTIONS);
    if (!known.has(table)) known.set(table, allowed);
    locking &&= allowed;
  }
  try {
    return await read(locking);
  } catch (error) {
    // The privilege was revoked, or the app sets roles with SQL of its own.
    if (error instanceof Error && failureIn(error) === 'privilege') for (const table of tables) known.set(table, false);
    throw error;
  }
}
