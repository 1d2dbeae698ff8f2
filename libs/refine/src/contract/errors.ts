import { STATUS_CODES } from 'node:http';
import { HttpException, InternalServerErrorException } from '@nestjs/common';
import type { Limits } from './limits.js';

/** Every error code, with its status. */
export const ERROR_STATUS = {
  invalid_query: 400,
  invalid_body: 400,
  limit_exceeded: 400,
  unsupported: 400,
  unauthorized: 401,
  forbidden: 403,
  not_found: 404,
  method_not_allowed: 405,
  not_acceptable: 406,
  unique_violation: 409,
  still_referenced: 409,
  stale_version: 409,
  several_found: 409,
  already_processed: 409,
  write_skipped: 409,
  precondition_failed: 412,
  payload_too_large: 413,
  unsupported_media_type: 415,
  range_not_satisfiable: 416,
  validation_failed: 422,
  idempotency_key_reused: 422,
  too_many_requests: 429,
  write_conflict: 503,
  unavailable: 503,
  unknown_result: 503,
} as const;

/** The stable name of a kind of refusal. */
export type ErrorCode = keyof typeof ERROR_STATUS;

/** Messages by dotted field path. */
export type FieldErrors = Record<string, string[]>;

/** The body of an error, which is Refine's `HttpError`. */
export interface ErrorBody {
  statusCode: number;
  /** The name of the status. */
  error: string;
  /** Stable, so a program can go by it. */
  code: ErrorCode;
  /** For people. It may change. */
  message: string;
  /** Messages by dotted field path. */
  errors?: FieldErrors;
  /** The same as the header `X-Request-Id`. It is added when the error is sent. */
  requestId?: string;
}

/** By the body of a refusal, which is all of it that Nest hands to the server. */
export const headersOfErrors = new WeakMap<object, Readonly<Record<string, string>>>();

/** A refusal with a stable `code`. It is an ordinary `HttpException`, so exception filters see it. */
export class RefineException extends HttpException {
  /** Messages by dotted field path. */
  readonly errors?: FieldErrors;
  /** Sent with the answer. */
  readonly headers?: Readonly<Record<string, string>>;

  constructor(
    readonly code: ErrorCode,
    message: string,
    details: { errors?: FieldErrors; headers?: Record<string, string>; cause?: unknown } = {},
  ) {
    const statusCode = ERROR_STATUS[code];
    const body: ErrorBody = { statusCode, error: STATUS_CODES[statusCode]!, code, message };
    if (details.errors) body.errors = details.errors;
    if (details.headers) headersOfErrors.set(body, details.headers);
    super(body, statusCode, { cause: details.cause });
    this.errors = details.errors;
    this.headers = details.headers;
  }
}

/**
 * A 422 that forms show on one field. Throw it from a hook or an action.
 *
 * @example
 * throw new FieldError('endsAt', 'must be after the start');
 */
export class FieldError extends RefineException {
  constructor(
    readonly field: string,
    readonly reason: string,
  ) {
    super('validation_failed', sentenceOf(field, reason), { errors: { [field]: [reason] } });
  }
}

/** A mistake in the set-up, which stops the boot. */
export class ConfigurationError extends Error {
  override readonly name = 'RefineConfigurationError';

  constructor(option: string, problem: string, fix: string) {
    super(`${option}: ${problem}${/[.?]$/.test(problem) ? '' : '.'} ${fix}.`);
  }
}

/** For an option with a rule, in an app that has `auth: false`. */
export function needsAuth(option: string): ConfigurationError {
  return new ConfigurationError(
    option,
    'it depends on who calls, but the module cannot tell',
    'Add `auth` to RefineModule.forRoot(), in place of `auth: false`',
  );
}

export function sentenceOf(path: string, reason: string): string {
  if (!path) return reason;
  return /^[a-z]/.test(reason) ? `${path} ${reason}` : `${path}: ${reason}`;
}

export function badQuery(parameter: string, problem: string): RefineException {
  return new RefineException('invalid_query', `${parameter}: ${problem}`);
}

export function badBody(problem: string): RefineException {
  return new RefineException('invalid_body', problem);
}

export function unavailable(message: string, cause?: unknown): RefineException {
  return retryLater('unavailable', message, 1, cause);
}

/** A refusal that tells the caller how long to wait before trying again. */
export function retryLater(code: ErrorCode, message: string, seconds: number, cause?: unknown): RefineException {
  return new RefineException(code, message, { headers: { 'Retry-After': String(seconds) }, cause });
}

export function unauthorized(message: string): RefineException {
  return new RefineException('unauthorized', message, { headers: { 'WWW-Authenticate': 'Bearer' } });
}

export function signInRequired(purpose: string): RefineException {
  return unauthorized(`Sign in to ${purpose}`);
}

export function methodNotAllowed(allowed: readonly string[], message?: string): RefineException {
  const allow = allowed.join(', ');
  return new RefineException('method_not_allowed', message ?? `This path takes ${allow || 'no method'}`, {
    headers: { Allow: allow },
  });
}

/** The same refusal, about the given fields or items. */
export function withFieldErrors({ code, message, headers }: RefineException, errors?: FieldErrors): RefineException {
  return new RefineException(code, message, { errors, headers });
}

/** An error that may be shown to the caller: a `RefineException`, or one of Nest's that the app's code has thrown. */
export type KnownError = HttpException;

export function isKnown(error: unknown): error is KnownError {
  return error instanceof HttpException;
}

/** Work that was stopped half way. It says nothing of the input, and a part of that input would fare no better. */
export class Interruption extends RefineException {}

/** Whether the request was refused on purpose, as opposed to a failure of the server or an interruption. */
export function isRefusal(error: unknown): boolean {
  return isKnown(error) && error.getStatus() < 500 && !(error instanceof Interruption);
}

export function isOutage(error: unknown): boolean {
  return isKnown(error) && error.getStatus() === ERROR_STATUS.unavailable;
}

/** Stands for an error that must not be shown. */
export function internalError(): KnownError {
  return new InternalServerErrorException();
}

export function pastLimit(subject: string, limit: keyof Limits, limits: Limits): RefineException {
  return new RefineException('limit_exceeded', `${subject}: at most ${limits[limit]} (limits.${limit})`);
}

export function notFound(resource: { name: string }, id?: unknown): RefineException {
  const which = id === undefined ? 'that matches' : `with id ${quoted(id)}`;
  return new RefineException('not_found', `There is no record ${which} in ${resource.name}`);
}

/** A client's value, short enough for a message. */
export function quoted(value: unknown): string {
  const text = typeof value === 'bigint' ? String(value) : (JSON.stringify(value) ?? 'nothing');
  return text.length > 80 ? `${text.slice(0, 80).toWellFormed()}…` : text;
}
