import type { RequestMetadata } from '../../core/request-metadata.js';
import { toleratesDelay } from './caching.js';
import type { Exchange } from './exchange.js';
import { addressOf } from './throttling.js';

/** What an HTTP request tells the interceptors. Each part is worked out only if one of them asks for it. */
export class HttpMetadata implements RequestMetadata {
  readonly notes: RequestMetadata['notes'] = {};

  constructor(private readonly exchange: Exchange) {}

  get idempotencyKey(): string | undefined {
    return this.exchange.header('idempotency-key');
  }

  get address(): string {
    return addressOf(this.exchange.request);
  }

  get toleratesStale(): boolean {
    return toleratesDelay(this.exchange);
  }
}
