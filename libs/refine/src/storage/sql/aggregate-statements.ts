import type { Group, Metric, MetricIndex, MetricTest } from '../../contract/query.js';
import type { Field } from '../../contract/resource.js';
import { isExtreme } from '../../query/metrics.js';
import { partsOf } from '../../resource/ids.js';
import type { MappedAggregateQuery } from '../mapped-query.js';
import { mayBeLarge } from '../read-bounds.js';
import { AggregateInputs } from './aggregate-inputs.js';
import { numberSql } from './common-dialect.js';
import { SIGNS } from './comparisons.js';
import type { Zone } from './dialect.js';
import { orderKeys } from './ordering.js';
import type { SqlWriter } from './sql-writer.js';
import { MOST_SPANS, SPAN } from './zones.js';

/** A column of the rows that are grouped. A composite key takes one for each of its parts. */
interface Input {
  field: Field;
  name: string;
}

/**
 * Each group's values (`g0`…), `count` and metrics (`m0`…). A composite key takes a value for each of its columns.
 * With `longest`, a value that may be large is cut to that many characters, and `bytes` tells the size of the row's whole ones.
 */
export function aggregateSql(sql: SqlWriter, query: MappedAggregateQuery, zone: Zone, longest?: number): string {
  return new AggregateStatement(sql, query, zone).text(longest);
}

/** The numbers (`span`) of the stretches of time in which a group has values. */
export function spansSql(sql: SqlWriter, query: MappedAggregateQuery, group: Group): string {
  const inputs = new AggregateInputs(sql, query);
  const seconds = sql.dialect.epochSeconds!(inputs.value(group));
  return `select distinct floor(${seconds} / ${SPAN}e0) as span ${inputs.rows().rows} limit ${MOST_SPANS + 2}`;
}

class AggregateStatement {
  readonly #groups: Input[][];
  readonly #metrics: Input[][];
  /** What each group is grouped and sorted by. */
  readonly #keys: string[][];
  readonly #from: string;
  /** Whether to-many relations repeat the rows. Each then has its `place` among its repeats in a group. */
  readonly #repeats: boolean;

  constructor(
    private readonly sql: SqlWriter,
    private readonly query: MappedAggregateQuery,
    zone: Zone,
  ) {
    const { dialect } = sql;
    const inputs = new AggregateInputs(sql, query);
    const columns: string[] = [];
    const select = (value: string): string => {
      const name = `v${columns.length}`;
      columns.push(`${value} as ${name}`);
      return name;
    };
    const inputsOf = (operand: Group): Input[] =>
      partsOf(operand.field).map((field) => {
        const value = inputs.value({ ...operand, field });
        return { field, name: select(operand.bucket ? dialect.bucket(sql, operand, value, zone) : value) };
      });
    this.#groups = query.groups.map(inputsOf);
    this.#metrics = query.metrics.map(inputsOf);
    this.#keys = query.groups.map((group, index) =>
      this.#groups[index]!.flatMap(({ field, name }) => [
        ...orderKeys(sql, { ...group, field }, name),
        ...dialect.distinctions(field, name),
      ]),
    );
    const { rows, key } = inputs.rows();
    const sameRowAndGroup = [...key.map(select), ...this.#keys.flat()].join(', ');
    const matching = `(select ${columns.join(', ') || '1'} ${rows}) matching`;
    this.#repeats = key.length > 0;
    this.#from = this.#repeats
      ? `(select matching.*, row_number() over (partition by ${sameRowAndGroup}) as place from ${matching}) placed`
      : matching;
  }

  text(longest: number | undefined): string {
    const { having, limit } = this.query;
    const keys = this.#keys.flat();
    return [
      `select ${this.#outputs(longest).join(', ')} from ${this.#from}`,
      keys.length > 0 ? `group by ${keys.join(', ')}` : '',
      having.length > 0 ? `having ${having.map((test) => this.#test(test)).join(' and ')}` : '',
      keys.length > 0 ? `order by ${[...this.#order(), ...keys].join(', ')}` : '',
      `limit ${limit}`,
    ].join(' ');
  }

  #outputs(longest: number | undefined): string[] {
    const { dialect } = this.sql;
    const { groups, metrics } = this.query;
    const lengths: string[] = [];
    const cut = (text: string, field: Field): string => {
      if (longest === undefined || !mayBeLarge(field)) return text;
      lengths.push(`coalesce(octet_length(${text}), 0)`);
      return `substr(${text}, 1, ${longest})`;
    };
    const values = groups.flatMap(({ bucket }, index) =>
      this.#groups[index]!.map(({ field, name }) =>
        cut(dialect.asText(dialect.groupValue(name), bucket ? undefined : field), field),
      ),
    );
    const measured = metrics.map((metric, index) =>
      metric.function === 'distinct'
        ? dialect.asText(this.#sortKeys(index)[0]!)
        : cut(dialect.metric(metric, this.#measured(index)), metric.field),
    );
    return [
      ...values.map((value, index) => `${value} as g${index}`),
      `${dialect.asText(this.#sortKeys('count')[0]!)} as count`,
      ...measured.map((value, index) => `${value} as m${index}`),
      ...(lengths.length > 0 ? [`${lengths.join(' + ')} as bytes`] : []),
    ];
  }

  #order(): string[] {
    return this.query.sort.flatMap((term) => {
      const directed = (keys: readonly string[]): string[] =>
        keys.map((key) => (term.descending ? `${key} desc` : key));
      if ('group' in term) return directed(this.#keys[term.group]!);
      const keys = this.#sortKeys(term.metric);
      return [`(${keys[0]}) is null`, ...directed(keys)];
    });
  }

  #test({ metric: index, bounds, negated }: MetricTest): string {
    const { sql } = this;
    const metric = this.#fieldMetric(index);
    const marksOf = (value: unknown): string[] => {
      if (metric && isExtreme(metric)) return [sql.value(metric.field, value)];
      return (metric && sql.dialect.metricBound?.(sql, metric, value as string | number)) ?? [numberSql(value)];
    };
    const keys = this.#sortKeys(index).join(', ');
    const tests = bounds.map(({ test, value }) => `(${keys}) ${SIGNS[test]} (${marksOf(value).join(', ')})`);
    return `(${tests.join(' and ')})${negated ? ' is not true' : ''}`;
  }

  /** What a metric is compared by. */
  #sortKeys(index: MetricIndex): string[] {
    const { dialect } = this.sql;
    if (index === 'count') return [`count(${this.#repeats ? this.#once('1') : '*'})`];
    const metric = this.#fieldMetric(index);
    if (metric) return dialect.metricKeys(metric, this.#measured(index));
    // Values are told apart as those of groups are.
    const exact = ({ field, name }: Input): string => dialect.distinctions(field, name)[0] ?? name;
    return [dialect.countDistinct(this.#metrics[index]!.map(exact))];
  }

  /** The metric, unless it is some kind of count. */
  #fieldMetric(index: MetricIndex): Metric | undefined {
    const metric = index === 'count' ? undefined : this.query.metrics[index]!;
    return metric?.function === 'distinct' ? undefined : metric;
  }

  #measured(index: number): string {
    const { name } = this.#metrics[index]![0]!;
    return this.#repeats && !isExtreme(this.query.metrics[index]!) ? this.#once(name) : name;
  }

  #once(value: string): string {
    return `(case when place = 1 then ${value} end)`;
  }
}
