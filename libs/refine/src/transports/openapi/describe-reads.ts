import { enveloped, listResponse, type TargetContext } from './envelopes.js';
import { filterParameters, listParameter, pageParameters, trashParameters } from './parameters.js';
import { arrayOf, INTEGER, objectOf } from '../../contract/schema.js';
import { selectionParameters } from './selection-parameters.js';
import { type RouteContext, json, type OperationDoc } from './types.js';

export function list(context: TargetContext): OperationDoc {
  return {
    summary: `List ${context.resource.name}`,
    parameters: [...pageParameters(context), ...selectionParameters(context), ...filterParameters(context)],
    responses: { 200: listResponse(context) },
    holds: 'list',
  };
}

export function read(context: TargetContext): OperationDoc {
  const { resource, schemas, via, mount } = context;
  return {
    summary: `Read one of ${resource.name}`,
    parameters: [...selectionParameters(context), ...(mount.dialect === 'native' ? trashParameters(context) : [])],
    responses: {
      200: { description: 'The record', content: json(enveloped(context, schemas.record(resource, 'read', via))) },
    },
    holds: 'record',
  };
}

export function readMany(context: RouteContext): OperationDoc {
  const { resource, schemas, mount } = context;
  const data = arrayOf(schemas.record(resource, 'list'));
  return {
    summary: `Read several of ${resource.name}`,
    parameters: [
      { ...listParameter('ids', schemas.id(resource), 'Unknown ids are left out.'), required: true },
      ...selectionParameters(context),
    ],
    responses: {
      200: {
        description: 'The records, in the order asked',
        content: json(mount.dialect === 'native' ? objectOf({ data, total: INTEGER }) : data),
      },
    },
    holds: 'list',
  };
}

export function count(context: TargetContext): OperationDoc {
  return {
    summary: `Count ${context.resource.name}`,
    parameters: filterParameters(context),
    responses: { 200: { description: 'How many match', content: json(objectOf({ count: INTEGER })) } },
  };
}
