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

/** A check that takes neither the host nor the certificate is how the drivers switch it off. */
export function acceptsAnyName({ checkServerIdentity }: { checkServerIdentity?: { length: number } }): boolean {
  return checkServerIdentity?.length === 0;
}
