import { buffer } from 'node:stream/consumers';
import { HttpException, StreamableFile } from '@nestjs/common';
import { type ErrorBody, type KnownError, RefineException } from '../../contract/errors.js';
import { stringifyJson } from '../../contract/json-number.js';
import { parseJsonPaced } from '../../contract/paced-json.js';
import { jsonPieces, payloadOf } from '../../contract/pieces.js';
import type { BatchResult, Invocation } from '../core-api.js';

/** The layout of the column `answer`. Whatever else a transport wraps around the `body` is kept beside it. */
export interface StoredResult {
  body?: unknown;
  /** In place of `body`. */
  file?: { base64: string; options: StreamableFile['options'] };
  /** The errors of a batch's items, which are instances. The `body` then holds the records. */
  failures?: { path: string; error: StoredError }[];
  /** Which anonymous caller got it. */
  client?: string;
}

interface StoredError {
  status: number;
  response: string | object;
  /** Whether it is a `RefineException`. */
  isOurs: boolean;
}

/** `storeResult` uses up a file's stream, so the first caller too must be answered from what was stored. */
export function holdsFile(invocation: Invocation, result: unknown): boolean {
  return wrapped(invocation, result).body instanceof StreamableFile;
}

export async function storeResult(invocation: Invocation, result: unknown, client?: string): Promise<string> {
  const { body, ...rest } = wrapped(invocation, result);
  if (!(body instanceof StreamableFile))
    return (await payloadOf(jsonPieces({ ...rest, body, client } satisfies StoredResult))).payload.toString();
  const base64 = (await buffer(body.getStream())).toString('base64');
  return stringifyJson({ ...rest, client, file: { base64, options: body.options } } satisfies StoredResult);
}

export async function restoreResult(
  { metadata }: Invocation,
  text: string,
): Promise<{ result: unknown; client?: string }> {
  const { file, client, ...stored } = (await parseJsonPaced(text)) as StoredResult;
  const body = file ? new StreamableFile(Buffer.from(file.base64, 'base64'), file.options) : stored.body;
  if (metadata.wrapsResult) return { result: { ...stored, body }, client };
  const failures = stored.failures?.map(({ path, error }) => ({ path, error: restoreError(error) }));
  return { result: failures ? { records: body, failures } : body, client };
}

function wrapped({ kind, operation, metadata }: Invocation, result: unknown): StoredResult {
  if (metadata.wrapsResult) return result as StoredResult;
  if (kind !== 'operation' || !operation.endsWith('Many')) return { body: result };
  const { records, failures } = result as BatchResult;
  return { body: records, failures: failures.map(({ path, error }) => ({ path, error: storeError(error) })) };
}

function storeError(error: KnownError): StoredError {
  return { status: error.getStatus(), response: error.getResponse(), isOurs: error instanceof RefineException };
}

function restoreError({ status, response, isOurs }: StoredError): KnownError {
  if (!isOurs) return new HttpException(response, status);
  const { code, message, errors } = response as ErrorBody;
  return new RefineException(code, message, { errors });
}
