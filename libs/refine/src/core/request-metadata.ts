/** What a transport knows of a request besides its input. Only interceptors read it. */
export interface RequestMetadata {
  readonly idempotencyKey?: string;
  /** The client's network address. */
  readonly address?: string;
  /** Whether a cache or a replica may answer. */
  readonly toleratesStale?: boolean;
  /** Interceptors write here what the transport may tell its client. */
  readonly notes?: { replayed?: boolean };
}
