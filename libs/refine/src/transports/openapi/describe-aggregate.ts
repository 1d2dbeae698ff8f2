import type { ApiStyleName } from '../../contract/options.js';
import { BUCKETS, METRICS } from '../../contract/query.js';
import { arrayOf, BOOLEAN, choiceOf, INTEGER, objectOf, type Schema, TEXT } from '../../contract/schema.js';
import { enveloped } from './envelopes.js';
import { filterablePaths, filterParameters, listParameter, objectParameter } from './parameters.js';
import { json, type OperationDoc, type ParameterDoc, type RouteContext } from './types.js';

const SORTED_BY = 'Metrics, and names in `groupBy`.';
const LIMIT = { description: 'Gives only the first groups.', schema: { ...INTEGER, minimum: 1 } };

const SORT_AND_LIMIT: Readonly<Record<ApiStyleName, readonly ParameterDoc[]>> = {
  native: [listParameter('sort', TEXT, `${SORTED_BY} A \`-\` in front sorts descending.`), { name: 'limit', ...LIMIT }],
  'simple-rest': [
    listParameter('_sort', TEXT, SORTED_BY),
    listParameter('_order', choiceOf('asc', 'desc'), 'One for each name in `_sort`.'),
    { name: '_end', ...LIMIT },
  ],
  'nestjsx-crud': [
    { name: 'sort', description: `${SORTED_BY} As in \`count,DESC\`.`, schema: arrayOf(TEXT) },
    { name: 'limit', ...LIMIT },
  ],
};

/** Generated clients write only one pair of brackets for an object, so the count is a parameter of its own. */
const REPORTING: readonly ParameterDoc[] = [
  objectParameter(
    'having[count]',
    objectOf({ eq: INTEGER, ne: INTEGER, lt: INTEGER, lte: INTEGER, gt: INTEGER, gte: INTEGER }, []),
    'Keeps only some groups. Any metric can be tested so, as in `having[sum:total][gte]=100`.',
  ),
  { name: 'fill', description: 'Adds the periods that have no records.', schema: BOOLEAN },
  { name: 'labels', description: 'Adds the label of each related record that is grouped by.', schema: BOOLEAN },
];

export function aggregate(context: RouteContext): OperationDoc {
  const row = context.schemas.named('RefineAggregate', rowSchema);
  return {
    summary: `Aggregate ${context.resource.name}`,
    parameters: [
      listParameter(
        'groupBy',
        groupSchema(context),
        'Filterable fields, relations and paths through them. A date takes a bucket, as in `createdAt:month`.',
      ),
      listParameter('metrics', TEXT, `\`count\`, or one of ${METRICS.join(', ')} and a field, as in \`sum:total\`.`),
      ...SORT_AND_LIMIT[context.mount.dialect],
      ...REPORTING,
      ...filterParameters(context),
    ],
    responses: { 200: { description: 'One row for each group', content: json(enveloped(context, arrayOf(row))) } },
  };
}

/** The names up to one relation away are listed. Those further on would make the document too large. */
function groupSchema(context: RouteContext): Schema {
  const paths = filterablePaths(context);
  const groups = paths.flatMap(([path, member]) => {
    const isDate = member.kind === 'field' && (member.type === 'timestamp' || member.type === 'date');
    const first = context.resource.byName.get(path.split('.')[0]!)!;
    const isArray = [first, member].some((step) => step.kind === 'field' && step.array);
    return isArray ? [] : [path, ...(isDate ? BUCKETS.map((bucket) => `${path}:${bucket}`) : [])];
  });
  if (groups.length === 0) return TEXT;
  const leadsOn = paths.some(([, member]) => member.kind === 'relation');
  return leadsOn ? { anyOf: [choiceOf(...groups), { ...TEXT, pattern: '\\.' }] } : choiceOf(...groups);
}

function rowSchema(): Schema {
  const byName = (values: Schema | true): Schema => ({ type: 'object', additionalProperties: values });
  const metrics = METRICS.map((name) => [name, byName(name === 'distinct' ? INTEGER : true)] as const);
  const labels = byName({ ...TEXT, nullable: true });
  return objectOf({ group: byName(true), labels, count: INTEGER, ...Object.fromEntries(metrics) }, ['group']);
}
