import { acceptsAnyName, type TlsDriver } from '../connections/tls-drivers.js';
import type { TlsOptions } from '../connections/tls-url.js';
import { isPool } from './pool/pool.js';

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
