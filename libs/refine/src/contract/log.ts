import { AsyncLocalStorage } from 'node:async_hooks';
import { Logger } from '@nestjs/common';
import { explainMissingTable } from './missing-table.js';
import type { RefineRequest } from './rule.js';
import { conceal } from './secrets.js';

export const logger = new Logger('RefineModule');

/** What the running code belongs to. The core uses this same storage, under a type that says more. */
export const requestContext = new AsyncLocalStorage<{ actor?: { request?: RefineRequest }; request?: RefineRequest }>();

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
