import { once } from 'node:events';
import { connect } from 'node:net';
import type { Connection, MikroORM } from '@mikro-orm/core';
import { ConfigurationError } from '../../contract/errors.js';
import { isPlainObject } from '../../contract/values.js';
import { connectionsOf, optionsOf, setOption } from '../../patches/orm-connection-options.js';
import { changeDriverOptions, nativeClientOf } from './connections.js';
import type { Ssl, TlsDriver } from './tls-drivers.js';
import { isWeaker, type TlsDemand, tlsDemandOf, type TlsMode, type TlsOptions } from './tls-url.js';

const OFFER_TIMEOUT_MS = 3_000;

/** What the ORM hands to the driver. */
interface PoolOptions {
  host?: string;
  port?: number;
  socketPath?: string;
  ssl?: Ssl;
}

/**
 * MikroORM drops some or all of what a URL says of TLS, by its version. This hands it to the driver before the first
 * connection, and never lowers what the app or the ORM has set. Connections beside the pool copy the pool's options.
 */
export class Tls {
  readonly #demanded = new Map<Connection, TlsMode>();

  constructor(
    private readonly orm: MikroORM,
    private readonly driver: TlsDriver,
  ) {}

  /** Only `prefer` has to wait for anything. */
  async configure(): Promise<void> {
    await Promise.all(connectionsOf(this.orm).map((connection) => this.#configure(connection)));
  }

  /** Stops the boot if a pool is weaker than its URL all the same. */
  async verify(): Promise<void> {
    for (const [connection, mode] of this.#demanded) {
      const pool = await nativeClientOf(connection);
      if (!pool)
        throw new ConfigurationError(
          'clientUrl',
          'it asks for TLS, which has no effect on the Kysely dialect in `driverOptions`',
          'Set up TLS in that dialect, and take its parameters out of `clientUrl`',
        );
      if (isWeaker(this.driver.modeOf(this.driver.sslOf(pool)), mode))
        throw weakerThanAsked(
          mode,
          'Set `ssl` in `driverOptions` to match, as a provider used the ORM before the module could, or a `connectionString` overrides it',
        );
    }
  }

  async #configure(connection: Connection): Promise<void> {
    const { config } = this.orm;
    const demand = tlsDemandOf(optionsOf(connection).clientUrl ?? config.get('clientUrl'));
    if (demand.parameters.length === 0) return;
    const given: unknown = optionsOf(connection).driverOptions ?? config.get('driverOptions');
    const own: unknown = typeof given === 'function' ? given() : given;
    if (!isPlainObject(own) || 'createDriver' in own) {
      if (isWeaker('prefer', demand.mode)) this.#demanded.set(connection, demand.mode);
      return;
    }
    const pool = this.#poolOptionsOf(connection, own, demand);
    const host = (pool.host || 'localhost').replace(/^\[|]$/g, '');
    // A Unix socket does not leave the machine, and the databases' own clients ignore TLS there.
    if (demand.mode === 'disable' || pool.socketPath || host.startsWith('/')) return;
    const present = pool.ssl ?? this.driver.usual();
    if (demand.mode === 'prefer') {
      if (present !== undefined || !(await this.#offersTls(host, pool.port || this.driver.port))) return;
      demand.mode = 'require';
    }
    // Text is the driver's own name for a set of options.
    const ssl = typeof own.ssl === 'string' ? own.ssl : this.#sslFor(demand, present, host);
    if (own.ssl === false || isWeaker(this.driver.modeOf(ssl), demand.mode))
      throw weakerThanAsked(demand.mode, 'Make `ssl` in `driverOptions` agree with the URL, or remove it');
    this.#demanded.set(connection, demand.mode);
    const atBoot: unknown = config.get('driverOptions');
    // An `ssl` that the app gives to `orm.reconnect` is kept, as it may hold new certificates.
    changeDriverOptions(this.orm, connection, (options) =>
      config.get('driverOptions') === atBoot ? { ...options, ssl } : { ssl, ...options },
    );
  }

  #sslFor({ mode, options }: TlsDemand, present: Ssl, host: string): TlsOptions {
    // A public authority vouches for anybody's server, so without one of the app's own the name counts too.
    const asked =
      mode === 'verify-ca' && !options.ca && options.rejectUnauthorized === undefined ? 'verify-full' : mode;
    // Either driver verifies the certificate unless it is told not to.
    const isSet = present === true || typeof present === 'object';
    const ssl = { ...options, ...(isSet ? ownValuesOf(present) : this.driver.optionsFor(asked)) };
    const checksName = mode === 'verify-full' || this.driver.modeOf(ssl) === 'verify-full';
    return checksName ? { ...this.driver.optionsForHost(host), ...ssl } : ssl;
  }

  #poolOptionsOf(connection: Connection, own: object, { parameters }: TlsDemand): PoolOptions {
    const map = (): PoolOptions => (connection as unknown as { mapOptions(own: object): PoolOptions }).mapOptions(own);
    try {
      return map();
    } catch {
      // Later versions of the ORM refuse some spellings.
      const url = new URL(optionsOf(connection).clientUrl ?? this.orm.config.get('clientUrl'));
      for (const parameter of parameters) url.searchParams.delete(parameter);
      setOption(this.orm, connection, 'clientUrl', url.href);
      return map();
    }
  }

  /** Neither driver falls back to plain text by itself. A server that does not answer is taken to offer TLS. */
  async #offersTls(host: string, port: number): Promise<boolean> {
    const signal = AbortSignal.timeout(OFFER_TIMEOUT_MS);
    const socket = connect({ host, port }).on('error', () => undefined);
    try {
      socket.write(this.driver.opening);
      const [answer] = (await once(socket, 'data', { signal })) as [Buffer];
      return this.driver.offersTls(answer);
    } catch {
      return true;
    } finally {
      socket.destroy();
    }
  }
}

/** `pg` makes a private key unenumerable. */
function ownValuesOf(ssl: TlsOptions | true): TlsOptions {
  if (ssl === true) return {};
  return Object.fromEntries(Object.getOwnPropertyNames(ssl).map((name) => [name, ssl[name as keyof TlsOptions]]));
}

export function weakerThanAsked(mode: TlsMode, fix: string): ConfigurationError {
  return new ConfigurationError('clientUrl', `it asks for TLS (${mode}), and the connection would be weaker`, fix);
}
