import { STATUS_CODES } from 'node:http';
import { snakeCase } from 'change-case';
import { type ASTNode, GraphQLError, type GraphQLFormattedError, type SourceLocation } from 'graphql';
import { ERROR_STATUS, isKnown } from '../../contract/errors.js';
import { currentRequest, logFailure } from '../../contract/log.js';
import { isObject } from '../../contract/values.js';

export type ResponsePath = readonly (string | number)[];

/** An error as a client reads it. One that was not meant for the caller is logged, and tells them nothing. */
export function formatError(thrown: unknown, path?: ResponsePath, node?: ASTNode): GraphQLFormattedError {
  const place = { ...(node && { locations: locationsOf([node]) }), ...(path && { path }) };
  const requestId = currentRequest()?.requestId;
  if (!isKnown(thrown) || thrown.getStatus() >= 500) logFailure('A GraphQL operation failed', thrown);
  if (!isKnown(thrown))
    return { message: 'Internal server error', ...place, extensions: { ...extensionsOf(500), requestId } };
  const response = thrown.getResponse();
  const { code, errors } = isObject(response) ? response : {};
  const own = { ...(code !== undefined && { code }), ...(errors !== undefined && { errors }) };
  return { message: thrown.message, ...place, extensions: { ...extensionsOf(thrown.getStatus()), ...own, requestId } };
}

/** Why a request cannot run. A `GraphQLError` is a fault in its document. */
export function formatRequestError(thrown: unknown): GraphQLFormattedError {
  if (!(thrown instanceof GraphQLError)) return formatError(thrown);
  const { message, locations } = thrown;
  const extensions = { code: 'invalid_query', statusCode: ERROR_STATUS.invalid_query };
  return { message, ...(locations && { locations }), extensions };
}

/** Nest's own exceptions have no code, so they get the name of their status. */
function extensionsOf(statusCode: number): { code: string; statusCode: number } {
  return { code: snakeCase(STATUS_CODES[statusCode] ?? 'error'), statusCode };
}

function locationsOf(nodes: readonly ASTNode[]): SourceLocation[] {
  return nodes.flatMap(({ loc }) => (loc ? { line: loc.startToken.line, column: loc.startToken.column } : []));
}
