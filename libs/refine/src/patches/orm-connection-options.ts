/**
 * MikroORM copies a connection's options when it starts, before the module exists, so `config.set` no longer reaches
 * them. This reads and writes that protected copy. Everything else then goes through the ORM's documented options.
 *
 * Tried on: MikroORM 7.2.1 and 7.2.16.
 */
import type { Connection, ConnectionOptions, MikroORM } from '@mikro-orm/core';

/** The primary, and then each replica. */
export function connectionsOf({ em }: MikroORM): Connection[] {
  const { replicas } = em.getDriver() as unknown as { replicas: Connection[] };
  return [em.getConnection('write'), ...replicas];
}

/** The options that a connection will open its pool with. What it lacks, it takes from the ORM's configuration. */
export function optionsOf(connection: Connection): Readonly<ConnectionOptions> {
  return (connection as unknown as { options: ConnectionOptions }).options;
}

/** Applies to the next pool that the connection opens. */
export function setOption(orm: MikroORM, connection: Connection, name: keyof ConnectionOptions, value: unknown): void {
  Object.assign(optionsOf(connection), { [name]: value });
  // A connection forgets its own options when it is closed, and then reads the configuration.
  if (connection === orm.em.getConnection('write')) orm.config.set(name, value as never);
}
