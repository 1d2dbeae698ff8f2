import type { EntityManager } from '@mikro-orm/core';
import { andThen } from '../../../contract/pacing.js';
import type { Condition } from '../../../contract/query.js';
import type { InverseRelation, KeyedMappedResource } from '../../../contract/resource.js';
import { AnswerSize, chunksOf } from '../../../contract/sizes.js';
import type { DirectWriter, RowChange } from '../../../contract/store.js';
import { type Awaitable, type Id, remember, type Row } from '../../../contract/values.js';
import { idIn } from '../../../query/conditions.js';
import { idOf } from '../../../resource/ids.js';
import { filteredWith } from '../../orm/filtered-relations.js';
import { hasActiveFilter } from '../../orm/filters.js';
import { SqlWriter } from '../../sql/sql-writer.js';
import type { Transactions } from '../../transactions.js';
import { failureIn } from '../failures.js';
import { type Change, changeClauses, changePlan } from './change-plan.js';
import { ChangedRows } from './changed-rows.js';
import { CompiledReader } from './compiled-reader.js';
import { needsEntities } from './entity-fields.js';
import { deleteObstacle, dependantsOf, updateObstacle, writeListenerObstacle } from './obstacles.js';
import { roomForEachRow } from './row-room.js';
import type { ShapeCache } from './shape-cache.js';
import type { StatementRunner } from './statement-runner.js';
import { type Facts, TableFacts } from './table-facts.js';
import { metTrigger } from './trigger-guard.js';

/** What the metadata says of a resource's writes. */
interface Support {
  /** Absent when its updates are the ORM's. */
  changedRows?: ChangedRows;
  deletes: boolean;
  /** A formula sees the new rows only from the next statement on. */
  hasFormula: boolean;
  /** The app's code may fail on a written row, or the class of a row must be tested first. */
  needsTransaction: boolean;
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

  /** The rows that the ORM would remove with them go first. If one of those stays, the ORM is left to go on. */
  async deleteLocked(resource: KeyedMappedResource, ids: readonly Id[]): Promise<Written> {
    if (!(await this.#compilesCascades(resource))) return NOTHING;
    for (const relation of dependantsOf(resource)) {
      for (const some of chunksOf(await this.#dependantIds(relation, ids)))
        if ((await this.deleteLocked(relation.target, some)).size < some.length) return NOTHING;
    }
    return this.#runLocked({ resource, ids });
  }

  async update(
    resource: KeyedMappedResource,
    changes: readonly RowChange[],
    where: Condition,
    stamps: Row,
  ): Promise<Row[] | undefined> {
    const change = (await this.#writesAlone(resource)) && (await this.#updateOf(resource, changes, stamps));
    return change ? this.#runAlone(change, where) : undefined;
  }

  async delete(resource: KeyedMappedResource, ids: readonly Id[], where: Condition): Promise<Row[] | undefined> {
    const compiles =
      dependantsOf(resource).length === 0 &&
      (await this.#writesAlone(resource)) &&
      (await this.#factsFor(resource, 'delete'))?.delete;
    return compiles ? this.#runAlone({ resource, ids }, where) : undefined;
  }

  /** Whether the rows that a statement returns are those that a read would give. */
  async returnsWholeRows(resource: KeyedMappedResource): Promise<boolean> {
    const { em } = this.transactions;
    const { hasFormula, filtered } = this.#supportOf(em, resource);
    return !hasFormula && !(await hasActiveFilter(em, filtered));
  }

  #writesAlone(resource: KeyedMappedResource): Awaitable<boolean> {
    return !this.#supportOf(this.transactions.em, resource).needsTransaction && this.returnsWholeRows(resource);
  }

  #supportOf(em: EntityManager, resource: KeyedMappedResource): Support {
    return remember(this.#supports, resource, () => ({
      changedRows: updateObstacle(em, resource) ? undefined : new ChangedRows(em, resource),
      deletes: !deleteObstacle(em, resource),
      hasFormula: resource.metadata.props.some(({ formula }) => formula),
      needsTransaction: needsEntities(resource) || resource.metadata.root.inheritanceType !== undefined,
      filtered: filteredWith(resource.metadata),
    }));
  }

  /** Nothing if the mapping, the app's listeners or the user's privileges leave such a write to the ORM. */
  #factsFor(resource: KeyedMappedResource, kind: 'update' | 'delete'): Awaitable<Facts | undefined> {
    const { em, orm } = this.transactions;
    const { changedRows, deletes } = this.#supportOf(em, resource);
    if (!(kind === 'update' ? changedRows : deletes)) return undefined;
    if (writeListenerObstacle(em, resource, kind, orm!.em)) return undefined;
    return andThen(this.#facts.of(em, resource), (facts) => (facts.lock || em.isInTransaction() ? facts : undefined));
  }

  async #compilesCascades(resource: KeyedMappedResource): Promise<boolean> {
    if (!(await this.#factsFor(resource, 'delete'))?.delete) return false;
    for (const { target } of dependantsOf(resource)) if (!(await this.#compilesCascades(target))) return false;
    return true;
  }

  /** A cascade reaches the rows that the ORM's filters hide too. */
  async #dependantIds({ target, inverse }: InverseRelation, ids: readonly Id[]): Promise<Id[]> {
    const reader = new CompiledReader(this.transactions.em, this.runner, this.shapes, target.limits);
    const where = idIn(inverse.foreignKey, ids);
    const rows = await reader.rows({ resource: target, fields: [target.id], where, sort: [], includes: [] });
    return rows.map((row) => idOf(target, row));
  }

  async #updateOf(
    resource: KeyedMappedResource,
    changes: readonly RowChange[],
    stamps: Row,
  ): Promise<Change | undefined> {
    const facts = await this.#factsFor(resource, 'update');
    const { em } = this.transactions;
    // A trigger may write elsewhere and then pass over its row, which only a transaction can undo.
    const triggered =
      facts?.triggeredUpdate && !facts.update && em.isInTransaction() && suitsTriggers(resource, changes);
    if (!facts?.update && !triggered) return undefined;
    const assignments = this.#supportOf(em, resource).changedRows!.complete(em, changes, stamps);
    return assignments && { resource, ids: [...assignments.rows.keys()], assignments, triggered };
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

/**
 * Whether the returned row tells all that a trigger did. In a batch it may change a row that was already returned. And
 * if it puts back a link or the mark of the trash, the ORM store refuses the write.
 */
function suitsTriggers({ relations, softDelete }: KeyedMappedResource, changes: readonly RowChange[]): boolean {
  if (changes.length !== 1) return false;
  return [...relations, softDelete].every((member) => !member || !(member.property in changes[0]!.values));
}

function byId({ resource }: Change, rows: readonly Row[]): Written {
  return new Map(rows.map((row) => [idOf(resource, row), row]));
}

/** Whether the server has undone a statement, and not for lack of time. After an outage the write may well stand. */
function isRefusal(error: Error & { severity?: string; code?: string }): boolean {
  const failure = failureIn(error);
  return error.severity !== undefined && failure !== 'outage' && failure !== 'timeout' && error.code !== LOCK_TIMEOUT;
}
