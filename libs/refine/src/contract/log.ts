import { AsyncLocalStorage } from 'node:async_hooks';
import { Logger } from '@nestjs/common';
import { explainMissingTable } from './missing-table.js';
import type { Requester } from './requester.js';
import type { RefineRequest } from './rule.js';
import { conceal } from './secrets.js';

export const logger = new Logger('RefineModule');

/** What the running code belongs to. */
interface RequestContext {
  actor?: { request?: RefineRequest };
  request?: RefineRequest;
  /** Not set in a hook or an action, whose work is the app's own. */
  requester?: Requester;
  storeCall?: object;
}

/** The core and the storage use this same one, under types that say more, as on Node 20 each one slows every promise. */
export const requestContext = new AsyncLocalStorage<RequestContext>();

export function currentRequest(): RefineRequest | undefined {
  const store = requestContext.getStore();
  return store?.request ?? store?.actor?.request;
}

/** The one way to log an error: with the id of the running request, and without its credentials. */
export function logFailure(message: string, error: unknown): void {
  const request = currentRequest();
  const shown = conceal(explainMissingTable(error), request);
  logger.error(withRequestId(message, request), shown instanceof Error ? shown.stack : shown);
}

export function withRequestId(message: string, request: RefineRequest | undefined): string {
  return request?.requestId ? `${message} (request ${request.requestId})` : message;
}
