import type { Awaitable } from '../contract/values.js';

/** What a transport knows of a request besides its input. Only interceptors read it. */
export interface RequestMetadata {
  /** The caller must see the newest data, so neither the cache nor a replica may answer. */
  readonly fresh?: boolean;
  /** It is part of signing in. Such requests have a rate limit of their own, and their tokens are never stored. */
  readonly signsIn?: boolean;
  /** A write that repeats it gets the first result. In a unit, only the unit's own key counts. */
  readonly idempotencyKey?: string;
  /**
   * Starts to hash the request, which tells a repeat from another request with the same key. The function that it
   * returns gives the hash, in at most 64 characters. A unit needs it, and so does an input that is parsed late.
   */
  fingerprint?(): Awaitable<() => Promise<string>>;
  /** The result is an object with the answer in its `body`, which may be a file. */
  readonly wrapsResult?: boolean;
  /** Set by an interceptor that has answered with the stored result of an earlier request. */
  replayed?: boolean;
}
