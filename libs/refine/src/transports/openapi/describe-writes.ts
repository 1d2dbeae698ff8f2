import {
  batchResponses,
  createdResponse,
  savedResponse,
  type TargetContext,
  writtenRecord,
  writtenResponse,
} from './envelopes.js';
import { listParameter } from './parameters.js';
import { arrayOf, BOOLEAN, choiceOf, objectOf, type Schema, TEXT } from '../../contract/schema.js';
import type { Schemas } from './schemas.js';
import { selectionParameters } from './selection-parameters.js';
import { type RouteContext, json, type OperationDoc, type ParameterDoc } from './types.js';

export const PRECONDITIONS: ParameterDoc[] = [
  {
    name: 'If-Match',
    in: 'header',
    description:
      'The `ETag` of a plain read or of the last write. A 412 if the record or one of its nested children has changed since.',
    schema: TEXT,
  },
  {
    name: 'If-None-Match',
    in: 'header',
    description: 'A 412 if the record has this `ETag`, or with `*` if it exists.',
    schema: TEXT,
  },
];
const MASK = listParameter('mask', TEXT, 'Applies only these dotted paths of the body.');

export const CONFLICT_PARAMETERS: readonly ParameterDoc[] = [
  {
    name: 'onConflict',
    description: 'What to do when a unique key finds the record.',
    schema: choiceOf('ignore', 'update'),
  },
  listParameter('key', TEXT, 'The fields of that unique key. The primary key by default.'),
];

function purgeParameters({ resource, visibility }: RouteContext): ParameterDoc[] {
  return resource.softDelete && (!resource.declared || visibility.allows(resource, 'purge'))
    ? [{ name: 'purge', description: 'Deletes for good, rather than into the trash.', schema: BOOLEAN }]
    : [];
}

function answerParameters(context: TargetContext): ParameterDoc[] {
  return selectionParameters(context).filter(({ name }) => name === 'include' || name === 'fields');
}

export function create(context: TargetContext): OperationDoc {
  const { resource, schemas, via } = context;
  const input = schemas.input(resource, 'create', via);
  return {
    summary: via ? `Create one of ${resource.name} here, or link one by its id` : `Create one of ${resource.name}`,
    parameters: [...(via ? [] : CONFLICT_PARAMETERS), ...answerParameters(context)],
    body: { content: json(via ? { anyOf: [input, schemas.reference(resource)] } : input) },
    responses: {
      201: createdResponse(context),
      200: savedResponse(context, via ? 'The record that was linked' : 'The record that `onConflict` found'),
    },
    holds: 'record',
  };
}

/** The same for `PATCH` and `PUT`, and with the id in the path or in the body. */
export function update(context: TargetContext, method = context.route.method): OperationDoc {
  const { resource, schemas, via, mount, route } = context;
  const replaces = method === 'PUT' && mount.dialect === 'native';
  const input = schemas.input(resource, 'update', via);
  return {
    summary: `${replaces ? 'Replace' : 'Change'} one of ${resource.name}`,
    description: replaces ? 'Optional fields that are left out are reset, and required ones must be given.' : undefined,
    parameters: [MASK, ...answerParameters(context), ...PRECONDITIONS],
    body: { content: json(route.path === '' ? { allOf: [schemas.reference(resource), input] } : input) },
    responses: { 200: savedResponse(context, 'The changed record') },
    errors: [404, 412],
    holds: 'record',
  };
}

export function remove(context: TargetContext): OperationDoc {
  const { resource, mount } = context;
  return {
    summary: `Delete one of ${resource.name}`,
    parameters: [...purgeParameters(context), ...PRECONDITIONS],
    responses:
      mount.dialect === 'native'
        ? { 204: { description: 'It is gone' } }
        : { 200: writtenResponse(context, 'The record as it was') },
    errors: [412],
  };
}

export function restore(context: RouteContext): OperationDoc {
  return {
    summary: `Take one of ${context.resource.name} out of the trash`,
    parameters: answerParameters(context),
    responses: { 200: savedResponse(context, 'The record') },
    holds: 'record',
  };
}

function batchOf(schemas: Schemas, properties: Record<string, Schema>): Schema {
  const atomic = { ...BOOLEAN, description: '`false` lets each item stand alone.' };
  const options = schemas.named('RefineBatchOptions', () => objectOf({ atomic }, []));
  return objectOf({ ...properties, options }, Object.keys(properties));
}

export function createMany(context: RouteContext): OperationDoc {
  const { resource, schemas, route } = context;
  const items = { ...arrayOf(schemas.input(resource, 'create')), maxItems: resource.limits.batchItems };
  const shapes =
    route.path === 'bulk'
      ? [batchOf(schemas, { bulk: items })]
      : [items, batchOf(schemas, { values: items }), batchOf(schemas, { items })];
  return {
    summary: `Create several of ${resource.name}`,
    parameters: [...CONFLICT_PARAMETERS, ...answerParameters(context)],
    body: { content: json({ anyOf: shapes }) },
    responses: batchResponses(context, 201, writtenRecord(context)),
    holds: 'list',
  };
}

export function updateMany(context: RouteContext): OperationDoc {
  const { resource, schemas, route } = context;
  const values = schemas.input(resource, 'update');
  const items = arrayOf({ allOf: [schemas.reference(resource), values] });
  return {
    summary: `${route.method === 'PUT' ? 'Replace' : 'Change'} several of ${resource.name}`,
    parameters: [MASK, ...answerParameters(context)],
    body: {
      content: json({
        anyOf: [batchOf(schemas, { ids: arrayOf(schemas.id(resource)), values }), items, batchOf(schemas, { items })],
      }),
    },
    responses: batchResponses(context, 200, writtenRecord(context)),
    errors: [404],
    holds: 'list',
  };
}

export function deleteMany(context: RouteContext): OperationDoc {
  const { resource, schemas } = context;
  const ids = arrayOf(schemas.id(resource));
  return {
    summary: `Delete several of ${resource.name}`,
    description: 'The ids may also come in a body, as `{"ids": […], "options": {"atomic": false}}`.',
    parameters: [
      listParameter('ids', ids.items as Schema, 'The records to delete.'),
      { name: 'atomic', description: '`false` lets each item stand alone.', schema: BOOLEAN },
      ...purgeParameters(context),
    ],
    responses: batchResponses(context, 200, schemas.reference(resource)),
    errors: [404],
  };
}

export function restoreMany(context: RouteContext): OperationDoc {
  const { resource, schemas } = context;
  return {
    summary: `Take several of ${resource.name} out of the trash`,
    parameters: answerParameters(context),
    body: { content: json(batchOf(schemas, { ids: arrayOf(schemas.id(resource)) })) },
    responses: batchResponses(context, 200, writtenRecord(context)),
    errors: [404],
    holds: 'list',
  };
}

export function deleteByQuery(context: RouteContext): OperationDoc {
  const one = remove(context);
  const id = { name: 'id', required: true, schema: context.schemas.id(context.resource) };
  return { ...one, parameters: [id, ...one.parameters!], errors: [404, 412] };
}
