import { hash } from 'node:crypto';
import type { Socket } from 'node:net';
import { Inject, Injectable, Logger, UseFilters } from '@nestjs/common';
import { ApplicationConfig } from '@nestjs/core';
import { RateLimiterRes } from 'rate-limiter-flexible';
import { REFINE_OPTIONS, type ModuleOptions } from '../../contract/options.js';
import type { RefineRequest } from '../../contract/rule.js';
import { demandCounts } from '../../contract/scaling.js';
import { Dispatcher } from '../../transports/http/dispatcher.js';
import type { Exchange } from '../../transports/http/exchange.js';
import { RouteTable } from '../../transports/http/route-table.js';
import { addressOf, createLimiter, explainRefusal } from '../../transports/http/throttling.js';
import { Documents } from '../../transports/openapi/documents.js';
import { OpenApi } from '../../transports/openapi/open-api.js';
import { Redis } from '../../storage/redis/redis.js';
import { Refusals } from './refusals.js';

const TOO_MANY = 'Too many requests';

/** Answers 429 to a caller who has made too many requests. */
@Injectable()
export class RateLimitFeature {
  #toldOfProxy = false;

  constructor(
    @Inject(REFINE_OPTIONS) { rateLimit }: ModuleOptions,
    @Inject(Redis) redis: Redis | null,
    @Inject(RouteTable) table: RouteTable,
    @Inject(OpenApi) openApi: OpenApi,
    @Inject(Documents) documents: Documents,
    @Inject(Dispatcher) dispatcher: Dispatcher,
    @Inject(ApplicationConfig) config: ApplicationConfig,
  ) {
    if (!rateLimit) return;
    const { requests = 600, seconds = 60, by } = rateLimit === true ? {} : rateLimit;
    demandCounts('rateLimit', { requests, seconds });
    const limiter = createLimiter(redis, { keyPrefix: 'rate-limit', points: requests, duration: seconds });

    // A name from `by` does not count for a refused request, as it may come from the very credentials that were made up.
    const isExempt = async (request: RefineRequest): Promise<boolean> => {
      try {
        return (await by?.({ user: undefined, roles: [], request })) === false;
      } catch {
        // It expects the user that a guard would have let in.
        return false;
      }
    };
    const refusals = new Refusals({
      async peek(request) {
        const used = await limiter.get(keyOf(['address', addressOf(request)]));
        const isSpent = used && used.consumedPoints >= requests && used.msBeforeNext > 0 && !(await isExempt(request));
        return isSpent ? explainRefusal(used, TOO_MANY) : undefined;
      },
      spend: async (request) => {
        if (by && (await isExempt(request))) return;
        await limiter.consume(keyOf(['address', this.#addressOf(request)])).catch((thrown: unknown) => {
          if (!(thrown instanceof RateLimiterRes)) throw thrown;
        });
      },
    });
    // The app's own global guards are added once all providers have been made, and so come after it.
    config.addGlobalGuard(refusals);
    const filter = refusals.filter((tooMany, host) => {
      const http = host.switchToHttp();
      return dispatcher.refusal(tooMany, undefined, http.getRequest(), http.getResponse());
    });
    table.decorators.push(UseFilters(filter));
    documents.onFailure = (error, request) => refusals.settle(error, request);

    table.intercept(async (exchange, next) => {
      refusals.admit(exchange.request);
      const chosen = await by?.(exchange.call.access.context);
      if (chosen === false) return next();
      try {
        await limiter.consume(keyOf(chosen === undefined ? this.#callerOf(exchange) : ['chosen', chosen]));
      } catch (thrown) {
        throw explainRefusal(thrown, TOO_MANY);
      }
      return next();
    });
    openApi.amend((doc) => ({ ...doc, errors: [...(doc.errors ?? []), 429] }));
  }

  #callerOf({ call, bound, request }: Exchange): unknown[] {
    const { user } = call.actor.caller;
    if (user?.sub !== undefined) return ['user', user.iss, String(user.sub)];
    // Sign-in has an allowance of its own, so that a neighbour's bad tokens keep nobody from getting a good one.
    return [bound.route.anonymous ? 'sign-in' : 'address', this.#addressOf(request)];
  }

  #addressOf(request: RefineRequest): string {
    if (!this.#toldOfProxy && isBehindUntrustedProxy(request)) {
      this.#toldOfProxy = true;
      new Logger('RefineModule').warn(
        "rateLimit: a request came with X-Forwarded-For from an address that the server does not trust. If that is your proxy, set Express's `trust proxy` or Fastify's `trustProxy`, or all anonymous callers share one allowance.",
      );
    }
    return addressOf(request);
  }
}

function keyOf(caller: unknown[]): string {
  return hash('sha256', JSON.stringify(caller), 'base64url');
}

function isBehindUntrustedProxy(request: RefineRequest): boolean {
  const { socket } = request as { socket?: Socket };
  return request.headers['x-forwarded-for'] !== undefined && request.ip === socket?.remoteAddress;
}
