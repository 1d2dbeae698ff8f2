/**
 * MikroORM copies a connection's options when it starts, before the module exists, so `config.set` no longer reaches
 * them. This reads and writes that protected copy. Everything else then goes through the ORM's documented options.
 *
 * Tried on: MikroORM 7.2.1 and 7.2.16.
 */
import type { Connection, ConnectionOptions, MikroORM } from '@mikro-orm/core';
import { remember } from '../contract/values.js';

type Wrap = (driverOptions: object) => object;

const wrapsOfPrimary = new WeakMap<MikroORM, Wrap[]>();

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

/** Passes a connection's `driverOptions` through `wrap`, and also those that `orm.reconnect` gives it later. */
export function wrapDriverOptions(orm: MikroORM, connection: Connection, wrap: Wrap): void {
  const wraps = remember(wrapsOfPrimary, orm, () => []);
  if (connection === orm.em.getConnection('write')) wraps.push(wrap);
  const configured = (): object => orm.config.get('driverOptions');
  const options: ConnectionOptions & { wrapped?: object } = optionsOf(connection);
  options.wrapped = wrap(options.driverOptions ?? configured());
  // Closing deletes the enumerable options. Every connection then reads the configuration, which is the primary's.
  Object.defineProperty(options, 'driverOptions', {
    enumerable: false,
    configurable: true,
    get: () => options.wrapped ?? wraps.reduce((given, next) => next(given), configured()),
  });
}
