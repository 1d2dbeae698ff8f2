import type { EntityManager } from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import { RefineException } from '../../contract/errors.js';
import type { Match, MatchQuery } from '../../contract/matches.js';
import type { KeyedMappedResource, MappedResource } from '../../contract/resource.js';
import type { Page } from '../../contract/store.js';
import type { Row } from '../../contract/values.js';
import { relationsIn } from '../../query/conditions.js';
import type { MappedQuery } from '../mapped-query.js';
import { OrmStore } from '../orm/orm-store.js';
import { SqlWriter } from '../sql/sql-writer.js';
import { failureIn } from './failures.js';
import { insertPastRules } from './insert-rules.js';
import { insertRouted, InsertTriggers } from './insert-triggers.js';
import { quoteLongText } from './long-literals.js';
import { withRowLocks } from './row-locks.js';

/** The planner adds up the price of each, and may then spend minutes compiling a statement that runs in milliseconds. */
const MOST_SELECTS_WITH_JIT = 40;

/** The ORM store, for tables whose triggers and rules may move a new row, and for roles that may not lock rows. */
export class PostgresStore extends OrmStore {
  protected readonly triggers = new InsertTriggers();

  override async open(resources: readonly MappedResource[]): Promise<void> {
    await super.open(resources);
    quoteLongText(this.transactions.orm!.em);
  }

  override find(query: MappedQuery): Promise<Page> {
    if (!query.lock) return this.findRows(query);
    const { em } = this.transactions;
    const table = new SqlWriter(em).table(query.resource.metadata);
    return withRowLocks(em, [table], (lock) => this.findRows({ ...query, lock }));
  }

  override findMatches(resource: MappedResource, queries: readonly MatchQuery[]): Promise<Match[]> {
    if (selectsIn(queries) <= MOST_SELECTS_WITH_JIT) return super.findMatches(resource, queries);
    const withoutJit = async (): Promise<Match[]> => {
      await (this.transactions.em as SqlEntityManager).execute('set local jit = off');
      return super.findMatches(resource, queries);
    };
    return this.transactions.active ? withoutJit() : this.transactions.run(withoutJit);
  }

  protected findRows(query: MappedQuery): Promise<Page> {
    return super.find(query);
  }

  protected override async insertRows(
    em: EntityManager,
    resource: KeyedMappedResource,
    rows: readonly Row[],
  ): Promise<Row[]> {
    const facts = await this.triggers.of(em, resource);
    if (facts.ruled) return insertPastRules(em, resource, facts, rows, (one) => super.insertRows(em, resource, one));
    if (!facts.routed) return super.insertRows(em, resource, rows);
    return insertRouted(em, resource, facts, rows, (some) =>
      this.transactions.run(() => super.insertRows(this.transactions.em, resource, some)),
    );
  }

  protected override writeError(error: unknown, resource: KeyedMappedResource): unknown {
    // The table may have gained a trigger or a rule since the catalog was read.
    const isSkipped =
      error instanceof RefineException
        ? error.code === 'write_skipped'
        : error instanceof Error && failureIn(error) === 'skipped';
    if (isSkipped) this.triggers.forget(resource);
    return super.writeError(error, resource);
  }
}

function selectsIn(queries: readonly MatchQuery[]): number {
  let count = 0;
  for (const { tests, limit } of queries) {
    count += limit === undefined ? 1 : tests.length;
    for (const { condition } of tests) count += relationsIn(condition).length;
  }
  return count;
}
