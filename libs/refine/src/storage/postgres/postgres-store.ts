import type { EntityManager } from '@mikro-orm/core';
import { RefineException } from '../../contract/errors.js';
import type { KeyedMappedResource } from '../../contract/resource.js';
import type { Row } from '../../contract/values.js';
import { OrmStore } from '../orm/orm-store.js';
import { failureIn } from './failures.js';
import { insertRouted, InsertTriggers } from './insert-triggers.js';

/** The ORM store, for tables whose triggers and rules may send a new row to a child table. */
export class PostgresStore extends OrmStore {
  protected readonly triggers = new InsertTriggers();

  protected override async insertRows(
    em: EntityManager,
    resource: KeyedMappedResource,
    rows: readonly Row[],
  ): Promise<Row[]> {
    const facts = await this.triggers.of(em, resource);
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
