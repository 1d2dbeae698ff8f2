import { HttpException } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import Negotiator from 'negotiator';
import { RefineException } from '../../../contract/errors.js';
import { jsonPieces, payloadOf } from '../../../contract/pieces.js';
import { isObject, remember } from '../../../contract/values.js';
import type { Reply } from '../../http-api.js';
import { EVENT_STREAM } from '../../shared/live/live-events.js';

const PLAIN_JSON = 'application/json';
/** Under this type, a request that cannot run has the status 400. Older clients expect 200. */
export const GRAPHQL_JSON = 'application/graphql-response+json';
/** Of the parameters in `Accept`, only a weight matters. One such as `v=1` chooses Nest's version. */
const IGNORED_PARAMETERS = /;\s*(?!q=)[^\s;,][^;,]*/gi;

const typesByAccept = new LRUCache<string, string | false>({ max: 200 });

/** The media type of the answer. */
export function answerTypeFor(accept = '*/*'): string {
  const type = remember<string, string | false>(typesByAccept, accept, () => {
    const headers = { accept: accept.replace(IGNORED_PARAMETERS, '') || '*/*' };
    const chosen = new Negotiator({ headers }).mediaType([PLAIN_JSON, GRAPHQL_JSON]);
    // A client that asks only for events must still hear why it gets none.
    return chosen ?? (accept.includes(EVENT_STREAM) && GRAPHQL_JSON);
  });
  if (type) return type;
  throw new RefineException('not_acceptable', `No type in Accept is offered. Choose ${GRAPHQL_JSON} or ${PLAIN_JSON}`);
}

/** `hasRun` is false if the request was refused before it began, so that the result has only `errors`. */
export async function answerOf(result: object, type: string, hasRun: boolean): Promise<Reply> {
  const { payload } = await payloadOf(jsonPieces(result));
  return {
    status: hasRun || type === PLAIN_JSON ? 200 : 400,
    headers: { 'Content-Type': `${type}; charset=utf-8`, Vary: 'Accept' },
    payload,
  };
}

/** A refusal of the whole request, such as a 401, keeps its status and gets the body that GraphQL clients read. */
export function asGraphqlRefusal(error: HttpException): HttpException {
  const body = error.getResponse();
  const statusCode = error.getStatus();
  const extensions = { code: isObject(body) ? body.code : undefined, statusCode };
  const refusal = new HttpException({ errors: [{ message: error.message, extensions }] }, statusCode, { cause: error });
  refusal.message = error.message;
  return refusal;
}
