import type { AggregateParameters, MetricName } from '#wire';
import { badQuery, quoted } from '../../../contract/errors.js';
import { JsonNumber } from '../../../contract/json-number.js';
import type { Resource } from '../../../contract/resource.js';
import type { Row } from '../../../contract/values.js';
import { fieldsNamed, type SelectedField } from '../documents/prepared.js';
import type { Step } from '../step.js';
import { argumentOf, narrowingOf, sortArgumentOf } from './arguments.js';
import { sourcesOf } from './selection.js';

const METRICS: readonly MetricName[] = ['sum', 'avg', 'min', 'max', 'distinct'];

export function planAggregate(resource: Resource, field: SelectedField): Step {
  const query = narrowingOf(field);
  const groups = argumentOf<{ field: string; by?: string | null }[]>(field, 'groupBy') ?? [];
  const pathsIn = (name: string): string[] => sourcesOf(fieldsNamed([field], name).flatMap(({ fields }) => fields));
  const stray = [...pathsIn('group'), ...pathsIn('labels')].find((path) =>
    groups.every((group) => group.field !== path),
  );
  if (stray) throw badQuery('groupBy', `it does not have ${quoted(stray)}, which is selected`);
  const parameters: AggregateParameters = {
    groupBy: groups.map(({ field: path, by }) => (by ? `${path}:${by}` : path)),
    metrics: ['count', ...METRICS.flatMap((name) => pathsIn(name).map((path) => `${name}:${path}`))],
    having: havingOf(argumentOf(field, 'having')),
    sort: sortArgumentOf(field).map(({ field: name, descending }) => (descending ? `-${name}` : name)),
    limit: argumentOf(field, 'limit'),
    fill: argumentOf(field, 'fill'),
    labels: pathsIn('labels').length > 0 || undefined,
  };
  return {
    resource,
    queries: [{ input: { ...query, limit: 0, fields: ['id'] }, use: 'list' }],
    run: (unit) => unit.execute({ resource, operation: 'aggregate', input: { query, ...parameters } }),
  };
}

function havingOf(tests: readonly Row[] | undefined): AggregateParameters['having'] {
  if (!tests) return undefined;
  const having = new Map<string, Row>();
  for (const { metric, ...bounds } of tests) {
    const given = Object.entries(bounds).flatMap(([name, bound]) =>
      bound === null ? [] : [[name === 'neq' ? 'ne' : name, bound instanceof JsonNumber ? bound.digits : bound]],
    );
    having.set(metric as string, { ...having.get(metric as string), ...(Object.fromEntries(given) as Row) });
  }
  return Object.fromEntries(having);
}
