import type { RunSql } from '../connections/connections.js';
import type { LiveConstraint } from '../schema/constraints.js';
import type { UsedTable } from '../schema/used-tables.js';
import { jsonOf, TABLES } from './tables.js';

/** A partition has constraints of its own. An error names a domain in place of a column, so that counts as one too. */
const CONSTRAINTS = `
  with recursive holders as (
    select place, oid, true as own from ${TABLES}
    union select place, inhrelid, false from holders join pg_inherits on inhparent = oid
  )
  select h.place, c.relname::text as holder, k.name::text, json_agg(a.attname order by array_position(k.columns, a.attnum))::text as columns
  from holders h
  join pg_class c on c.oid = h.oid
  cross join lateral (
    select conname, conkey from pg_constraint where conrelid = h.oid and contype in ('c', 'f')
    union all
    select i.relname, (indkey::int2[])[0:indnkeyatts - 1] from pg_index join pg_class i on i.oid = indexrelid
    where indrelid = h.oid and (indisunique or indisexclusion) and indexprs is null
    union all
    select d.typname, array_agg(attnum order by attnum) from pg_attribute
    join pg_type y on y.oid = atttypid
    join pg_type d on d.oid = case y.typtype when 'd' then y.oid else y.typelem end and d.typtype = 'd'
    where attrelid = h.oid and h.own and not attisdropped group by d.typname
  ) k (name, columns)
  join pg_attribute a on a.attrelid = h.oid and a.attnum = any(k.columns)
  group by 1, 2, 3`;

export async function constraints(runSql: RunSql, tables: readonly UsedTable[]): Promise<LiveConstraint[]> {
  const rows = await runSql<{ place: number; holder: string; name: string; columns: string }>(CONSTRAINTS, [
    jsonOf(tables),
  ]);
  return rows.map(({ place, holder, name, columns }) => ({
    table: tables[place]!,
    holder,
    name,
    columns: JSON.parse(columns) as string[],
  }));
}
