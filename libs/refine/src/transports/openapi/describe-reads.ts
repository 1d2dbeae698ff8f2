import { BUCKETS, METRICS } from '../../contract/query.js';
import { enveloped, listResponse, type TargetContext } from './envelopes.js';
import { filterablePaths, filterParameters, listParameter, pageParameters, trashParameters } from './parameters.js';
import { arrayOf, choiceOf, INTEGER, objectOf, TEXT } from '../../contract/schema.js';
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

export function aggregate(context: RouteContext): OperationDoc {
  const groups = filterablePaths(context).flatMap(([path, member]) => {
    const isDate = member.kind === 'field' && (member.type === 'timestamp' || member.type === 'date');
    const first = context.resource.byName.get(path.split('.')[0]!)!;
    const isSeveral = [first, member].some((step) => (step.kind === 'field' ? step.array : step.toMany));
    return isSeveral ? [] : [path, ...(isDate ? BUCKETS.map((bucket) => `${path}:${bucket}`) : [])];
  });
  const byField = { type: 'object', additionalProperties: true };
  const row = context.schemas.named('RefineAggregate', () =>
    objectOf({ group: byField, count: INTEGER, ...Object.fromEntries(METRICS.map((name) => [name, byField])) }, [
      'group',
    ]),
  );
  return {
    summary: `Aggregate ${context.resource.name}`,
    parameters: [
      listParameter(
        'groupBy',
        groups.length > 0 ? choiceOf(...groups) : TEXT,
        'Filterable fields. A date takes a bucket, as in `createdAt:month`.',
      ),
      listParameter('metrics', TEXT, `\`count\`, or one of ${METRICS.join(', ')} and a field, as in \`sum:total\`.`),
      ...filterParameters(context),
    ],
    responses: { 200: { description: 'One row for each group', content: json(enveloped(context, arrayOf(row))) } },
  };
}
