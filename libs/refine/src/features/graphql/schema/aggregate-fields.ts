import {
  GraphQLBoolean,
  type GraphQLFieldConfigArgumentMap,
  GraphQLEnumType,
  GraphQLFloat,
  GraphQLID,
  GraphQLInt,
  type GraphQLLeafType,
  type GraphQLObjectType,
  GraphQLString,
} from 'graphql';
import type { MetricName } from '#wire';
import { BUCKETS } from '../../../contract/query.js';
import type { Field, Member } from '../../../contract/resource.js';
import { planAggregate } from '../reads/aggregate.js';
import { output } from './extensions.js';
import { addField, aggregateNameOf } from './names.js';
import { narrowingArguments } from './query-fields.js';
import type { ResourceTypes } from './resource-types.js';
import { DECIMAL, SAFE_INT } from './scalars.js';
import { sortType } from './sort-types.js';
import { listOf, type OutputFields, required, shared } from './types.js';
import { type ValuePath, valuePathsOf } from './value-paths.js';
import { leafType } from './value-types.js';

const NUMBERS = ['integer', 'bigint', 'decimal', 'float'];
const DATES = ['date', 'timestamp'];

/** What each metric can be computed of. */
type Metrics = Record<MetricName, readonly ValuePath[]>;

/** `postsAggregate`. The selection says which metrics to compute. */
export function aggregateFields(of: ResourceTypes): OutputFields {
  if (!of.allows('aggregate')) return {};
  const { types, resource } = of;
  const plainPaths = (use: 'filter' | 'read'): ValuePath[] =>
    valuePathsOf(types.members, { resource }, use).filter(
      ({ member }) => member.kind === 'relation' || !member.serialize,
    );
  const groups = plainPaths('filter');
  // An output DTO may hold a stored field back, so then only those opened to filters count.
  const values = (resource.dto.list ? groups : plainPaths('read')).filter(({ isOwn }) => isOwn);
  const numbers = values.filter(({ member }) => isOfType(member, NUMBERS));
  const ordered = values.filter(({ member }) => isOfType(member, [...NUMBERS, ...DATES, 'text', 'time']));
  const metrics = { sum: numbers, avg: numbers, min: ordered, max: ordered, distinct: groups };
  return {
    [aggregateNameOf(resource)]: {
      type: required(listOf(groupType(of, groups, metrics))),
      args: { ...narrowingArguments(of), ...(groups.length > 0 && groupingArguments(of, groups, metrics)) },
      extensions: output({ plan: (field) => planAggregate(resource, field), holdsRecords: true }),
    },
  };
}

function groupingArguments(
  { types, resource }: ResourceTypes,
  groups: readonly ValuePath[],
  metrics: Metrics,
): GraphQLFieldConfigArgumentMap {
  const keyOf = (role: string): ReturnType<typeof types.keyOf> => types.keyOf({ resource }, role);
  const paths = groups.map(({ path }) => path);
  const metricNames = [
    'count',
    ...Object.entries(metrics).flatMap(([name, values]) =>
      values.filter(({ isOwn }) => isOwn).map(({ path }) => `${name}:${path}`),
    ),
  ];
  const values = Object.fromEntries(BUCKETS.map((value) => [value.toUpperCase(), { value }]));
  const groupBy = types.input(keyOf('GroupBy'), () => ({
    field: { type: required(types.words(keyOf('GroupField'), () => paths)) },
    by: {
      type: types.named(shared('Period'), (name) => new GraphQLEnumType({ name, values })),
      description: 'For a date.',
    },
  }));
  const having = types.input(keyOf('Having'), () => ({
    metric: { type: required(types.words(keyOf('Metric'), () => metricNames)) },
    ...Object.fromEntries(['eq', 'neq', 'lt', 'lte', 'gt', 'gte'].map((name) => [name, { type: DECIMAL }])),
  }));
  const sort = sortType(types, keyOf('GroupSort'), () =>
    types.words(keyOf('GroupSortField'), () => [...metricNames, ...paths]),
  );
  return {
    groupBy: { type: listOf(groupBy) },
    having: { type: listOf(having), description: 'Keeps only some groups, by their metrics.' },
    sorting: { type: listOf(sort) },
    limit: { type: GraphQLInt },
    fill: { type: GraphQLBoolean, description: 'Adds the periods that have no records.' },
  };
}

function groupType(
  { types, resource }: ResourceTypes,
  groups: readonly ValuePath[],
  metrics: Metrics,
): GraphQLObjectType {
  const stem = types.stemOf({ resource });
  const own = ({ path, member }: ValuePath): GraphQLLeafType => {
    if (member.kind === 'relation' || member === resource.id) return GraphQLID;
    // The choices of another type's enum would make a second type of them.
    return member.values && path !== member.name ? GraphQLString : leafType(types, stem, member);
  };
  const part = (
    name: string,
    paths: readonly ValuePath[],
    typeOf: (value: ValuePath) => GraphQLLeafType,
  ): OutputFields => {
    const fields: OutputFields = {};
    for (const value of paths)
      addField(fields, value.path, { type: typeOf(value), extensions: output({ source: value.path }) });
    const role = `Aggregate${name.charAt(0).toUpperCase()}${name.slice(1)}`;
    return paths.length > 0 ? { [name]: { type: types.object(types.keyOf({ resource }, role), () => fields) } } : {};
  };
  return types.object(types.keyOf({ resource }, 'Aggregate'), () => ({
    ...part('group', groups, (value) => (isOfType(value.member, DATES) ? GraphQLString : own(value))),
    ...part(
      'labels',
      groups.filter(({ member }) => member.kind === 'relation'),
      () => GraphQLString,
    ),
    count: { type: required(GraphQLInt) },
    ...part('sum', metrics.sum, ({ member }) => totalType(member as Field, SAFE_INT)),
    ...part('avg', metrics.avg, ({ member }) => totalType(member as Field, GraphQLFloat)),
    ...part('min', metrics.min, own),
    ...part('max', metrics.max, own),
    ...part('distinct', metrics.distinct, () => GraphQLInt),
  }));
}

function totalType({ type }: Field, ofIntegers: GraphQLLeafType): GraphQLLeafType {
  return type === 'integer' ? ofIntegers : type === 'float' ? GraphQLFloat : DECIMAL;
}

function isOfType(member: Member, types: readonly string[]): boolean {
  return member.kind === 'field' && types.includes(member.type);
}
