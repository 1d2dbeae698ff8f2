import type { Platform } from '@mikro-orm/core';
import { RefineException } from '../../contract/errors.js';
import type { AggregateQuery, Group, MetricIndex } from '../../contract/query.js';
import type { AggregateRow } from '../../contract/store.js';
import { repeatingHops } from '../../query/metrics.js';
import type { MappedAggregateQuery } from '../mapped-query.js';
import { AggregateInputs } from './aggregate-inputs.js';
import type { Document } from './driver.js';
import { accumulatorsOf, inputOf, metricBoundOf, metricIn, metricKeyOf } from './metrics.js';
import { ranked } from './ordering.js';
import type { Pipelines } from './pipelines.js';
import { comparable, fromStored } from './values.js';

/** A `$sort` takes 32 keys, and the last one breaks ties. */
const MOST_SORT_TERMS = 31;

export async function aggregateRows(pipelines: Pipelines, query: MappedAggregateQuery): Promise<AggregateRow[]> {
  const { resource, groups, metrics } = query;
  const { platform } = pipelines;
  const { filter, stages } = await pipelines.matching(resource, query.where);
  const values = await new AggregateInputs(pipelines, resource).of([...groups, ...metrics], filter, stages);
  const keys = groups.map((group, index) => {
    const value = values[index];
    return ranked(
      group,
      group.bucket ? bucketOf(group, value, query.timeZone) : comparable(group.field, value, platform),
    );
  });
  const inputs = metrics.map((metric, index) => inputOf(metric, values[groups.length + index], platform));
  const found = await pipelines.run(resource.metadata, [
    { $match: filter },
    ...stages,
    ...groupingStages(query, keys, inputs),
    ...havingStages(query, platform),
    ...sortStages(query),
    { $limit: query.limit },
  ]);
  if (found.length === 0 && groups.length === 0)
    return [{ groups: [], count: 0, metrics: metrics.map((metric) => (metric.function === 'distinct' ? 0 : null)) }];
  return found.map((row) => ({
    groups: (row._id as { keys: Document[] }).keys.map(({ value }, index) =>
      groups[index]!.bucket ? value : fromStored(groups[index]!.field, value, platform),
    ),
    count: row.count as number,
    metrics: metrics.map((metric, index) => metricIn(row, metric, index, platform)),
  }));
}

function bucketOf({ field, bucket: unit }: Group, value: unknown, timeZone: string): Document {
  const timezone = { $literal: field.type === 'date' ? 'UTC' : timeZone };
  const date = { $toDate: value };
  if (unit === 'hour') return { $dateToString: { date, timezone, format: '%Y-%m-%dT%H:00:00' } };
  const start = { $dateTrunc: { date, unit, timezone, startOfWeek: 'monday' } };
  return { $dateToString: { date: start, timezone, format: '%Y-%m-%d' } };
}

/**
 * Where documents repeat or distinct values are counted, each document is split into parts: one for its own values, and
 * one for each value to count. A first `$group` keeps each part once, as a set of them might not fit in a document.
 */
function groupingStages({ groups, metrics }: AggregateQuery, keys: Document[], inputs: unknown[]): Document[] {
  const group = (id: unknown, count: unknown, from: readonly unknown[]): Document => {
    const accumulators = metrics.flatMap((metric, index) => Object.entries(accumulatorsOf(metric, index, from[index])));
    return { $group: { _id: { keys: id }, count: { $sum: count }, ...Object.fromEntries(accumulators) } };
  };
  const isDistinct = (index: number): boolean => metrics[index]!.function === 'distinct';
  const repeats = groups.some((operand) => repeatingHops(operand).length > 0);
  if (!repeats && !inputs.some((_input, index) => isDistinct(index))) return [group(keys, 1, inputs)];

  const named = inputs.map((input, index) => ({ [`input${index}`]: input }));
  const own = Object.assign({ id: '$_id', count: { $literal: 1 } }, ...named.filter((_input, at) => !isDistinct(at)));
  const parts: unknown[] = [own, ...named.filter((_input, index) => isDistinct(index))];
  const keptInputs = inputs.map((_input, index) => `$_id.part.input${index}`);
  return [
    { $project: { keys, part: parts } },
    { $unwind: '$part' },
    { $group: { _id: { keys: '$keys', part: '$part' } } },
    group('$_id.keys', '$_id.part.count', keptInputs),
  ];
}

function keyAt({ metrics }: AggregateQuery, index: MetricIndex): unknown {
  return index === 'count' ? '$count' : metricKeyOf(metrics[index]!, index);
}

function havingStages(query: AggregateQuery, platform: Platform): Document[] {
  return query.having.map(({ metric: index, bounds, negated }) => {
    const [key, metric] = [keyAt(query, index), index === 'count' ? undefined : query.metrics[index]];
    const tests = bounds.map(({ test, value }) => ({ [`$${test}`]: [key, metricBoundOf(metric, value, platform)] }));
    const holds = { $and: [{ $ne: [key, null] }, ...tests] };
    return { $match: { $expr: negated ? { $not: holds } : holds } };
  });
}

function sortStages(query: AggregateQuery): Document[] {
  if (query.sort.length > MOST_SORT_TERMS)
    throw new RefineException('unsupported', `MongoDB sorts groups by at most ${MOST_SORT_TERMS} terms`);
  const keys: Document = {};
  const order: Document = {};
  for (const [index, term] of query.sort.entries()) {
    const direction = term.descending ? -1 : 1;
    order[`sort${index}`] = direction;
    if ('group' in term) keys[`sort${index}`] = { $arrayElemAt: ['$_id.keys', term.group] };
    else {
      const value = keyAt(query, term.metric);
      keys[`sort${index}`] = { rank: { $cond: [{ $eq: [value, null] }, direction, 0] }, value };
    }
  }
  return [...(query.sort.length > 0 ? [{ $set: keys }] : []), { $sort: { ...order, _id: 1 } }];
}
