import type { AggregateParameters } from '#wire';
import { sortOf } from '../../core-api.js';
import { flag, names, object, wholeNumber } from './arguments.js';
import { FILTERING, queryOf, SELECTION, SORT } from './query-arguments.js';
import { ID, RESOURCE, resourceNamed } from './targets.js';
import { defineTool, READ_ONLY } from './tool.js';

const FEWER_FIELDS = 'Name the `fields` that you need, or include fewer relations';

export const listTool = defineTool({
  name: 'list',
  title: 'List records',
  description:
    'Finds records of a resource. Gives one page of them in `data`, and in `total` how many match. ' +
    'For counts and sums by group, use `aggregate`.',
  annotations: READ_ONLY,
  arguments: {
    resource: RESOURCE,
    ...FILTERING,
    sort: SORT,
    page: wholeNumber('Starts at 1.'),
    pageSize: wholeNumber('Records on a page. 0 gives only the total.'),
    offset: wholeNumber('Records to skip, in place of `page`.'),
    ...SELECTION,
  },
  async run({ resource: name, sort, page, pageSize, offset, ...values }, { unit, limit }) {
    const resource = await resourceNamed(unit.call, name);
    const { data, total, meta } = await unit.execute({
      resource,
      operation: 'list',
      input: () => ({ query: { ...queryOf(resource, values), sort: sortOf(sort), page, offset, limit: pageSize } }),
    });
    const count = limit.countFitting(data);
    if (count === data.length) return { data, total, meta };
    if (count === 0) throw limit.refusal(FEWER_FIELDS);

    const nextOffset = meta.pageSize && (offset ?? ((page ?? 1) - 1) * meta.pageSize) + count;
    const rest = nextOffset ? `Go on with \`offset\` ${nextOffset}` : 'Find the others with `filters`';
    const notice = `Only the first ${count} of these ${data.length} records fit in one answer. ${rest}, or name fewer \`fields\`.`;
    return { data: data.slice(0, count), total, meta: { ...meta, truncated: true, nextOffset }, notice };
  },
});

export const getTool = defineTool({
  name: 'get',
  title: 'Read a record',
  description: 'Gives one record by its id, in `data`.',
  annotations: READ_ONLY,
  arguments: { resource: RESOURCE, id: ID, ...SELECTION, deleted: FILTERING.deleted },
  async run({ resource: name, id, ...values }, { unit, limit }) {
    const resource = await resourceNamed(unit.call, name);
    const record = await unit.execute({
      resource,
      operation: 'read',
      input: () => ({ id, query: queryOf(resource, values) }),
    });
    return { data: limit.demand(record, FEWER_FIELDS) };
  },
});

export const aggregateTool = defineTool({
  name: 'aggregate',
  title: 'Count and sum records',
  description: 'Counts, sums or averages the records that match, as a whole or by group. Gives the groups in `data`.',
  annotations: READ_ONLY,
  arguments: {
    resource: RESOURCE,
    groupBy: names(
      'Fields, relations and paths that can be filtered. A date takes a period, as in "createdAt:month": ' +
        'hour, day, week, month, quarter or year.',
    ),
    metrics: names('"count", which is the default, or sum, avg, min, max or distinct of a field, as in "sum:total".'),
    ...FILTERING,
    having: object('Keeps only some groups, by their metrics: {"count": {"gte": 2}}.'),
    sort: names('Metrics and the names in `groupBy`, with "-" in front for descending: ["-count"].'),
    limit: wholeNumber('Gives only the first groups.'),
    fill: flag('Adds the periods that have no records.'),
    labels: flag('Adds the names of the related records that are grouped by.'),
  },
  async run({ resource: name, groupBy = [], metrics = [], having, sort, limit, fill, labels, ...values }, context) {
    const { unit } = context;
    const resource = await resourceNamed(unit.call, name);
    const report = { groupBy, metrics, having: having as AggregateParameters['having'], sort, limit, fill, labels };
    const groups = await unit.execute({
      resource,
      operation: 'aggregate',
      input: () => ({ ...report, query: queryOf(resource, values) }),
    });
    // A report with some groups missing would mislead, so it is not cut short as a list is.
    return { data: context.limit.demand(groups, 'Use `sort` with `limit`, `having`, `filters` or a longer period') };
  },
});
