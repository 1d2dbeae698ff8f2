import type { EntityManager } from '@mikro-orm/core';
import type { Condition } from '../../../contract/query.js';
import type { KeyedMappedResource } from '../../../contract/resource.js';
import { AnswerSize } from '../../../contract/sizes.js';
import type { DirectWriter, RowChange } from '../../../contract/store.js';
import { type Id, remember, type Row } from '../../../contract/values.js';
import { idOf } from '../../../resource/ids.js';
import { filteredWith } from '../../orm/filtered-relations.js';
import { SqlWriter } from '../../sql/sql-writer.js';
import type { Transactions } from '../../transactions.js';
import { failureIn } from '../failures.js';
import { type Change, changeClauses, changePlan } from './change-plan.js';
import { ChangedRows } from './changed-rows.js';
import { deleteObstacle, hasActiveFilter, updateObstacle, writeListenerObstacle } from './obstacles.js';
import { roomForEachRow } from './row-room.js';
import type { ShapeCache } from './shape-cache.js';
import type { StatementRunner } from './statement-runner.js';
import { TableFacts } from './table-facts.js';
import { metTrigger } from './trigger-guard.js';

/** What the metadata says of a resource's writes. */
interface Support {
  /** Absent when its updates are the ORM's. */
  changedRows?: ChangedRows;
  deletes: boolean;
  /** A formula sees the new rows only from the next statement on. */
  hasFormula: boolean;
  filtered: ReturnType<typeof filteredWith>;
}

/** The rows that a statement has written, by id. */
type Written = ReadonlyMap<Id, Row>;

const NOTHING: Written = new Map();
const LOCK_TIMEOUT = '55P03';

/** Updates and deletes, each in one statement. It writes nothing that it cannot write as the ORM would. */
export class CompiledWriter implements DirectWriter {
  readonly #supports = new WeakMap<KeyedMappedResource, Support>();
  readonly #facts = new TableFacts();

  constructor(
    private readonly transactions: Transactions,
    private readonly runner: StatementRunner,
    private readonly shapes: ShapeCache,
  ) {}

  /** Writes those of the rows that change. */
  async updateLocked(resource: KeyedMappedResource, changes: readonly RowChange[]): Promise<Written> {
    const change = await this.#updateOf(resource, changes, {});
    return change ? this.#runLocked(change) : NOTHING;
  }

  async deleteLocked(resource: KeyedMappedResource, ids: readonly Id[]): Promise<Written> {
    return (await this.#compiles(resource, 'delete')) ? this.#runLocked({ resource, ids }) : NOTHING;
  }

  async update(
    resource: KeyedMappedResource,
    changes: readonly RowChange[],
    where: Condition,
    stamps: Row,
  ): Promise<Row[] | undefined> {
    const change = (await this.returnsWholeRows(resource)) && (await this.#updateOf(resource, changes, stamps));
    return change ? this.#runAlone(change, where) : undefined;
  }

  async delete(resource: KeyedMappedResource, ids: readonly Id[], where: Condition): Promise<Row[] | undefined> {
    const compiles = (await this.returnsWholeRows(resource)) && (await this.#compiles(resource, 'delete'));
    return compiles ? this.#runAlone({ resource, ids }, where) : undefined;
  }

  /** Whether the rows that a statement returns are those that a read would give. */
  async returnsWholeRows(resource: KeyedMappedResource): Promise<boolean> {
    const { em } = this.transactions;
    const { hasFormula, filtered } = this.#supportOf(em, resource);
    return !hasFormula && !(await hasActiveFilter(em, filtered));
  }

  #supportOf(em: EntityManager, resource: KeyedMappedResource): Support {
    return remember(this.#supports, resource, () => ({
      changedRows: updateObstacle(em, resource) ? undefined : new ChangedRows(em, resource),
      deletes: !deleteObstacle(em, resource),
      hasFormula: resource.metadata.props.some(({ formula }) => formula),
      filtered: filteredWith(resource.metadata),
    }));
  }

  async #compiles(resource: KeyedMappedResource, kind: 'update' | 'delete'): Promise<boolean> {
    const { em, orm } = this.transactions;
    const { changedRows, deletes } = this.#supportOf(em, resource);
    if (!(kind === 'update' ? changedRows : deletes)) return false;
    if (writeListenerObstacle(em, resource.metadata, kind, orm!.em)) return false;
    const facts = await this.#facts.of(em, resource);
    return facts[kind] && (facts.lock || em.isInTransaction());
  }

  async #updateOf(
    resource: KeyedMappedResource,
    changes: readonly RowChange[],
    stamps: Row,
  ): Promise<Change | undefined> {
    if (!(await this.#compiles(resource, 'update'))) return undefined;
    const { em } = this.transactions;
    const assignments = this.#supportOf(em, resource).changedRows!.complete(em, changes, stamps);
    return assignments && { resource, ids: [...assignments.rows.keys()], assignments };
  }

  async #runLocked(change: Change): Promise<Written> {
    let written = NOTHING;
    try {
      return (written = byId(change, new AnswerSize(change.resource.limits).counted(await this.#run(change))));
    } finally {
      // The table may have gained a trigger or a rule.
      if (written.size < change.ids.length) this.#facts.forget(change.resource);
    }
  }

  /** The transaction that follows a refusal meets it again, and explains it by the rows as they were. */
  async #runAlone(change: Change, where: Condition): Promise<Row[] | undefined> {
    const bytes = roomForEachRow(change);
    if (bytes <= 0) return undefined;
    try {
      const rows = await this.#run({ ...change, demands: { where, bytes } });
      if (rows.length < 2) return rows.length > 0 ? rows : undefined;
      const written = byId(change, rows);
      return change.ids.map((id) => written.get(id)!);
    } catch (error) {
      if (!isRefusal(error as Error)) throw error;
      if (metTrigger(error)) this.#facts.forget(change.resource);
      return undefined;
    }
  }

  async #run(change: Change): Promise<Row[]> {
    const { em } = this.transactions;
    const sql = new SqlWriter(em);
    const clauses = changeClauses(sql, change);
    const plan = this.shapes.get(em, clauses.shape, () => changePlan(sql, change, clauses));
    return (await this.runner.run(em, plan.statement, sql)).map(plan.row);
  }
}

function byId({ resource }: Change, rows: readonly Row[]): Written {
  return new Map(rows.map((row) => [idOf(resource, row), row]));
}

/** Whether the server has undone a statement, and not for lack of time. After an outage the write may well stand. */
function isRefusal(error: Error & { severity?: string; code?: string }): boolean {
  const failure = failureIn(error);
  return error.severity !== undefined && failure !== 'outage' && failure !== 'timeout' && error.code !== LOCK_TIMEOUT;
}
