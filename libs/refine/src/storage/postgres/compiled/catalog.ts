import type { EntityManager } from '@mikro-orm/core';
import { isPostgresPlatform } from '../../../resource/platforms.js';

/** True for PGlite too. The driver's class is not asked, as its package is the app's and not ours. */
export function isPostgres(em: EntityManager): boolean {
  return isPostgresPlatform(em.getPlatform());
}

/** What PostgreSQL's catalog and statistics say of a column. */
export interface ColumnFacts {
  name: string;
  /** An index starts with it, or with an expression. */
  leadsIndex: boolean;
  /** Its value may decide how rows are found: it is a key of an index or in its predicate, or this is no plain table. */
  steersPlan: boolean;
  /** It has many values and none is much more common than the rest, so one plan suits them all. */
  even: boolean;
}

/** The statement that gives a table's `ColumnFacts`. `table` is a bound value: its quoted name. */
export function columnFactsSql(table: string): string {
  return `select a.attname::text as name,
      coalesce(i.leads, false) as "leadsIndex",
      (c.relkind <> 'r' or coalesce(i.steers, false)) as "steersPlan",
      coalesce(s.kinds >= 50 and s.commonest <= greatest(4 / s.kinds, 0.001), false) as even
    from pg_class c
    join pg_namespace n on n.oid = c.relnamespace
    join pg_attribute a on a.attrelid = c.oid and a.attnum > 0 and not a.attisdropped
    left join lateral (
      select bool_or(indkey[0] = a.attnum or (indkey[0] = 0 and mentioned)) as leads,
        bool_or(a.attnum = any((indkey::int2[])[0:indnkeyatts - 1]) or mentioned) as steers
      from pg_index, lateral (
        select (indexprs is not null or indpred is not null) and exists (
          select from pg_depend
          where classid = 'pg_class'::regclass and objid = indexrelid and refobjid = c.oid and refobjsubid = a.attnum
        ) as mentioned
      ) expression
      where indrelid = c.oid and indisvalid
    ) i on true
    left join lateral (
      select greatest(n_distinct, -n_distinct * c.reltuples, 1) as kinds, coalesce(most_common_freqs[1], 0) as commonest
      from pg_stats where schemaname = n.nspname and tablename = c.relname and attname = a.attname limit 1
    ) s on true
    where c.oid = to_regclass(${table})`;
}
