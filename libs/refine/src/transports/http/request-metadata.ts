import type { Awaitable } from '../../contract/values.js';
import type { RequestMetadata } from '../../core/request-metadata.js';
import type { Exchange } from './exchange.js';
import { fingerprintOf } from './fingerprint.js';
import { parametersOf } from './parameters.js';

/** What an HTTP request tells the interceptors. Each part is worked out only if one of them asks for it. */
export class HttpMetadata implements RequestMetadata {
  readonly wrapsResult = true;
  replayed = false;

  constructor(private readonly exchange: Exchange) {}

  get fresh(): boolean {
    const { exchange } = this;
    if (/\bno-(cache|store)\b/i.test(exchange.header('cache-control') ?? '')) return true;
    const { url } = exchange;
    return (
      url.includes('nocache') && parametersOf(url).some(({ name, value }) => name === '_nocache' && value !== 'false')
    );
  }

  get signsIn(): boolean {
    return this.exchange.bound.route.anonymous === true;
  }

  get idempotencyKey(): string | undefined {
    return this.exchange.bound.route.repeatable ? undefined : this.exchange.header('idempotency-key');
  }

  fingerprint(): Awaitable<() => Promise<string>> {
    return fingerprintOf(this.exchange);
  }
}
