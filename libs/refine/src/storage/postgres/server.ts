import type { MikroORM } from '@mikro-orm/core';
import { ConfigurationError } from '../../contract/errors.js';
import { readsInAnotherZone, writesLocalTime, ZONELESS_TIMESTAMP, zoneOfOrm } from '../../resource/orm-zone.js';
import type { RunSql } from '../connections/connections.js';
import type { NeededPrivileges } from '../schema/privileges.js';
import { nameOf, type UsedTable } from '../schema/used-tables.js';
import { type Correction, readsClock, type SqlServer } from '../sql/server.js';
import { constraints } from './constraints.js';
import { jsonOf, TABLES } from './tables.js';
import { pgTls } from './tls.js';

interface ZonelessColumn {
  place: number;
  name: string;
  initial: string | null;
  triggered: boolean;
}

interface Format {
  setting: string;
  value: string;
  /** Matches the values of the setting with which the ORM reads rightly. */
  readable: RegExp;
  /** The only type of column that it bears on. */
  type?: string;
  lostByPooler?: boolean;
}

const FORMATS: readonly Format[] = [
  // This leaves alone the order in which the app's own queries give a day and a month.
  { setting: 'DateStyle', value: 'ISO', readable: /^ISO/ },
  { setting: 'IntervalStyle', value: 'postgres', readable: /^postgres$/, type: 'interval', lostByPooler: true },
  { setting: 'extra_float_digits', value: '3', readable: /^[1-3]$/, lostByPooler: true },
  { setting: 'bytea_output', value: 'hex', readable: /^hex$/, type: 'bytea', lostByPooler: true },
];

export const postgresServer: SqlServer = {
  tls: pgTls,

  session: {
    select(moments) {
      const formats = FORMATS.map(({ setting }) => `current_setting('${setting}') as "${setting}"`);
      const offsets = moments.map((moment) => `extract(timezone from to_timestamp(${moment}))::int`);
      return `select ${formats.join(', ')}, current_setting('TimeZone') as zone, concat_ws(',', ${offsets.join(', ')}) as offsets`;
    },
    corrections: (row, columnTypes) =>
      FORMATS.filter(({ setting, readable }) => !readable.test(row[setting]!))
        .filter(({ type }) => !type || [...columnTypes].some((columnType) => columnType.startsWith(type)))
        .map(({ setting, value, lostByPooler }) => ({ ...correction(setting, value), lostByPooler })),
    zoneCorrection: (zone) => correction('TimeZone', zone),
    zoneless: ZONELESS_TIMESTAMP,
    converted: undefined,
    clockColumns: async (runSql, tables) =>
      (await zonelessColumns(runSql, tables))
        .filter(({ initial, triggered }) => triggered || readsClock(initial))
        .map(({ place, name }) => `${tables[place]!.name}.${name}`),
  },

  async existing(runSql, tables) {
    const rows = await runSql<{ place: number }>(`select place from ${TABLES} where oid is not null`, [jsonOf(tables)]);
    return rows.map(({ place }) => tables[place]!);
  },

  async columns(runSql, tables) {
    const type =
      "case t.typtype when 'c' then 'record' when 'd' then format_type(t.typbasetype, t.typtypmod) else format_type(t.oid, a.atttypmod) end";
    const rows = await runSql<{ place: number; name: string; type: string; collated: boolean }>(
      `select place, a.attname::text as name, lower(${type}) as type,
          exists (select from pg_collation c where c.oid = a.attcollation and not c.collisdeterministic) as collated
        from (select place, oid as owner from ${TABLES}) listed
        join pg_attribute a on a.attrelid = owner and a.attnum > 0 and not a.attisdropped join pg_type t on t.oid = a.atttypid`,
      [jsonOf(tables)],
    );
    return rows.map(({ place, ...column }) => ({ table: tables[place]!, ...column }));
  },

  tableNames: `select relname::text as name from pg_class where relkind in ('r', 'p', 'v', 'm', 'f')
    and relnamespace::regnamespace::text !~ '^(pg_|information_schema$)'`,
  constraints,
  missingGrants,
  check: checkLocalTimes,
};

function correction(setting: string, value: string): Correction {
  return { setting, value, sql: `set ${setting} = '${value}'` };
}

