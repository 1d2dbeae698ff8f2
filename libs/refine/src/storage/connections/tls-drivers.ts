import { isIP } from 'node:net';
import { ConfigurationError } from '../../contract/errors.js';
import { isPool } from '../pools/pg.js';
import type { TlsMode, TlsOptions } from './tls-url.js';

export type Ssl = TlsOptions | boolean | string | undefined;

/** How TLS differs between `pg` and `mysql2`. */
export interface TlsDriver {
  readonly port: number;
  /** Its `ssl` when nothing sets that. */
  usual(): Ssl;
  modeOf(ssl: Ssl): TlsMode;
  /** What makes it verify as much as a mode says. */
  optionsFor(mode: TlsMode): TlsOptions;
  /** What it needs to compare the certificate with this host. */
  optionsForHost(host: string): TlsOptions;
  /** The `ssl` that a pool connects with. */
  sslOf(pool: unknown): Ssl;
  /** What a client says first, to learn whether the server offers TLS. */
  readonly opening: Buffer;
  offersTls(answer: Buffer): boolean;
}

const MYSQL_CLIENT_SSL = 0x800;

export const pgTls: TlsDriver = {
  port: 5432,
  usual() {
    const { PGSSLMODE = '' } = process.env;
    if (PGSSLMODE === 'no-verify') return { rejectUnauthorized: false };
    return /^(prefer|require|verify-(ca|full))$/.test(PGSSLMODE) || undefined;
  },
  modeOf(ssl) {
    if (!ssl) return 'disable';
    if (ssl === 'no-verify' || (ssl as TlsOptions).rejectUnauthorized === false) return 'require';
    return acceptsAnyName(ssl as TlsOptions) ? 'verify-ca' : 'verify-full';
  },
  optionsFor: (mode) => ({
    rejectUnauthorized: mode.startsWith('verify'),
    ...(mode === 'verify-ca' && { checkServerIdentity: (): undefined => undefined }),
  }),
  // Without it, the certificate of a server at an IP address is compared with `localhost`.
  optionsForHost: (host) => ({ host }),
  sslOf: (pool) => (isPool(pool) ? new pool.Client(pool.options).connectionParameters.ssl : undefined),
  opening: Buffer.from('0000000804d2162f', 'hex'),
  offersTls: (answer) => answer.toString('latin1', 0, 1) !== 'N',
};

export const mysqlTls: TlsDriver = {
  port: 3306,
  usual: () => undefined,
  modeOf(ssl) {
    if (!ssl) return 'disable';
    if ((ssl as TlsOptions).rejectUnauthorized === false) return 'require';
    return (ssl as TlsOptions).verifyIdentity ? 'verify-full' : 'verify-ca';
  },
  optionsFor: (mode) => ({ rejectUnauthorized: mode.startsWith('verify'), verifyIdentity: mode === 'verify-full' }),
  optionsForHost(host) {
    // It would compare the certificate with `localhost`.
    if (isIP(host))
      throw new ConfigurationError(
        'clientUrl',
        "it asks to verify the server's name, which mysql2 cannot do for an IP address",
        'Give the name that the certificate has, such as `localhost`, or `sslmode=verify-ca` with `sslrootcert`',
      );
    return { verifyIdentity: true };
  },
  sslOf: (pool) => (pool as { config: { connectionConfig: { ssl: Ssl } } } | undefined)?.config.connectionConfig.ssl,
  opening: Buffer.alloc(0),
  offersTls(greeting) {
    // The flags follow the server's version, the connection's id, and nine more bytes.
    const flags = greeting.indexOf(0, 5) + 14;
    const isGreeting = greeting[4] === 10 && flags + 2 <= greeting.length;
    return !isGreeting || (greeting.readUInt16LE(flags) & MYSQL_CLIENT_SSL) !== 0;
  },
};

/** A check that takes neither the host nor the certificate is how the drivers switch it off. */
export function acceptsAnyName({ checkServerIdentity }: { checkServerIdentity?: { length: number } }): boolean {
  return checkServerIdentity?.length === 0;
}
