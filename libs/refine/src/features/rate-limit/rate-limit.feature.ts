import { UseFilters } from '@nestjs/common';
import { isClientRequest } from '../core-api.js';
import type { Feature } from '../feature.js';
import { RATE_LIMIT_OPTIONS, type RateLimitFeatureOptions } from './options.js';
import { RateLimiter } from './rate-limiter.js';
import { Refusals } from './refusals.js';

/** Refuses a client that has made too many requests. The app's own code is never counted. */
export const rateLimitFeature: Feature<RateLimitFeatureOptions> = {
  options: RATE_LIMIT_OPTIONS,

  setup({ options: { rateLimit }, redis, executor, http }) {
    if (!rateLimit) return;
    const limiter = new RateLimiter(rateLimit === true ? {} : rateLimit, redis);
    const refusals = new Refusals(limiter);

    executor.intercept((invocation, next) => {
      const { request } = invocation.call.actor;
      if (request) refusals.admit(request);
      return limiter.count(invocation).then(next);
    }, isClientRequest);

    // Over HTTP, a guard may refuse a request before it gets to the interceptor.
    // The app's own global guards are added once all providers have been made, and so come after this one.
    http.config.addGlobalGuard(refusals);
    const filter = refusals.filter((tooMany, host) => {
      const context = host.switchToHttp();
      return http.dispatcher.refusal(tooMany, undefined, context.getRequest(), context.getResponse());
    });
    http.routes.decorators.push(UseFilters(filter));
    http.documents.onFailure = (error, request): Promise<unknown> => refusals.settle(error, request);
    http.openApi.amend((doc) => ({ ...doc, errors: [...(doc.errors ?? []), 429] }));
  },
};
