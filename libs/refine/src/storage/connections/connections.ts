import type { Connection, ConnectionOptions, MikroORM } from '@mikro-orm/core';

/** Runs one statement on one server, and gives its rows. */
export type Ask = <T>(sql: string, params?: readonly unknown[]) => Promise<T[]>;

/** The primary, and then each replica. */
export function connectionsOf({ em }: MikroORM): Connection[] {
  const { replicas } = em.getDriver() as unknown as { replicas: Connection[] };
  return [em.getConnection('write'), ...replicas];
}

/** The options that a connection will open its pool with. What it lacks, it takes from the ORM's configuration. */
export function optionsOf(connection: Connection): ConnectionOptions {
  return (connection as unknown as { options: ConnectionOptions }).options;
}

export function askerOf(connection: Connection): Ask {
  return (sql, params = []) => connection.execute(sql, [...params], 'all') as Promise<never[]>;
}

/** There is none when the app brought a Kysely dialect of its own. */
export async function nativeClientOf(connection: Connection): Promise<unknown> {
  await connection.ensureConnection();
  return connection.getNativeClient().catch(() => undefined);
}
