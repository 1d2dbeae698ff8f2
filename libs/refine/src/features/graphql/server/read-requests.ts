import { badBody, badQuery, quoted, RefineException } from '../../../contract/errors.js';
import { parseJson } from '../../../contract/json-number.js';
import type { Limits } from '../../../contract/limits.js';
import { isPlainObject } from '../../../contract/values.js';
import { checkStructure } from '../../core-api.js';
import { type Exchange, mediaTypeOf } from '../../http-api.js';
import type { GraphqlRequest } from '../engine.js';

type Refuse = (parameter: string, problem: string) => RefineException;

const inBody: Refuse = (parameter, problem) => badBody(`\`${parameter}\` ${problem}`);
const inUrl: Refuse = (parameter, problem) => badQuery(parameter, `it ${problem}`);

/** What a GET asks in its URL, or a POST in its body. A list is a batch. */
export function readRequests(exchange: Exchange, limits: Limits): GraphqlRequest | GraphqlRequest[] {
  if (exchange.bound.route.method === 'GET') return checked(parametersIn(exchange, limits), inUrl);
  // Another site can send a form, or a body with no type, along with the user's cookies.
  const type = mediaTypeOf(exchange.request);
  if (type !== 'application/json')
    throw new RefineException(
      'unsupported_media_type',
      `A body of type ${quoted(type)} cannot be read. Send Content-Type: application/json`,
    );
  const { body } = exchange;
  if (!Array.isArray(body)) return checked(body, inBody);
  if (body.length === 0) throw badBody('A batch needs at least one operation');
  return body.map((item) => checked(item, inBody));
}

function parametersIn(exchange: Exchange, limits: Limits): object {
  const jsonIn = (name: string): unknown => {
    const text = exchange.take(name);
    try {
      return text ? parseJson(text) : undefined;
    } catch {
      throw inUrl(name, 'is not valid JSON');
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

function checked(given: unknown, refuse: Refuse): GraphqlRequest {
  if (!isPlainObject(given)) throw badBody('The body must be an object with a `query`');
  const { query, operationName = null, variables = null, extensions = null } = given;
  if (typeof query !== 'string') throw refuse('query', 'must be the text of a GraphQL document');
  if (operationName !== null && typeof operationName !== 'string') throw refuse('operationName', 'must be text');
  if (variables !== null && !isPlainObject(variables)) throw refuse('variables', 'must be an object');
  if (extensions !== null && !isPlainObject(extensions)) throw refuse('extensions', 'must be an object');
  return { query, operationName, variables };
}
