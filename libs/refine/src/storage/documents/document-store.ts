import type { MikroORM } from '@mikro-orm/core';
import type { IdList } from '../../contract/id-list.js';
import { JsonNumber } from '../../contract/json-number.js';
import type { Match, MatchQuery } from '../../contract/matches.js';
import type { AggregateQuery, Condition, Query } from '../../contract/query.js';
import type { Field, Resource } from '../../contract/resource.js';
import type { AggregateRow, Page, RowChange, RowStore } from '../../contract/store.js';
import type { Id, Row } from '../../contract/values.js';
import { and, compare, idIn, pinnedBy } from '../../query/conditions.js';
import { idQueryOf, wholeRowOf } from '../../query/selection.js';
import { isDocumentColumn } from '../../resource/plain-field.js';
import { plainRowOf, withInitialValues } from '../../resource/plain-rows.js';
import { FORMAT_VERSION, newerFormat, readable, requireOwnTables } from '../own-tables.js';
import { compileTable, DocumentTable, newDocumentId } from './table.js';
import { Translator } from './translator.js';
import { writtenOver } from './written-over.js';

/** Keeps a resource's records as JSON in `refine_documents`, through whichever store keeps that table. */
export class DocumentStore implements RowStore {
  readonly #table: Resource;
  readonly #translator: Translator;

  constructor(
    private readonly resource: Resource,
    private readonly database: Required<Omit<RowStore, 'transaction'>>,
    orm: MikroORM | undefined,
  ) {
    requireOwnTables(orm, `${resource.className}.store`, DocumentTable);
    this.#table = compileTable(resource, orm!);
    this.#translator = new Translator(this.#table, orm!.em.getPlatform());
  }

  async find({ where, sort, offset, limit, total, keyset, lock }: Query): Promise<Page> {
    const page = await this.#stored(await this.#whereOf(where), {
      sort: sort.map((term) => this.#translator.operand(term)),
      // The planner knows nothing of the values inside JSON.
      total: total && 'exact',
      offset,
      limit,
      keyset,
      lock,
    });
    return { ...page, rows: page.rows.map((row) => this.#documentOf(row)) };
  }

  async findIds({ where, sort }: Query): Promise<IdList | undefined> {
    const order = sort.map((term) => this.#translator.operand(term));
    return this.database.findIds({ ...idQueryOf(this.#table), where: await this.#whereOf(where), sort: order });
  }

  async findMatches(_resource: Resource, queries: readonly MatchQuery[]): Promise<Match[]> {
    const translated: MatchQuery[] = [];
    for (const query of queries) {
      const tests = query.tests.map((test) => ({ ...test, condition: this.#translator.condition(test.condition) }));
      translated.push({ ...query, among: await this.#whereOf(query.among), tests });
    }
    return this.database.findMatches(this.#table, translated);
  }

  async aggregate(query: AggregateQuery): Promise<AggregateRow[]> {
    const translator = this.#translator;
    return this.database.aggregate({
      ...query,
      resource: this.#table,
      where: await this.#whereOf(query.where),
      groups: query.groups.map((group) => (group.bucket ? translator.typed(group) : translator.operand(group))),
      metrics: query.metrics.map((metric) =>
        metric.function === 'distinct' ? translator.operand(metric) : translator.typed(metric),
      ),
    });
  }

  async insert(resource: Resource, rows: readonly Row[]): Promise<Row[]> {
    const now = new Date().toISOString();
    const stored = await this.database.insert(
      this.#table,
      rows.map((values) => ({
        id: newDocumentId(),
        formatVersion: FORMAT_VERSION,
        resource: resource.name,
        data: writtenOver({}, dataOf(withInitialValues(resource, values)), resource.fields),
        createdAt: now,
        updatedAt: now,
      })),
    );
    return stored.map((row) => this.#documentOf(row));
  }

  async update(resource: Resource, changes: readonly RowChange[]): Promise<void> {
    const byId = new Map<unknown, Row>(changes.map(({ id, values }) => [id, values]));
    const { rows } = await this.#stored(idIn(this.#table.id!, byId.keys() as Iterable<Id>), { lock: true });
    const updatedAt = new Date().toISOString();
    await this.database.update(
      this.#table,
      rows.map(({ id, data }) => ({
        id: id as Id,
        values: { data: writtenOver(data as Row, dataOf(byId.get(id)!), resource.fields), updatedAt },
      })),
    );
  }

  delete(_resource: Resource, ids: readonly Id[]): Promise<void> {
    return this.database.delete(this.#table, ids);
  }

  async #stored(where: Condition, parts: Partial<Query>): Promise<Page> {
    const table = this.#table;
    const query = { resource: table, fields: wholeRowOf(table), includes: [], sort: [], where };
    const page = await this.database.find({ ...query, ...parts });
    for (const row of page.rows) readable(row, DocumentTable);
    return page;
  }

  /** A filter or a total would pass over a document of a newer format in silence, so those are looked for first. */
  async #whereOf(where: Condition): Promise<Condition> {
    const translator = this.#translator;
    const own = compare({ field: translator.column('resource') }, 'eq', this.resource.name);
    if (pinnedBy(where).has(this.resource.id!)) return and(own, translator.condition(where));
    const version = { field: translator.column('formatVersion') };
    const newer = and(own, compare(version, 'gt', FORMAT_VERSION));
    const { rows } = await this.database.find({ ...idQueryOf(this.#table), where: newer, limit: 1 });
    if (rows.length > 0) throw newerFormat(DocumentTable);
    return and(own, compare(version, 'eq', FORMAT_VERSION), translator.condition(where));
  }

  #documentOf({ id, data, createdAt, updatedAt }: Row): Row {
    return plainRowOf(this.resource, { ...(data as Row), id, createdAt, updatedAt }, asDeclared);
  }
}

/** A `bigint` is kept as a string, but another program may have stored a number. */
function asDeclared({ type }: Field, value: unknown): unknown {
  return type === 'bigint' && value instanceof JsonNumber ? value.digits : value;
}

function dataOf(values: Row): Row {
  return Object.fromEntries(Object.entries(values).filter(([property]) => !isDocumentColumn(property)));
}
