import type { EntityManager } from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import type { MappedResource } from '../../../contract/resource.js';
import { remember } from '../../../contract/values.js';
import { SqlWriter } from '../../sql/sql-writer.js';
import { triggeredSql, type WriteKind } from '../triggers.js';

/** For updates and for deletes, whether the catalog says that a statement does to a table only what it says. */
export interface Facts {
  /** It also takes the privilege to read every column, mapped or not. */
  update: boolean;
  /** The same, but for the triggers that run before each row. */
  triggeredUpdate: boolean;
  delete: boolean;
  /** Whether the user may lock its rows. */
  lock: boolean;
}

function plainSql(kind: WriteKind, exceptBeforeEachRow = false): string {
  return `not exists (select from tree join pg_class c using (oid) where c.relkind not in ('r', 'p') or ${triggeredSql('c.oid', kind, exceptBeforeEachRow)})`;
}

const FACTS_SQL = `with recursive tree as (
    select ?::regclass::oid as oid union select inhrelid from tree join pg_inherits on inhparent = oid
  )
  select ${plainSql('update')} and has_table_privilege(own, 'select') as "update", ${plainSql('delete')} as "delete",
    ${plainSql('update', true)} and has_table_privilege(own, 'select') as "triggeredUpdate",
    has_any_column_privilege(own, 'update') as "lock"
  from (select ?::regclass::oid) t (own)`;

/** Asks the catalog once for each table, and again when a write has given cause to doubt the answer. */
export class TableFacts {
  readonly #tables = new WeakMap<MappedResource, Map<string, Facts>>();

  of(em: EntityManager, resource: MappedResource): Facts | Promise<Facts> {
    return this.#tables.get(resource)?.get(keyOf(em)) ?? this.#read(em, resource);
  }

  forget(resource: MappedResource): void {
    this.#tables.delete(resource);
  }

  async #read(em: EntityManager, resource: MappedResource): Promise<Facts> {
    const table = new SqlWriter(em).table(resource.metadata);
    const options = { connectionType: 'write', loggerContext: { enabled: false } } as const;
    const [facts] = await (em as SqlEntityManager).execute<[Facts]>(FACTS_SQL, [table, table], options);
    remember(this.#tables, resource, () => new Map<string, Facts>()).set(keyOf(em), facts);
    return facts;
  }
}

/** A request may choose its schema and its role. */
function keyOf(em: EntityManager): string {
  return `${em.schema}\0${em.getSessionContext()?.role}`;
}
