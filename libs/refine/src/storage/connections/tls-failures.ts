import { ConfigurationError } from '../../contract/errors.js';

/** By their messages, as mysql2 gives them all one code. */
const FIXES: readonly [RegExp, string][] = [
  [
    /self.signed certificate|unable to (verify the first|get (local )?issuer) certificate/,
    "Name the file of the authority that signed the server's certificate with `sslrootcert` in the URL",
  ],
  [
    /does not match certificate's/,
    'Give the host by a name that the certificate has, or use `sslmode=verify-ca` with `sslrootcert`',
  ],
  [/certificate (has expired|is not yet valid|revoked)/, "Renew the certificate, and check this machine's clock"],
  [/not support (SSL|secure) conn/, 'Switch on TLS on the server, or use `sslmode=prefer` or `disable` in the URL'],
  [
    /pg_hba\.conf.*(no encryption|SSL off)|insecure transport are prohibited/,
    'If the server demands TLS, add `sslmode=verify-full` to the URL',
  ],
];

/** Adds the fix to a driver's failure to set up TLS. Any other error is given back as it is. */
export function explainTlsFailure(error: unknown): unknown {
  if (!(error instanceof Error) || error instanceof ConfigurationError) return error;
  const fix = FIXES.find(([pattern]) => pattern.test(error.message))?.[1];
  return fix ? new ConfigurationError('clientUrl', `the connection failed: ${error.message}`, fix) : error;
}
