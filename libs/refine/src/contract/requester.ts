import type { Limits } from './limits.js';

/** What a transport tells the storage about the client that waits for the running code. */
export interface Requester {
  /** The same for all the requests of one user, or of one address that is not signed in. */
  readonly caller: string;
  /** The same for requests that differ only in their values. */
  readonly kind: string;
  /** Whether the request only reads, and nobody waits for its answer any longer. */
  readonly isAbandoned: boolean;
  readonly limits: Limits;
}
