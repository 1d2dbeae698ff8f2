import type { EntityManager } from '@mikro-orm/core';
import { stringifyJson } from '../../../contract/json-number.js';
import { logger } from '../../../contract/log.js';
import type { PostgresOptions } from '../../../contract/options.js';
import type { Hop } from '../../../contract/query.js';
import type { KeyedMappedResource, MappedResource } from '../../../contract/resource.js';
import type { DirectWriter, Page, RowChange } from '../../../contract/store.js';
import { type Id, remember, type Row } from '../../../contract/values.js';
import { idIn } from '../../../query/conditions.js';
import { idQueryOf, wholeRowOf } from '../../../query/selection.js';
import { idOf } from '../../../resource/ids.js';
import { nativeClientOf } from '../../connections/connections.js';
import { IncludeLoader } from '../../includes.js';
import { hasActiveFilter } from '../../orm/filters.js';
import { writeSkipped } from '../../orm/skipped-writes.js';
import { learnLinkIndexes } from '../../sql/link-indexes.js';
import { totalShownBy } from '../../sql/results.js';
import { SqlWriter } from '../../sql/sql-writer.js';
import type { Transactions } from '../../transactions.js';
import type { InsertFacts } from '../insert-triggers.js';
import { hasQueryTimeout } from '../pool/pool.js';
import { PostgresStore } from '../postgres-store.js';
import type { MappedQuery } from '../../mapped-query.js';
import { describeObstacles } from './boot-report.js';
import { numberOf } from './clauses.js';
import { CompiledReader } from './compiled-reader.js';
import { CompiledWriter } from './compiled-writer.js';
import { StatementRunner, runThroughOrm } from './statement-runner.js';
import { type InsertPlan, jsonInsertPlan, mixedInsertPlan, tuplesInsertPlan, tuplesOf } from './insert-plan.js';
import { type NewRow, NewRows } from './new-rows.js';
import { needsEntities } from './entity-fields.js';
import { openHydration } from './hydration.js';
import { insertObstacle, writeListenerObstacle } from './obstacles.js';
import { reachOf } from './reach.js';
import { locksAndReadsOtherRows, type ScopedRead, scopedRead, type ShownLinks } from './scoped-read.js';
import { ShapeCache } from './shape-cache.js';
import { metTrigger } from './trigger-guard.js';

/** Reads and writes on PostgreSQL with no entities in between, wherever that gives the ORM store's own answer. */
export class CompiledStore extends PostgresStore {
  readonly #runner: StatementRunner;
  readonly #writer: CompiledWriter;
  readonly #shapes = new ShapeCache();
  readonly #newRows = new WeakMap<MappedResource, NewRows | false>();
  #isStarted = false;
  #mayWriteAlone = false;

  constructor(transactions: Transactions, { prepare }: PostgresOptions) {
    super(transactions);
    this.#runner = new StatementRunner(prepare);
    this.#writer = new CompiledWriter(transactions, this.#runner, this.#shapes);
  }

  /** Nothing inside a transaction, or where the app does something of its own in each. */
  get direct(): DirectWriter | undefined {
    return !this.#mayWriteAlone || this.transactions.active || this.transactions.observed ? undefined : this.#writer;
  }

  /** Until the boot has read the real types of the columns, on which compiled SQL depends, the ORM does everything. */
  async start(resources: readonly MappedResource[]): Promise<void> {
    const orm = this.transactions.orm!;
    await openHydration(orm, resources);
    // A statement that the driver has given up on would still commit, unless it is inside a transaction.
    this.#mayWriteAlone = !hasQueryTimeout(await nativeClientOf(orm.em.getConnection()));
    this.#isStarted = true;
    for (const resource of resources) {
      const obstacles = resource.declared && describeObstacles(this.transactions.em, resource);
      if (obstacles) logger.log(obstacles);
    }
  }

