import type { OpenAPIObject, OperationObject, ParameterObject, RequestBodyObject } from '@nestjs/swagger';
import type { RequestOptions } from '../../../support/index.js';
import { bodyOf, damaged } from './bodies.js';
import { badQuery, escape, type Names } from './queries.js';
import type { Schema, Values } from './values.js';

export interface Target {
  method: string;
  /** As OpenAPI has it, with `{parameters}`. It starts with the dialect, and then the resource if there is one. */
  path: string;
  operation: OperationObject;
}

/** What the app holds at the moment. */
export interface World {
  token: string;
  refreshToken: string;
  fileId: string;
  names: Record<string, Names>;
}

const ANSWER_TYPES = ['application/xml', 'text/csv', 'application/msgpack', 'application/ld+json'];
// prettier-ignore
const HEADERS = [
  'accept', 'accept-encoding', 'authorization', 'cache-control', 'content-disposition', 'content-encoding', 'content-type', 'cookie', 'host', 'idempotency-key',
  'if-match', 'if-modified-since', 'if-none-match', 'if-range', 'last-event-id', 'origin', 'range', 'x-forwarded-for', 'x-request-id',
];
// prettier-ignore
const HEADER_VALUES = [
  '*', '*/*;q=x', 'text/csv;q=0, */*;q=0', 'W/"', '"a", "b"', 'bytes=5-1', 'bytes=-0', 'bytes=0-0,2-', 'Bearer', 'Bearer a.b.c', 'Bearer eyJhbGciOiJub25lIn0.e30.',
  'Bearer bnVsbA.bnVsbA.bnVsbA', 'a=%', 'no-cache', '\xff\xfe',
];
const BAD_SEGMENTS = [
  '%',
  '%c0%af',
  '%ed%a0%80',
  '',
  '1/',
  '1//',
  '1/none',
  '1/parent/parent/tags',
  '1/__proto__/1',
  '1;a',
];

export function targetsOf({ paths }: OpenAPIObject): Target[] {
  return Object.entries(paths).flatMap(([path, item]) =>
    Object.entries(item).map(([method, operation]) => ({ method: method.toUpperCase(), path, operation })),
  );
}

/** A request that would be right but for one of its parts, and sometimes two. */
export async function badRequest(
  values: Values,
  { method, path, operation }: Target,
  world: World,
): Promise<[string, string, RequestOptions]> {
  const { dice } = values;
  const [, dialect, resource] = path.split('/') as [string, string, string];
  const { content, description = '' } = (operation.requestBody ?? {}) as Partial<RequestBodyObject>;
  const parameters = ((operation.parameters ?? []) as ParameterObject[]).filter(
    (parameter) => parameter.in === 'query',
  );
  const parts = [
    ...(content
      ? ['value', 'value', 'value', 'value', 'value', 'bytes']
      : ['query', 'query', 'query', 'query', 'query']),
    ...(path.includes('{') ? ['path'] : []),
    'query',
    'header',
  ];
  const wrong = new Set([dice.pick(parts), dice.chance(15) && dice.pick(parts)]);

  const url = path.replace(/{(\w+)}/g, (_all, name) => {
    if (wrong.has('path') && dice.chance(70))
      return dice.chance(25) ? dice.pick(BAD_SEGMENTS) : escape(values.badText());
    return resource === '_files' ? world.fileId : name === 'resource' ? 'specimens' : String(dice.between(1, 3));
  });
  const query = parameters.filter(({ required }) => required).map(({ name }) => `${name}=1`);
  if (wrong.has('query'))
    query.splice(
      0,
      dice.between(0, 1),
      badQuery(values, parameters, dialect, world.names[resource] ?? world.names.specimens!),
    );

  const options: RequestOptions & { headers: object } = {
    token: dice.chance(96) ? world.token : undefined,
    headers: {},
  };
  if (dice.chance(15)) options.headers.accept = dice.pick(ANSWER_TYPES);
  if (method !== 'GET' && dice.chance(5)) options.headers['idempotency-key'] = String(dice.between(1, 20));
  if (content) {
    const valid = usualBodyOf(path, world) ?? values.valid(content['application/json']?.schema as Schema);
    const types = [...Object.keys(content), ...ANSWER_TYPES.filter((each) => description.includes(each))];
    const type = content['application/json'] && dice.chance(50) ? 'application/json' : dice.pick(types);
    const body = await bodyOf(values, wrong.has('value') ? values.spoiled(valid) : valid, type);
    const { raw, headers } = wrong.has('bytes') ? damaged(values, body) : body;
    Object.assign(options, { raw, headers: { ...options.headers, ...headers } });
  }
  // Node's client refuses to send a control character in a header.
  if (wrong.has('header'))
    options.headers[dice.pick(HEADERS)] = dice.chance(50)
      ? dice.pick(HEADER_VALUES)
      : values.badText().replace(/[^ -~]/g, '\xe9');
  return [
    method === 'GET' && dice.chance(4) ? 'HEAD' : method,
    query.length > 0 ? `${url}?${query.join('&')}` : url,
    options,
  ];
}

/** Where the schema does not say enough for a body to be accepted. */
function usualBodyOf(path: string, { refreshToken }: World): object | undefined {
  if (/\/auth\/(refresh|logout)$/.test(path)) return { refreshToken };
  if (!path.endsWith('/_transaction')) return undefined;
  return {
    steps: [
      { resource: 'specimens', operation: 'create', data: { count: 1 }, as: 'new' },
      { resource: 'parts', operation: 'update', id: 1, data: { specimen: { $ref: 'new.id' } } },
    ],
  };
}
