import type { EntityManager } from '@mikro-orm/core';
import type { SqlEntityManager } from '@mikro-orm/sql';
import { RefineException } from '../../contract/errors.js';
import type { KeyedMappedResource } from '../../contract/resource.js';
import { ConstraintViolation } from '../../contract/store.js';
import { remember, type Row } from '../../contract/values.js';
import { convert } from '../../resource/convert.js';
import { SqlWriter } from '../sql/sql-writer.js';
import { triggeredSql } from './triggers.js';

/** What the catalog says may happen to a row on its way into a table. */
export interface InsertFacts {
  /** The table has a trigger or a rule for inserts. */
  triggered: boolean;
  /** It is a view or a foreign table, or one of its partitions has such a trigger. */
  indirect: boolean;
  /** A trigger or a rule may send the row to a child table, and the insert then returns nothing. */
  routed: boolean;
  /** A rule may replace the statement, and has no `returning` of its own. */
  ruled: boolean;
  /** The SQL that makes a key, if an insert may also give one. */
  nextKey: string | null;
  /** The type of its rows. The table's bare name may be that of a built-in type too, such as `line` or `box`. */
  rowType: string;
  /** An insert has shown that a trigger replaces a key that is made beforehand. */
  replacesKeys?: boolean;
}

const FACTS_SQL = `select ${triggeredSql('c.oid', 'insert')} as triggered,
    (c.relkind not in ('r', 'p') or exists (
      select from pg_partition_tree(c.oid) part where part.level > 0 and ${triggeredSql('part.relid', 'insert')}
    )) as indirect,
    (c.relkind = 'r' and c.relhassubclass and ${triggeredSql('c.oid', 'insert')}) as routed,
    exists (
      select from pg_rewrite r
      where ev_class = c.oid and ev_type = '3' and is_instead and pg_get_ruledef(r.oid) !~ '\\mRETURNING\\M'
    ) as ruled,
    case a.attidentity
      when 'd' then format('nextval(%L)', pg_get_serial_sequence(c.oid::regclass::text, a.attname))
      else pg_get_expr(d.adbin, d.adrelid)
    end as "nextKey",
    c.reltype::regtype::text as "rowType"
  from pg_class c
  left join pg_attribute a on a.attrelid = c.oid and a.attname = ? and a.attgenerated = ''
  left join pg_attrdef d on d.adrelid = c.oid and d.adnum = a.attnum
  where c.oid = ?::regclass`;

/** Asks the catalog once for each table, and again when an insert has shown the answer to be out of date. */
export class InsertTriggers {
  readonly #tables = new WeakMap<KeyedMappedResource, Map<string | undefined, InsertFacts>>();

  async of(em: EntityManager, resource: KeyedMappedResource): Promise<InsertFacts> {
    const bySchema = remember(this.#tables, resource, () => new Map<string | undefined, InsertFacts>());
    let facts = bySchema.get(em.schema);
    if (facts) return facts;
    const names = [resource.id?.column?.name ?? '', new SqlWriter(em).table(resource.metadata)];
    const options = { connectionType: 'write', loggerContext: { enabled: false } } as const;
    [facts] = await (em as SqlEntityManager).execute<[InsertFacts]>(FACTS_SQL, names, options);
    bySchema.set(em.schema, facts);
    return facts;
  }

  forget(resource: KeyedMappedResource): void {
    this.#tables.delete(resource);
  }
}

/**
 * Inserts rows that a trigger may send to a child table. The insert would not return them, so they get their keys
 * beforehand. Where a trigger replaces those, the insert is undone and made again with none. `attempt` is all or nothing.
 */
export async function insertRouted(
  em: EntityManager,
  resource: KeyedMappedResource,
  facts: InsertFacts,
  rows: readonly Row[],
  attempt: (rows: readonly Row[]) => Promise<Row[]>,
): Promise<Row[]> {
  const keyed = facts.replacesKeys ? rows : await withNextKeys(em, resource, facts, rows);
  if (keyed === rows) return attempt(rows);
  try {
    return await attempt(keyed);
  } catch (error) {
    // The store has not found the rows by these keys, or has found older rows.
    const isTaken = error instanceof ConstraintViolation && error.kind === 'unique';
    if (!isTaken && !(error instanceof RefineException && error.code === 'write_skipped')) throw error;
    const stored = await attempt(rows);
    facts.replacesKeys = true;
    return stored;
  }
}

/** Gives the rows that lack a key the one that the column's default would. If there are none, it gives the same array. */
export async function withNextKeys(
  em: EntityManager,
  { id: key }: KeyedMappedResource,
  { nextKey }: InsertFacts,
  rows: readonly Row[],
): Promise<readonly Row[]> {
  const lacksKey = (row: Row): boolean => row[key.property] === undefined;
  const count = rows.filter(lacksKey).length;
  if (!nextKey || key.mapping?.onCreate || count === 0) return rows;
  const sql = `select (${nextKey})::text as key from generate_series(1, ${count})`;
  const made = await (em as SqlEntityManager).execute<{ key: string }[]>(sql);
  let next = 0;
  return rows.map((row) => (lacksKey(row) ? { ...row, [key.property]: convert(key, made[next++]!.key) } : row));
}
