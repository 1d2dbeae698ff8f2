import { STATUS_CODES } from 'node:http';
import { type Permission, READ_RULES, ruleFor } from '../../core/access/policy.js';
import { traitsOf } from '../../core/access/rules.js';
import { type Schema, TEXT } from '../../contract/schema.js';
import { type RouteContext, json, type OperationDoc, type ParameterDoc, type ResponseDoc } from './types.js';

export interface CompleteDoc {
  doc: OperationDoc;
  description: string;
  responses: OperationDoc['responses'];
  parameters: ParameterDoc[];
  /** Whether a token is needed, may be left out, or is not looked at. */
  token: 'required' | 'optional' | 'none';
  ownerOnly: boolean;
}

const MEANINGS: Record<number, string> = {
  400: 'The query or the body is malformed, or past a limit',
  401: 'There is no valid identity',
  403: 'A rule refuses, or a page on another origin sent the write',
  404: 'There is no such record for this caller',
  409: 'A unique value is taken, the record is still referred to, or its version is stale',
  412: '`If-Match` is stale, or `If-None-Match` matches',
  422: 'A field is invalid',
  429: 'There have been too many requests',
};

const RETRY = { headers: { 'Retry-After': { description: 'Seconds to wait', schema: { type: 'integer' } } } } as const;

/** The routes of a resource that list each status apart. Its others have one `4XX`, as every refusal has the same body. */
const MAIN_ROUTES = new Set(['list', 'read', 'create', 'update', 'delete']);

const IF_NONE_MATCH: ParameterDoc = { name: 'If-None-Match', in: 'header', schema: TEXT };
const NOT_MODIFIED: ResponseDoc = { description: 'It has not changed since the `ETag` in `If-None-Match`' };

function refusalsOf(
  { route, resource }: RouteContext,
  statuses: readonly number[],
  body: Schema,
): Record<string, ResponseDoc> {
  const meaningOf = (status: number): string => MEANINGS[status] ?? STATUS_CODES[status]!;
  const refusal = (description: string, mayRetry: boolean): ResponseDoc => ({
    description,
    content: json(body),
    ...(mayRetry && RETRY),
  });
  if (!resource || MAIN_ROUTES.has(route.name))
    return Object.fromEntries(statuses.map((status) => [status, refusal(meaningOf(status), status === 429)]));
  const lines = [...new Set(statuses)]
    .toSorted((left, right) => left - right)
    .map((status) => `- ${status}: ${meaningOf(status)}`);
  return { '4XX': refusal(lines.join('\n'), statuses.includes(429)) };
}

/** Adds what every operation has: path parameters, who may call it, 304 and errors. */
export function complete(context: RouteContext, doc: OperationDoc): CompleteDoc {
  const { route, schemas, mount, guarded } = context;
  const { method, path } = doc.at ?? route;
  const permission = route.action ?? route.operations?.[0];
  const subject = doc.rule ?? (permission && { resource: context.resource, permission });
  const permissions = !subject
    ? []
    : typeof subject.permission === 'string' && subject.permission in READ_RULES
      ? READ_RULES[subject.permission as 'read']
      : [subject.permission];
  const traits = permissions.map((each: Permission) => traitsOf(ruleFor(subject!.resource, each, guarded)));
  const owners = subject?.resource.owners ?? [];
  const token =
    !guarded || route.anonymous
      ? 'none'
      : !doc.signedIn && traits.every(({ admitsAnonymous }) => admitsAnonymous)
        ? 'optional'
        : 'required';

  const inPath = [...path.matchAll(/:(\w+)/g)].map(([, name]): ParameterDoc => {
    const owner =
      name === 'relatedId'
        ? doc.at?.relation.target
        : name === 'id'
          ? (context.resource as RouteContext['resource'] | undefined)
          : undefined;
    return { name: name!, in: 'path', required: true, schema: owner?.id ? schemas.id(owner) : TEXT };
  });
  const chosen = owners.flatMap(({ sources }) =>
    sources.flatMap(({ chosenBy }) => (chosenBy && chosenBy.in !== 'cookie' ? chosenBy : [])),
  );
  const ownerParameters = chosen.map(({ name, in: location }) => ({
    name,
    in: location as 'header',
    description: 'The owner to act for.',
    schema: TEXT,
  }));

  const writing = method !== 'GET' && method !== 'OPTIONS';
  const statuses = [
    400,
    ...(token === 'none' ? [] : [401]),
    ...(token === 'none' && method !== 'POST' ? [] : [403]),
    ...(inPath.length > 0 ? [404] : []),
    ...(writing && subject ? [409, 422] : []),
    ...(doc.body ? [413, 415] : []),
    ...(doc.errors ?? []),
  ];
  const error = schemas.error(writing && mount.dialect === 'nestjsx-crud');
  const responses: OperationDoc['responses'] = Object.assign(refusalsOf(context, statuses, error), doc.responses);
  const parameters = [...inPath, ...ownerParameters, ...(doc.parameters ?? [])];
  const ok = responses[200];
  if (
    method === 'GET' &&
    ok?.content?.['application/json'] &&
    route.operations?.[0] !== 'export' &&
    subject?.resource.options.etag !== false
  ) {
    responses[200] = { ...ok, headers: { ...ok.headers, ETag: { description: 'A hash of the answer', schema: TEXT } } };
    responses[304] = NOT_MODIFIED;
    parameters.push(IF_NONE_MATCH);
  }
  const ownerOnly = owners.some(({ enforce }) => enforce !== false) || traits.some((trait) => trait.ownerOnly);
  const description = [doc.description, ownerOnly && "Only the caller's own records."].filter(Boolean).join(' ');
  // In place, so that a parameter that several routes take stays one object.
  for (const parameter of parameters) parameter.in ??= 'query';
  const distinct = parameters.filter(({ name, in: location }, index) =>
    parameters.every((other, at) => at <= index || other.name !== name || other.in !== location),
  );
  return { doc, description, parameters: distinct, responses, token, ownerOnly };
}
