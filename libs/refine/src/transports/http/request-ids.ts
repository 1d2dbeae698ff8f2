import { randomUUID } from 'node:crypto';
import { HttpException } from '@nestjs/common';
import type { AbstractHttpAdapter } from '@nestjs/core';
import { logger, withRequestId } from '../../contract/log.js';
import type { RefineRequest } from '../../contract/rule.js';
import { conceal } from '../../contract/secrets.js';

/** It goes into logs and answers as it is. This admits UUIDs, base64 and the trace ids of load balancers. */
const SAFE_ID = /^[\w.:=+/@-]{1,128}$/;

export function assignRequestId(adapter: AbstractHttpAdapter, request: RefineRequest, response: unknown): void {
  const given = request.headers['x-request-id'];
  const id = typeof given === 'string' && SAFE_ID.test(given) ? given : randomUUID();
  request.requestId = id;
  adapter.setHeader(response, 'X-Request-Id', id);
}

/** Logs a failure that is not the caller's fault, and makes the error safe for whoever logs it next. */
export function noteFailure(error: unknown, request: RefineRequest): void {
  const isAnswer = error instanceof HttpException;
  if (isAnswer && error.getStatus() < 500) return;
  const route = `${request.method} ${(request.originalUrl ?? request.url).split('?', 1)[0]}`;
  if (error instanceof Error) Reflect.set(error, 'requestId', request.requestId);
  const shown = conceal(error, request);
  const { message } =
    shown instanceof Error ? (shown.cause instanceof Error ? shown.cause : shown) : { message: shown };
  logger[isAnswer ? 'warn' : 'error'](withRequestId(`${route} failed: ${String(message)}`, request));
}
