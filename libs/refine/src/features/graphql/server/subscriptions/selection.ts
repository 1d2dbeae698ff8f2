import type { FormattedExecutionResult } from 'graphql';
import { isOverdue, nextTurn } from '../../../../contract/pacing.js';
import { emptyQuery, type FilterInput, type QueryInput } from '../../../../contract/query-input.js';
import { type Id, type Row, toArray } from '../../../../contract/values.js';
import { idIn, scopeOf, type Unit } from '../../../core-api.js';
import type { SelectedField } from '../../documents/prepared.js';
import { runPaced } from '../../paced.js';
import { AnswerLimits } from '../../reads/answer-limits.js';
import { filtersOf } from '../../reads/filters.js';
import { RecordSelection, refuseExtras } from '../../reads/selection.js';
import { Shaper } from '../../reads/shape.js';
import type { Topic } from './fields.js';

/** What one subscription shows of the records that change. */
export class Selection {
  readonly topic: Topic;
  readonly #query: QueryInput;

  constructor(
    readonly field: SelectedField,
    private readonly unit: Unit,
  ) {
    this.topic = field.definition.extensions.topic as Topic;
    const { filter } = (field.args.input ?? {}) as { filter?: unknown };
    this.#query = { ...emptyQuery(), filters: filtersOf(this.topic.filter, filter), total: 'none' };
    refuseExtras(new RecordSelection(this.#query, [field]));
    this.#query.fields ??= ['id'];
  }

  /** A result for each of these records that meets the filter, in their order. */
  async resultsFor(ids: readonly Id[]): Promise<FormattedExecutionResult[]> {
    const { field, topic } = this;
    const records = topic.type === 'deleted' ? this.#deleted(ids) : await this.read(ids);
    const limits = new AnswerLimits(topic.resource.limits);
    const results: FormattedExecutionResult[] = [];
    for (const record of records) {
      if (isOverdue()) await nextTurn();
      const shaper = new Shaper(limits);
      const data = { [field.key]: await runPaced(shaper.root(field, record)) };
      results.push(shaper.errors.length > 0 ? { data, errors: shaper.errors } : { data });
    }
    return results;
  }

  /** An event holds only ids. The records come from an ordinary list, so all its rules and hooks apply. */
  async read(ids: readonly Id[]): Promise<Row[]> {
    const { resource } = this.topic;
    const scope = { ...scopeOf(resource), condition: idIn(resource.id!, ids) };
    const query = { ...this.#query, unpaged: true };
    // The caller's rules may have changed since the last event.
    this.unit.renew();
    const { data } = await this.unit.execute({
      resource,
      scope,
      operation: 'list',
      input: { query },
      metadata: { fresh: true },
    });
    const positions = new Map(ids.map((id, index) => [String(id), index]));
    const positionOf = ({ id }: Row): number => positions.get(String(id)) ?? 0;
    return data.toSorted((left, right) => positionOf(left) - positionOf(right));
  }

  #deleted(ids: readonly Id[]): Row[] {
    return ids.filter((id) => this.#query.filters.every((filter) => mayMatch(filter, id))).map((id) => ({ id }));
  }
}

/** A deleted record cannot be read, so only a test of its id can rule it out. */
function mayMatch(filter: FilterInput, id: Id): boolean {
  if (filter.kind === 'and') return filter.filters.every((inner) => mayMatch(inner, id));
  if (filter.kind === 'or') return filter.filters.length === 0 || filter.filters.some((inner) => mayMatch(inner, id));
  if (filter.kind !== 'test' || filter.field !== 'id' || !['eq', 'in'].includes(filter.operator)) return true;
  // A column may compare without regard to case.
  return toArray(filter.value).some((value) => String(value).toLowerCase() === String(id).toLowerCase());
}