  protected override async findRows(asked: MappedQuery): Promise<Page> {
    const { em } = this.transactions;
    const reach = this.#isStarted && reachOf(em, asked);
    if (!reach) return super.findRows(asked);
    const isScoped = reach.scoped || (await hasActiveFilter(em, reach.filtered));
    const read: ScopedRead | undefined = isScoped ? await scopedRead(em, asked, reach) : { query: asked };
    if (!read || locksAndReadsOtherRows(read)) return super.findRows(asked);

    if (reach.counted.length > 0) await learnLinkIndexes(em, reach.counted);
    const { query, links } = read;
    const reader = this.#reader(em, query.resource, links);
    const page = query.limit === 0 ? { rows: [] } : await reader.page(query);
    if (query.includes.length > 0)
      await new IncludeLoader(reader, query.resource.limits).load(query.includes, page.rows);
    if (!query.total || (page.total ??= totalShownBy(query, page.rows.length)) !== undefined) return page;
    if (query.total === 'exact') return Object.assign(page, { total: await reader.count(query) });
    const { total, estimated } = await super.findRows({ ...asked, limit: 0, keyset: undefined });
    return Object.assign(page, { total, estimated });
  }

  override async countRelated(counted: Hop, parentIds: readonly Id[]): Promise<Map<Id, number>> {
    const { em } = this.transactions;
    const { relation, where } = counted;
    // The rows are those of an include, so the same obstacles and ORM filters apply.
    const include = { relation, query: { ...idQueryOf(relation.target), where } };
    const asked = { ...idQueryOf(relation.owner), includes: [include] } as MappedQuery;
    const reach = this.#isStarted && reachOf(em, asked);
    const read = reach && (await scopedRead(em, asked, reach));
    if (!read) return super.countRelated(counted, parentIds);
    const scoped = { relation, where: read.query.includes[0]!.query.where };
    return this.#reader(em, relation.owner).countRelated(scoped, parentIds);
  }

