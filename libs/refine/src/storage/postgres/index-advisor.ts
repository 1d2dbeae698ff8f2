import type { EntityManager, EntityMetadata } from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import { RefineException } from '../../contract/errors.js';
import type { Field, Member, Resource } from '../../contract/resource.js';
import { partsOf } from '../../resource/ids.js';
import { storedField } from '../../resource/keys.js';
import type { ResourceRegistry } from '../../resource/registry.js';
import { linkColumnOf } from '../sql/link-indexes.js';
import { SqlWriter } from '../sql/sql-writer.js';
import type { Transactions } from '../transactions.js';
import { type ColumnFacts, columnFactsSql, isPostgres } from './compiled/catalog.js';

/** A column by which callers may filter, sort, or reach or count related records, and that no index starts with. */
export interface UnindexedColumn {
  resource: string;
  field: string;
  table: string;
  column: string;
}

interface Lookup {
  member: Member;
  metadata: EntityMetadata;
  column: string;
}

/**
 * Inject it to learn where a caller's filter, sort, include or count would read a whole table.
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

  /** Asks the live database. Each column is listed once. */
  async unindexedColumns(): Promise<UnindexedColumn[]> {
    const em = this.transactions.orm?.em;
    if (!em || !isPostgres(em)) throw new RefineException('unsupported', 'Indexes can be listed only on PostgreSQL');
    const unindexed = new Map<EntityMetadata, Set<string>>();
    const columns: UnindexedColumn[] = [];
    for (const resource of this.registry.all()) {
      for (const { member, metadata, column } of lookupsOf(em, resource)) {
        if (!unindexed.has(metadata)) unindexed.set(metadata, await unindexedIn(em.getContext(false), metadata));
        if (unindexed.get(metadata)!.delete(column))
          columns.push({ resource: resource.name, field: member.name, table: metadata.tableName, column });
      }
    }
    return columns;
  }
}

function lookupsOf(em: EntityManager, resource: Resource): Lookup[] {
  if (!resource.metadata || resource.options.store) return [];
  return [...resource.fields, ...resource.relations].flatMap((member): Lookup[] => {
    if (member.hidden) return [];
    const isOpen = member.operators.length > 0 || member.sortable;
    if (member.kind === 'relation' && !member.foreignKey) {
      const link = (isOpen || member.includable) && linkColumnOf(em, member);
      return link ? [{ member, ...link }] : [];
    }
    const columns = isOpen ? columnsOf(storedField(member)) : [];
    return columns.map((column) => ({ member, metadata: resource.metadata!, column }));
  });
}

async function unindexedIn(em: EntityManager, metadata: EntityMetadata): Promise<Set<string>> {
  if (metadata.virtual || (metadata.view && !metadata.materialized)) return new Set();
  const sql = new SqlWriter(em);
  const facts = (await (em as SqlEntityManager).execute(
    ...sql.positional(columnFactsSql(sql.bind(sql.table(metadata)))),
  )) as ColumnFacts[];
  return new Set(facts.filter(({ leadsIndex }) => !leadsIndex).map(({ name }) => name));
}

/** An index on a key of several columns starts with the first. */
function columnsOf(field: Field | undefined): string[] {
  if (!field) return [];
  const { column } = partsOf(field)[0]!;
  return column ? [column.name] : (field.shape?.fields.filter((inner) => !inner.hidden).flatMap(columnsOf) ?? []);
}
