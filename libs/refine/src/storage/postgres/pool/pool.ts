import type { Pool } from '../../../patches/pg-pool.js';

export function isPool(client: unknown): client is Pool {
  return typeof client === 'object' && client !== null && 'connect' in client && 'idleCount' in client;
}

/** A pooler greets its clients with a process id of its own making. */
export async function hasPooler(pool: Pool): Promise<boolean> {
  const client = await pool.connect()!;
  const { rows } = await client
    .query<{ pid: number }>('select pg_backend_pid() as pid')
    .finally(() => client.release());
  return rows[0]!.pid !== client.processID;
}

/** Whether the app has told the driver to stop waiting for a slow statement. */
export function hasQueryTimeout(client: unknown): boolean {
  return isPool(client) && Boolean((client.options as { query_timeout?: number }).query_timeout);
}
