import { randomUUID } from 'node:crypto';
import { HttpException, Logger } from '@nestjs/common';
import type { AbstractHttpAdapter } from '@nestjs/core';
import { withRequestId } from '../contract/log.js';
import type { RefineRequest } from '../contract/rule.js';
import { conceal } from '../contract/secrets.js';
import { isPlainObject } from '../contract/values.js';
import type { Platform } from './platforms/platform.js';

/** It goes into logs and answers as it is. This admits UUIDs, base64 and the trace ids of load balancers. */
const SAFE_ID = /^[\w.:=+/@-]{1,128}$/;

const logger = new Logger('RefineModule');

export function assignRequestId(adapter: AbstractHttpAdapter, request: RefineRequest, response: unknown): void {
  const given = request.headers['x-request-id'];
  const id = typeof given === 'string' && SAFE_ID.test(given) ? given : randomUUID();
  request.requestId = id;
  adapter.setHeader(response, 'X-Request-Id', id);
}

/**
 * Puts the id into the errors of the module's routes, whoever threw them. An exception filter of ours would keep them
 * from the app's own filters, so this waits for Nest to send them.
 */
export function addRequestIdToErrors(adapter: AbstractHttpAdapter, platform: Platform): void {
  const reply = adapter.reply.bind(adapter);
  adapter.reply = (response: unknown, body: unknown, status?: number): unknown => {
    const request = status !== undefined && status >= 400 ? platform.ownRequestOf(response) : undefined;
    const isError = request !== undefined && isPlainObject(body) && 'statusCode' in body;
    return reply(response, isError ? { ...body, requestId: request.requestId } : body, status);
  };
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
