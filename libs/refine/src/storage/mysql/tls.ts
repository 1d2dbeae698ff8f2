import { isIP } from 'node:net';
import { ConfigurationError } from '../../contract/errors.js';
import type { Ssl, TlsDriver } from '../connections/tls-drivers.js';
import type { TlsOptions } from '../connections/tls-url.js';

const MYSQL_CLIENT_SSL = 0x800;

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
