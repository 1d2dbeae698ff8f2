import type { EntityManager } from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import { RefineException } from '../../contract/errors.js';
import type { Field, Resource } from '../../contract/resource.js';
import { partsOf } from '../../resource/ids.js';
import { storedField } from '../../resource/keys.js';
import type { ResourceRegistry } from '../../resource/registry.js';
import { SqlWriter } from '../sql/sql-writer.js';
import type { Transactions } from '../transactions.js';
import { type ColumnFacts, columnFactsSql, isPostgres } from './catalog.js';

/** A column that callers may filter or sort by, and that no index starts with. */
export interface UnindexedColumn {
  resource: string;
  field: string;
  table: string;
  column: string;
}

/**
 * Inject it to learn where a caller's filter or sort would read a whole table.
 *
 * @example
 * console.table(await app.get(IndexAdvisor).unindexedColumns());
 */
export class IndexAdvisor {
  /** @internal */
  constructor(
    private readonly transactions: Transactions,
    private readonly registry: ResourceRegistry,
  ) {}

  /** The filterable and sortable columns that no index of the live database starts with. */
  async unindexedColumns(): Promise<UnindexedColumn[]> {
    const em = this.transactions.orm?.em;
    if (!em || !isPostgres(em)) throw new RefineException('unsupported', 'Indexes can be listed only on PostgreSQL');
    const columns: UnindexedColumn[] = [];
    for (const resource of this.registry.all())
      columns.push(...(await unindexedColumnsOf(em.getContext(false), resource)));
    return columns;
  }
}

async function unindexedColumnsOf(em: EntityManager, resource: Resource): Promise<UnindexedColumn[]> {
  const { metadata } = resource;
  if (!metadata || resource.options.store || metadata.virtual || (metadata.view && !metadata.materialized)) return [];
  const sql = new SqlWriter(em);
  const facts = (await (em as SqlEntityManager).execute(
    ...sql.positional(columnFactsSql(sql.bind(sql.table(metadata)))),
  )) as ColumnFacts[];
  const unindexed = new Set(facts.filter(({ leadsIndex }) => !leadsIndex).map(({ name }) => name));

  const open = [...resource.fields, ...resource.relations].filter(
    (member) => !member.hidden && (member.operators.length > 0 || member.sortable),
  );
  return open.flatMap((member) =>
    columnsOf(storedField(member))
      .filter((column) => unindexed.delete(column))
      .map((column) => ({ resource: resource.name, field: member.name, table: metadata.tableName, column })),
  );
}

/** An index on a key of several columns starts with the first. */
function columnsOf(field: Field | undefined): string[] {
  if (!field) return [];
  const { column } = partsOf(field)[0]!;
  return column ? [column.name] : (field.shape?.fields.filter((inner) => !inner.hidden).flatMap(columnsOf) ?? []);
}
