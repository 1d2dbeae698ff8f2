import type { EntityManager } from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import type { Resource } from '../../contract/resource.js';
import { remember, type Row } from '../../contract/values.js';
import { convert } from '../../resource/convert.js';
import { SqlWriter } from '../sql/sql-writer.js';

/** What the catalog says may happen to a row on its way into a table. */
export interface InsertFacts {
  /** The table has a trigger or a rule for inserts. */
  triggered: boolean;
  /** It is a view or a foreign table, or one of its partitions has such a trigger. */
  indirect: boolean;
  /** A trigger or a rule may send the row to a child table, and the insert then returns nothing. */
  routed: boolean;
  /** The SQL that makes a key, if an insert may also give one. */
  nextKey: string | null;
}

/** Whether a table has a trigger or a rule for inserts. `table` is SQL for its oid. */
export function triggeredSql(table: string): string {
  const trigger = `select from pg_trigger where tgrelid = ${table} and not tgisinternal and tgtype & 4 > 0`;
  return `(exists (${trigger}) or exists (select from pg_rewrite where ev_class = ${table} and ev_type = '3'))`;
}

const FACTS_SQL = `select ${triggeredSql('c.oid')} as triggered,
    (c.relkind not in ('r', 'p') or exists (
      select from pg_partition_tree(c.oid) part where part.level > 0 and ${triggeredSql('part.relid')}
    )) as indirect,
    (c.relkind = 'r' and c.relhassubclass and ${triggeredSql('c.oid')}) as routed,
    case a.attidentity
      when 'd' then format('nextval(%L)', pg_get_serial_sequence(c.oid::regclass::text, a.attname))
      else pg_get_expr(d.adbin, d.adrelid)
    end as "nextKey"
  from pg_class c
  left join pg_attribute a on a.attrelid = c.oid and a.attname = ? and a.attgenerated = ''
  left join pg_attrdef d on d.adrelid = c.oid and d.adnum = a.attnum
  where c.oid = ?::regclass`;

/** Asks the catalog once for each table, and again when an insert has shown the answer to be out of date. */
export class InsertTriggers {
  readonly #tables = new WeakMap<Resource, Map<string | undefined, InsertFacts>>();

  async of(em: EntityManager, resource: Resource): Promise<InsertFacts> {
    const bySchema = remember(this.#tables, resource, () => new Map<string | undefined, InsertFacts>());
    let facts = bySchema.get(em.schema);
    if (facts) return facts;
    const names = [resource.id?.column?.name ?? '', new SqlWriter(em).table(resource.metadata!)];
    const options = { connectionType: 'write', loggerContext: { enabled: false } } as const;
    [facts] = await (em as SqlEntityManager).execute<[InsertFacts]>(FACTS_SQL, names, options);
    bySchema.set(em.schema, facts);
    return facts;
  }

  forget(resource: Resource): void {
    this.#tables.delete(resource);
  }

  /** Gives rows their keys beforehand where the insert may not return them, so that they can be found. */
  async withKeys(em: EntityManager, resource: Resource, rows: readonly Row[]): Promise<readonly Row[]> {
    const { routed, nextKey } = await this.of(em, resource);
    const key = resource.id!;
    const count = rows.filter((row) => row[key.property] === undefined).length;
    if (!routed || !nextKey || key.mapping?.onCreate || count === 0) return rows;
    const sql = `select (${nextKey})::text as key from generate_series(1, ${count})`;
    const made = await (em as SqlEntityManager).execute<{ key: string }[]>(sql);
    let next = 0;
    return rows.map((row) =>
      row[key.property] === undefined ? { ...row, [key.property]: convert(key, made[next++]!.key) } : row,
    );
  }
}
