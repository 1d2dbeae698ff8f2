import type { AggregateQuery, Condition, Query, ReachedOperand } from '../../contract/query.js';
import type { Relation, Resource } from '../../contract/resource.js';
import { keyOfCondition, keyOfOperand, relationsIn } from '../core-api.js';

/** All that a query asks of a store, and what it reaches. The caller's rules are conditions in it by now. */
export class QueryKey {
  readonly resources = new Set<Resource>();
  readonly relations = new Set<Relation>();
  readonly parts: unknown[];

  constructor(query: Query | AggregateQuery) {
    this.#resource(query.resource);
    this.parts = [query.resource.className, 'groups' in query ? this.#aggregate(query) : this.#query(query)];
  }

  #query({ resource, where, sort, fields, includes, counts = [], view: _view, ...rest }: Query): unknown[] {
    return [
      resource.name,
      this.#condition(where),
      sort.map((term) => [this.#operand(term), term.descending]),
      fields.map(({ property }) => property),
      includes.map(({ relation, query, ...how }) => [this.#relation(relation), this.#query(query), how]),
      counts.map(({ relation, where }) => [this.#relation(relation), this.#condition(where)]),
      rest,
    ];
  }

  #aggregate({ resource, where, groups, metrics, ...rest }: AggregateQuery): unknown[] {
    return [
      resource.name,
      this.#condition(where),
      groups.map((group) => [this.#operand(group), group.bucket]),
      metrics.map((metric) => [this.#operand(metric), metric.function]),
      rest,
    ];
  }

  #operand(operand: ReachedOperand): unknown[] {
    const hops = operand.via.map(({ relation, where }) => [this.#relation(relation), this.#condition(where)]);
    return [hops, keyOfOperand(operand)];
  }

  #condition(condition: Condition): string {
    for (const relation of relationsIn(condition)) this.#relation(relation);
    return keyOfCondition(condition);
  }

  #relation(relation: Relation): string {
    this.relations.add(relation);
    this.#resource(relation.target);
    return relation.property;
  }

  /** A link with `targetKey` gets its id from the target's table. */
  #resource(resource: Resource): void {
    this.resources.add(resource);
    for (const { targetKey, target } of resource.relations) if (targetKey) this.resources.add(target);
  }
}
