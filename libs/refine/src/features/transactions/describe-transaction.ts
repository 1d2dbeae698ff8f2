import type { Limits } from '../../contract/limits.js';
import type { Resource } from '../../contract/resource.js';
import { arrayOf, choiceOf, objectOf, TEXT } from '../../contract/schema.js';
import { type RouteContext, enveloped, json, type OperationDoc } from '../http-api.js';
import { STEP_NAME, STEP_OPERATIONS } from './steps.js';

export function describeTransaction(
  context: RouteContext,
  resources: readonly Resource[],
  limits: Limits,
): OperationDoc | [] {
  const { visibility } = context;
  const writable = resources.filter(
    (resource) =>
      visibility.lists(resource) &&
      STEP_OPERATIONS.some((name) => resource.operations.has(name) && visibility.allows(resource, name)),
  );
  if (writable.length === 0) return [];
  const step = objectOf(
    {
      resource: choiceOf(...writable.map(({ name }) => name)),
      operation: choiceOf(...STEP_OPERATIONS),
      id: {
        description: 'The record to update, delete or restore.',
        oneOf: [TEXT, { type: 'number' }, { type: 'object' }],
      },
      data: { type: 'object', description: 'The body of a create or an update.' },
      as: { ...TEXT, pattern: STEP_NAME.source, description: 'The name by which later steps refer to its answer.' },
    },
    ['resource', 'operation'],
  );
  return {
    summary: 'Write to several resources, all or nothing',
    description: 'In `id` and anywhere in `data`, `{"$ref": "name.id"}` reads the answer of an earlier step.',
    body: { content: json(objectOf({ steps: { ...arrayOf(step), maxItems: limits.batchItems } })) },
    responses: {
      200: { description: 'The record of each step', content: json(enveloped(context, arrayOf({ type: 'object' }))) },
    },
    errors: [404, 405, 409, 422],
  };
}
