import type { Connection, MikroORM } from '@mikro-orm/core';
import { connectionsOf, optionsOf, setOption, wrapDriverOptions } from '../../patches/orm-connection-options.js';

/** Runs one statement on one server, and gives its rows. */
export type RunSql = <T>(sql: string, params?: readonly unknown[]) => Promise<T[]>;

export function sqlRunnerOf(connection: Connection): RunSql {
  return (sql, params = []) => connection.execute(sql, [...params], 'all') as Promise<never[]>;
}

/** There is none when the app brought a Kysely dialect of its own. */
export async function nativeClientOf(connection: Connection): Promise<unknown> {
  await connection.ensureConnection();
  return connection.getNativeClient().catch(() => undefined);
}

/** Changes `driverOptions`, be they given as they are or by a function. A whole Kysely client has none to change. */
export function changeDriverOptions(orm: MikroORM, connection: Connection, change: (options: object) => object): void {
  const apply = (options: object): object => ('getExecutor' in options ? options : change(options));
  wrapDriverOptions(orm, connection, (given) =>
    typeof given === 'function' ? (): object => apply((given as () => object)()) : apply(given),
  );
}

export type SessionHook<Session> = (session: Session, ...rest: unknown[]) => Promise<void> | undefined;

/** Replaces one of the ORM's hooks for its sessions. `extend` is given the hook that was there. */
export function addSessionHook<Session>(
  orm: MikroORM,
  name: 'onCreateConnection' | 'onReserveConnection',
  extend: (own: SessionHook<Session> | undefined) => SessionHook<Session>,
): void {
  // Only a replica can have a hook of its own.
  for (const connection of connectionsOf(orm)) {
    const own = optionsOf(connection)[name] as SessionHook<Session> | undefined;
    if (own) setOption(orm, connection, name, extend(own));
  }
  orm.config.set(name, extend(orm.config.get(name) as SessionHook<Session> | undefined) as never);
}
