import { hash } from 'node:crypto';
import type { Socket } from 'node:net';
import { Inject, Injectable, Logger } from '@nestjs/common';
import { REFINE_OPTIONS, type RefineOptions } from '../../contract/options.js';
import { demandCounts } from '../../contract/scaling.js';
import type { Exchange } from '../../http/exchange.js';
import { RouteTable } from '../../http/route-table.js';
import { addressOf, createLimiter, explainRefusal } from '../../http/throttling.js';
import { OpenApi } from '../../openapi/open-api.js';
import { Redis } from '../../storage/redis/redis.js';

/** Answers 429 to a caller who has made too many requests. */
@Injectable()
export class RateLimitFeature {
  #toldOfProxy = false;

  constructor(
    @Inject(REFINE_OPTIONS) { rateLimit }: RefineOptions,
    @Inject(Redis) redis: Redis | null,
    @Inject(RouteTable) table: RouteTable,
    @Inject(OpenApi) openApi: OpenApi,
  ) {
    if (!rateLimit) return;
    const { requests = 600, seconds = 60, by } = rateLimit === true ? {} : rateLimit;
    demandCounts('rateLimit', { requests, seconds });
    const limiter = createLimiter(redis, { keyPrefix: 'rate-limit', points: requests, duration: seconds });

    table.intercept(async (exchange, next) => {
      const chosen = await by?.(exchange.call.access.context);
      if (chosen === false) return next();
      const caller = chosen === undefined ? this.#callerOf(exchange) : ['chosen', chosen];
      try {
        await limiter.consume(hash('sha256', JSON.stringify(caller), 'base64url'));
      } catch (thrown) {
        throw explainRefusal(thrown, 'Too many requests');
      }
      return next();
    });
    openApi.amend((doc) => ({ ...doc, errors: [...(doc.errors ?? []), 429] }));
  }

  #callerOf(exchange: Exchange): unknown[] {
    const { user } = exchange.call.actor.caller;
    if (user?.sub !== undefined) return ['user', user.iss, String(user.sub)];
    if (!this.#toldOfProxy && isBehindUntrustedProxy(exchange)) {
      this.#toldOfProxy = true;
      new Logger('RefineModule').warn(
        "rateLimit: a request came with X-Forwarded-For from an address that the server does not trust. If that is your proxy, set Express's `trust proxy` or Fastify's `trustProxy`, or all anonymous callers share one allowance.",
      );
    }
    return ['address', addressOf(exchange.request)];
  }
}

function isBehindUntrustedProxy({ request }: Exchange): boolean {
  const { socket } = request as { socket?: Socket };
  return request.headers['x-forwarded-for'] !== undefined && request.ip === socket?.remoteAddress;
}
