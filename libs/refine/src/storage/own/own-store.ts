import { RefineException } from '../../contract/errors.js';
import type { Match, MatchQuery } from '../../contract/matches.js';
import type { Store } from '../../contract/own-store.js';
import { isOverdue, mapPaced, nextTurn } from '../../contract/pacing.js';
import type { AggregateQuery, Condition, Query } from '../../contract/query.js';
import type { Field, Resource } from '../../contract/resource.js';
import { AnswerSize } from '../../contract/sizes.js';
import {
  type AggregateRow,
  ConstraintViolation,
  type Page,
  type RowChange,
  type RowStore,
} from '../../contract/store.js';
import type { Id, Row } from '../../contract/values.js';
import { idIn, pinnedBy } from '../../query/conditions.js';
import { convert, Invalid } from '../../resource/convert.js';
import { toEntityValue } from '../../resource/entity-values.js';
import { asJson, entityValuesOf, plainRowOf, withInitialValues } from '../../resource/plain-rows.js';
import { aggregateOf } from '../memory/aggregate.js';
import { matcherOf } from '../memory/conditions.js';
import { pageOf } from '../memory/page.js';
import { checkStore } from './check-store.js';
import { RecordLocks } from './record-locks.js';

/** Answers queries from the records of the app's own `Store`, which is never trusted to have applied a condition. */
export class OwnStore implements RowStore {
  readonly #locks = new RecordLocks();
  readonly #store: Store<Row>;

  constructor(
    private readonly resource: Resource,
    store: object,
  ) {
    this.#store = store as Store<Row>;
    checkStore(resource, store as Store);
  }

  get canUndo(): boolean {
    return this.#store.transaction !== undefined;
  }

  async find(query: Query): Promise<Page> {
    if (query.lock) await this.#locks.take((pinnedBy(query.where).get(this.resource.id!) ?? []) as Id[]);
    return new AnswerSize(this.resource.limits).counted(pageOf(await this.#matching(query.where), query));
  }

  async findMatches(_resource: Resource, queries: readonly MatchQuery[]): Promise<Match[]> {
    const matches: Match[][] = [];
    for (const { among, tests, limit } of queries) {
      const rows = await this.#matching(among);
      const idsOf = (condition: Condition): Id[] => rows.filter(matcherOf(condition)).map(({ id }) => id as Id);
      matches.push(
        await mapPaced(tests, ({ number, condition }) => ({
          ids: idsOf(condition).slice(0, limit),
          numbers: [number],
        })),
      );
    }
    return matches.flat();
  }

  async aggregate(query: AggregateQuery): Promise<AggregateRow[]> {
    return new AnswerSize(this.resource.limits).counted(aggregateOf(await this.#matching(query.where), query));
  }

  async insert(resource: Resource, given: readonly Row[]): Promise<Row[]> {
    const rows = given.map((values) => withInitialValues(resource, values));
    await this.#refuseTakenIds(rows.flatMap(({ id }) => (id as Id | undefined) ?? []));
    const stored: Row[] = [];
    for (const row of rows)
      stored.push(this.#rowOf(await this.#able('create').create(entityValuesOf(resource.fields, row), resource)));
    return stored;
  }

  async update(resource: Resource, changes: readonly RowChange[]): Promise<void> {
    for (const { id, values } of changes)
      await this.#able('update').update(id, entityValuesOf(resource.fields, values), resource);
  }

  async delete(resource: Resource, ids: readonly Id[]): Promise<void> {
    for (const id of ids) await this.#able('delete').delete(id, resource);
  }

  transaction<T>(work: () => Promise<T>): Promise<T> {
    return this.#locks.during(() => this.#store.transaction?.(work) ?? work());
  }

  async #matching(where: Condition): Promise<Row[]> {
    const only = [...pinnedBy(where)].map(([field, values]) => [
      field.property,
      values.map((value) => toEntityValue(field, value)),
    ]);
    const matches = matcherOf(where);
    const records = await this.#store.find(Object.fromEntries(only) as Record<string, unknown[]>, this.resource);
    // By id, as the pages of a remote list may overlap.
    const rows = new Map<unknown, Row>();
    const consider = (record: Row): void => {
      const row = this.#rowOf(record);
      if (matches(row)) rows.set(row.id, row);
    };
    if (Symbol.asyncIterator in records) {
      for await (const record of records) {
        consider(record);
        if (isOverdue()) await nextTurn();
      }
    } else await mapPaced([...records], consider);
    return [...rows.values()];
  }

  /** A store that simply sets a key would overwrite the record, whoever it belongs to. */
  async #refuseTakenIds(ids: readonly Id[]): Promise<void> {
    if (ids.length === 0) return;
    const key = this.resource.id!;
    await this.#locks.take(ids);
    const seen = new Set((await this.#matching(idIn(key, ids))).map(({ id }) => id));
    const taken = ids.find((id) => seen.size === seen.add(id).size);
    if (taken !== undefined) throw new ConstraintViolation('unique', [key], String(taken));
  }

  /** A value that does not fit its field is an error, because a rule would judge it wrongly. */
  #rowOf(record: Row | undefined): Row {
    const { className } = this.resource;
    if (record?.id === undefined || record.id === null)
      throw new Error(`The store of ${className} gave a record with no id`);
    return plainRowOf(this.resource, record, (field, value) => {
      const read = readValue(field, value);
      if (!(read instanceof Invalid)) return read;
      throw new Error(
        `The store of ${className} gave the record ${record.id as Id}, whose ${field.property} ${read.reason}`,
      );
    });
  }

  /** The boot has checked the routes, but code may call an operation that is off. */
  #able(method: 'create' | 'update' | 'delete'): Required<Store<Row>> {
    if (this.#store[method]) return this.#store as Required<Store<Row>>;
    throw new RefineException('unsupported', `The store of ${this.resource.name} cannot ${method} a record`);
  }
}

function readValue(field: Field, value: unknown): unknown {
  if (field.type === 'json') return asJson(value);
  if (field.type === 'embedded') return new Invalid('must be an object');
  if (field.type === 'text' && (typeof value === 'string' || typeof value === 'number')) return String(value);
  const converted = convert(field, value);
  // A choice that the class does not list yet is still a value.
  return field.type === 'enum' && converted instanceof Invalid && typeof value !== 'object' ? value : converted;
}
