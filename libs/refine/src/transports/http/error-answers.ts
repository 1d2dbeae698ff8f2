import type { AbstractHttpAdapter } from '@nestjs/core';
import { headersOfErrors } from '../../contract/errors.js';
import { isPlainObject } from '../../contract/values.js';
import type { Platform } from './platforms/platform.js';

/**
 * Puts the request's id into the errors of the module's routes, whoever threw them, and gives the module's errors their
 * headers on the app's own routes too. An exception filter of ours would keep them from the app's own filters, so this
 * waits for Nest to send them.
 */
export function completeErrors(adapter: AbstractHttpAdapter, platform: Platform): void {
  const reply = adapter.reply.bind(adapter);
  adapter.reply = (response: unknown, body: unknown, status?: number): unknown => {
    if (status === undefined || status < 400 || !isPlainObject(body) || !('statusCode' in body))
      return reply(response, body, status);
    const request = platform.ownRequestOf(response);
    if (request) return reply(response, { ...body, requestId: request.requestId }, status);
    const headers = headersOfErrors.get(body);
    for (const name in headers) adapter.setHeader(response, name, headers[name]!);
    return reply(response, body, status);
  };
}