  override async insert(resource: KeyedMappedResource, rows: readonly Row[]): Promise<Row[]> {
    if (!this.#isStarted) return super.insert(resource, rows);
    const { em } = this.transactions;
    // A lone insert needs no transaction, unless the app does something of its own in each.
    const newRows =
      this.transactions.active || !this.transactions.observed ? this.#complete(em, resource, rows) : undefined;
    if (!newRows) return super.insert(resource, rows);
    const facts = await this.triggers.of(em, resource);
    const { triggered, indirect, routed, ruled } = facts;
    if (routed || ruled) return super.insert(resource, rows);
    const insert = (): Promise<Row[]> => this.#insert(this.transactions.em, resource, newRows, facts);
    // What a trigger does to a row, and whether the app's code can read it, is known only afterwards.
    const mayUndo = triggered || indirect || needsEntities(resource);
    const alone = !this.transactions.active;
    try {
      return await (alone && mayUndo ? this.transactions.run(insert) : insert());
    } catch (error) {
      if (!alone || mayUndo || !metTrigger(error)) throw this.writeError(error, resource);
      this.triggers.forget(resource);
      return this.transactions.run(() => this.insert(resource, rows));
    }
  }

  /** The ORM gets the rows that compiled SQL has left. It tells one that needs no change from one that was passed over. */
  override async update(resource: KeyedMappedResource, changes: readonly RowChange[]): Promise<Row[] | void> {
    if (!this.#isStarted) return super.update(resource, changes);
    const written = await this.#explained(resource, this.#writer.updateLocked(resource, changes));
    const left = changes.filter(({ id }) => !written.has(id));
    if (left.length > 0) return super.update(resource, left);
    if (await this.#writer.returnsWholeRows(resource)) return changes.map(({ id }) => written.get(id)!);
  }

  override async delete(resource: KeyedMappedResource, ids: readonly Id[]): Promise<void> {
    if (!this.#isStarted) return super.delete(resource, ids);
    const deleted = await this.#explained(resource, this.#writer.deleteLocked(resource, ids));
    const left = ids.filter((id) => !deleted.has(id));
    if (left.length > 0) await super.delete(resource, left);
  }

  #explained<T>(resource: KeyedMappedResource, write: Promise<T>): Promise<T> {
    return write.catch((error: unknown) => {
      throw this.writeError(error, resource);
    });
  }

  #makerOf(em: EntityManager, resource: KeyedMappedResource): NewRows | false {
    return remember(this.#newRows, resource, () => !insertObstacle(em, resource) && new NewRows(em, resource));
  }

  #complete(em: EntityManager, resource: KeyedMappedResource, rows: readonly Row[]): NewRow[] | undefined {
    const maker = this.#makerOf(em, resource);
    if (
      !maker ||
      writeListenerObstacle(em, resource, 'insert', this.transactions.orm!.em) ||
      !rows.every((row) => maker.accepts(row))
    )
      return undefined;
    const newRows = rows.map((row) => maker.complete(em, row));
    return newRows.includes(undefined) ? undefined : (newRows as NewRow[]);
  }

  async #insert(
    em: EntityManager,
    resource: KeyedMappedResource,
    rows: readonly NewRow[],
    facts: InsertFacts,
  ): Promise<Row[]> {
    const sql = new SqlWriter(em);
    const alone = !em.isInTransaction();
    const columns = Object.keys(rows[0]!);
    const { hasTexts } = this.#makerOf(em, resource) as NewRows;
    const alike = rows.every((row) => hasKeys(row, columns));
    // The server reads one row faster from parameters, and outside a transaction a stale statement can be repeated.
    const asTuple = rows.length === 1 && columns.length > 0 && (alone || hasTexts);
    const isShaped = asTuple || (alike && (!hasTexts || columns.length === 0));
    const plan = isShaped
      ? this.#insertPlan(em, sql, resource, rows, asTuple, facts)
      : mixedInsertPlan(sql, resource, rows, alone);
    const result = await (isShaped
      ? this.#runner.run(em, plan.statement, sql)
      : runThroughOrm(em, plan.statement.marked, sql));
    const stored = result.map(plan.row);
    const fields = wholeRowOf(resource);
    const triggered = result[0]?.[plan.triggered] !== 'false';
    if (triggered !== facts.triggered) this.triggers.forget(resource);
    if (stored.length !== rows.length) throw writeSkipped(resource, 'store');
    if (!triggered && !facts.indirect && !resource.metadata.props.some(({ formula }) => formula)) return stored;

    // Formulas and triggers see the new rows only from the next statement on, and a replica may not have them yet.
    const ids = stored.map((row) => idOf(resource, row));
    const query = { resource, fields, where: idIn(resource.id, ids), sort: [], includes: [] };
    const reread = (): Promise<Page> => this.#reader(this.transactions.em, resource).page(query);
    const page = await (this.transactions.active ? reread() : this.transactions.run(reread));
    const byId = new Map(page.rows.map((row) => [idOf(resource, row), row]));
    if (!alone && !ids.every((id) => byId.has(id))) throw writeSkipped(resource, 'store');
    return stored.map((row, index) => byId.get(ids[index]!) ?? row);
  }

  /** For rows that all give the same columns. */
  #insertPlan(
    em: EntityManager,
    sql: SqlWriter,
    resource: KeyedMappedResource,
    rows: readonly NewRow[],
    asTuple: boolean,
    { rowType }: InsertFacts,
  ): InsertPlan {
    const alone = !em.isInTransaction();
    const columns = Object.keys(rows[0]!);
    const shape = `insert ${numberOf(resource)} ${alone} ${columns.join('\0')}`;
    if (asTuple) {
      const tuples = tuplesOf(sql, resource, columns, rows);
      return this.#shapes.get(em, `${shape} ${tuples.join()}`, () =>
        tuplesInsertPlan(sql, resource, columns, tuples, alone),
      );
    }
    const json = sql.bind(stringifyJson(rows));
    return this.#shapes.get(em, shape, () => jsonInsertPlan(sql, resource, columns, json, rowType, alone));
  }

  #reader(em: EntityManager, { limits }: MappedResource, links?: ShownLinks): CompiledReader {
    return new CompiledReader(em, this.#runner, this.#shapes, limits, links);
  }
}

/** Every row's keys come in the order of the entity's properties. */
function hasKeys(row: NewRow, keys: readonly string[]): boolean {
  let count = 0;
  for (const key in row) if (key !== keys[count++]) return false;
  return count === keys.length;
}
