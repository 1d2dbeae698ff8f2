import { hash } from 'node:crypto';
import type { ServerResponse } from 'node:http';
import {
  type ArgumentsHost,
  type CanActivate,
  Catch,
  type ExceptionFilter,
  type ExecutionContext,
  HttpException,
} from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { currentRequest, logFailure } from '../../contract/log.js';
import type { RefineRequest } from '../../contract/rule.js';
import { isExpiry } from '../core-api.js';
import { Attachment, BOUND_ROUTE, NEUTRAL_GUARD } from '../http-api.js';
import type { RateLimiter } from './rate-limiter.js';

/**
 * Counts the requests that are refused before they reach a handler, by whichever guard. Only the guards can tell a
 * signed-in user from a stranger at the same address, so they run even past the limit, and a refusal then becomes a 429.
 * It must be the first global guard.
 */
export class Refusals implements CanActivate {
  readonly [NEUTRAL_GUARD] = true;
  readonly #undecided = new Attachment<{ tooMany: unknown } | undefined>();
  /** The credentials that have had a 401. */
  readonly #answered401 = new LRUCache<string, true>({ max: 10_000 });

  constructor(private readonly limiter: RateLimiter) {}

  canActivate(context: ExecutionContext): boolean | Promise<boolean> {
    if (!Reflect.hasMetadata(BOUND_ROUTE, context.getHandler())) return true;
    const http = context.switchToHttp();
    const request = http.getRequest<RefineRequest>();
    const response = http.getResponse<ServerResponse & { raw?: ServerResponse }>();
    const raw = response.raw ?? response;
    raw.once('finish', () => this.#count(request, raw.statusCode));
    return this.limiter.peek(request).then((tooMany) => (this.#undecided.set(request, { tooMany }), true));
  }

  /** The request has passed the guards, and the interceptor counts it. */
  admit(request: RefineRequest): void {
    this.#undecided.set(request, undefined);
  }

  /** Counts a refusal at once, for a route that has no filters. Gives the error to answer with. */
  async settle(error: unknown, request: RefineRequest): Promise<unknown> {
    if (!(error instanceof HttpException) || error.getStatus() >= 500) return error;
    this.admit(request);
    const tooMany = await this.limiter.peek(request);
    await this.limiter.countRefusal(request);
    return tooMany ?? error;
  }

  /**
   * Nest gives an error to one filter only, so this one catches nothing but what it replaces. The 429 that it throws
   * goes to the app's global filters.
   */
  filter(refuse: (tooMany: unknown, host: ArgumentsHost) => unknown): ExceptionFilter {
    const replacementOf = (error: unknown): unknown => this.#replacementOf(error, currentRequest());
    class RefusalPastLimit {
      static [Symbol.hasInstance](error: unknown): boolean {
        return replacementOf(error) !== undefined;
      }
    }
    @Catch(RefusalPastLimit)
    class RateLimitFilter implements ExceptionFilter {
      catch(error: unknown, host: ArgumentsHost): never {
        throw refuse(replacementOf(error), host);
      }
    }
    return new RateLimitFilter();
  }

  #replacementOf(error: unknown, request: RefineRequest | undefined): unknown {
    const tooMany = request && this.#undecided.get(request)?.tooMany;
    if (!tooMany || (error instanceof HttpException && error.getStatus() >= 500)) return undefined;
    // A user whose token has run out must hear so once, or their client would never renew it.
    return isExpiry(error) && !this.#answered401.has(credentialsOf(request)) ? undefined : tooMany;
  }

  #count(request: RefineRequest, status: number): void {
    // A guard may refuse with a redirect to a sign-in page.
    if (!this.#undecided.get(request) || status < 300 || status === 304 || status >= 500) return;
    if (status === 401) this.#answered401.set(credentialsOf(request), true);
    this.limiter
      .countRefusal(request)
      .catch((error: unknown) => logFailure('A refused request was not counted', error));
  }
}

function credentialsOf({ headers }: RefineRequest): string {
  return hash('sha256', headers.authorization ?? '', 'base64url');
}
