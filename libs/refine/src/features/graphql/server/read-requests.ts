import { parseRequestParams } from 'graphql-http';
import { badBody, badQuery, pastLimit, quoted, RefineException } from '../../../contract/errors.js';
import { parseJson } from '../../../contract/json-number.js';
import type { Limits } from '../../../contract/limits.js';
import { isPlainObject } from '../../../contract/values.js';
import { checkStructure } from '../../core-api.js';
import { type Exchange, mediaTypeOf } from '../../http-api.js';
import type { GraphqlRequest } from '../engine.js';

const JSON_TYPE = 'application/json';

/** What a GET asks in its URL, or a POST in its body. A list is a batch. */
export function readRequests(exchange: Exchange, limits: Limits): Promise<GraphqlRequest | GraphqlRequest[]> {
  if (exchange.bound.route.method === 'GET') return checked(parametersIn(exchange, limits), 'invalid_query');
  // Another site can send a form, or a body with no type, along with the user's cookies.
  const type = mediaTypeOf(exchange.request);
  if (type !== JSON_TYPE)
    throw new RefineException(
      'unsupported_media_type',
      `A body of type ${quoted(type)} cannot be read. Send Content-Type: ${JSON_TYPE}`,
    );
  const { body } = exchange;
  if (!Array.isArray(body)) return checked(body, 'invalid_body');
  if (body.length === 0) throw badBody('A batch needs at least one operation');
  if (body.length > limits.batchItems) throw pastLimit('The batch has too many operations', 'batchItems', limits);
  return Promise.all(body.map((item) => checked(item, 'invalid_body')));
}

function parametersIn(exchange: Exchange, limits: Limits): object {
  const jsonIn = (name: string): unknown => {
    const text = exchange.take(name);
    try {
      return text ? parseJson(text) : undefined;
    } catch {
      throw badQuery(name, 'it is not valid JSON');
    }
  };
  const parameters = {
    query: exchange.take('query'),
    operationName: exchange.take('operationName') || undefined,
    variables: jsonIn('variables'),
    extensions: jsonIn('extensions'),
  };
  checkStructure(parameters, limits);
  return parameters;
}

/** The library gets them parsed, as its own parser would round long numbers. */
async function checked(body: unknown, code: 'invalid_query' | 'invalid_body'): Promise<GraphqlRequest> {
  if (!isPlainObject(body)) throw badBody('The body must be an object with a `query`');
  const headers = { 'content-type': JSON_TYPE };
  try {
    return (await parseRequestParams({
      method: 'POST',
      url: '',
      headers,
      body,
      raw: null,
      context: null,
    })) as GraphqlRequest;
  } catch (error) {
    throw new RefineException(
      code,
      `${(error as Error).message}. Give \`query\` as text, and any \`variables\` as an object`,
    );
  }
}