/** Any role that the user can become will do, as each request may choose its own. */
async function missingGrants(runSql: RunSql, needed: readonly NeededPrivileges[]): Promise<string[]> {
  const rows = await runSql<{ place: number; privilege: string; target: string; role: string }>(
    `with roles as (select oid from pg_roles where pg_has_role(session_user, oid, 'member'))
    select t.place, privilege, t.oid::regclass::text as target, quote_ident(session_user) as role
    from ${TABLES}, unnest(array['select', 'insert', 'update', 'delete']) privilege
    where not exists (select from roles where case privilege
      when 'delete' then has_table_privilege(roles.oid, t.oid, privilege)
      else has_any_column_privilege(roles.oid, t.oid, privilege) end)
    union all
    select t.place, 'usage', s.oid::regclass::text, quote_ident(session_user)
    from ${TABLES}
    join pg_depend d on d.refobjid = t.oid and d.classid = 'pg_class'::regclass and d.deptype = 'a'
    join pg_class s on s.oid = d.objid and s.relkind = 'S'
    where not exists (select from roles
      where case s.relkind when 'S' then has_sequence_privilege(roles.oid, s.oid, 'usage, update') end)`,
    Array(2).fill(jsonOf(needed.map(({ table }) => table))),
  );
  return needed.flatMap(({ privileges }, place) => {
    const own = rows.filter((row) => row.place === place);
    const lacking = own.filter(({ privilege }) => privileges.some((wanted) => wanted === privilege));
    const sequences = privileges.includes('insert') ? own.filter(({ privilege }) => privilege === 'usage') : [];
    const names = lacking.map(({ privilege }) => privilege).join(', ');
    return [
      ...lacking.slice(0, 1).map(({ target, role }) => `grant ${names} on ${target} to ${role}`),
      ...sequences.map(({ target, role }) => `grant usage on sequence ${target} to ${role}`),
    ];
  });
}

/** By the catalog, as an entity for an old table often says only `Date`, which the ORM takes for `timestamptz`. */
function zonelessColumns(runSql: RunSql, tables: readonly UsedTable[]): Promise<ZonelessColumn[]> {
  return runSql<ZonelessColumn>(
    `select t.place, a.attname::text as name, coalesce(pg_get_expr(d.adbin, d.adrelid), y.typdefault) as initial,
      exists (select from pg_trigger where tgrelid = t.oid and not tgisinternal) as triggered
    from ${TABLES}
    join pg_attribute a on a.attrelid = t.oid and a.attnum > 0 and not a.attisdropped
    join pg_type y on y.oid = a.atttypid and 'timestamp'::regtype in (y.oid, y.typbasetype)
    left join pg_attrdef d on d.adrelid = a.attrelid and d.adnum = a.attnum`,
    [jsonOf(tables)],
  );
}

/** Refuses the columns that MikroORM itself would write in one zone and read in another. */
async function checkLocalTimes(runSql: RunSql, tables: readonly UsedTable[], { em }: MikroORM): Promise<void> {
  const platform = em.getPlatform();
  if (!writesLocalTime(platform)) return;
  const zoneless = await zonelessColumns(runSql, tables);
  for (const [place, table] of tables.entries()) {
    for (const { fieldNames = [], columnTypes = [], runtimeType, customType } of table.metadata.props) {
      const isZoneless = zoneless.some((column) => column.place === place && column.name === fieldNames[0]);
      const column = `${nameOf(table)}.${fieldNames[0]}`;
      if (readsInAnotherZone(platform) && runtimeType === 'Date' && (isZoneless || columnTypes[0] === 'date'))
        throw new ConfigurationError(
          'MikroORM',
          `it would write ${column} in the zone of the process, and read it at ${platform.getTimezone()}`,
          'Remove `timezone`, and run the process with `TZ` set to the zone that the column is in',
        );
      if (isZoneless && runtimeType === 'string' && !customType && zoneOfOrm(platform) !== 'UTC')
        throw new ConfigurationError(
          'MikroORM',
          `it keeps times in the zone of the process, but would write ${column} in UTC, as its property is a string`,
          'Make the property a `Date`, or leave `forceUtcTimezone` on',
        );
    }
  }
}
