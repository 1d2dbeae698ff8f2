import type { MikroORM } from '@mikro-orm/core';
import { ConfigurationError } from '../../contract/errors.js';
import { groupBy } from '../../contract/values.js';
import type { RunSql } from '../connections/connections.js';
import { type LiveConstraint, namesIn } from '../schema/constraints.js';
import type { NeededPrivileges } from '../schema/privileges.js';
import { listed, nameOf, schemaOf, type UsedTable } from '../schema/used-tables.js';
import { readsClock, type SqlServer } from '../sql/server.js';
import type { Flavour } from './flavours.js';
import { checkServer } from './server.js';
import { mysqlTls } from './tls.js';

type Named = Pick<UsedTable, 'schema' | 'name'>;

/** What each row from the catalog has. */
interface Entry {
  db: string;
  name: string;
  isCurrent: number;
  foldsCase: number;
}

interface Table extends Entry {
  engine: string | null;
  transactions: string | null;
}

interface Column extends Entry {
  column: string;
  type: string;
  initial: string | null;
  extra: string;
}

interface Trigger extends Entry {
  body: string | null;
}

/** The table that a statement in a trigger writes, with its database if it names one. */
const WRITE =
  /\b(?:insert|replace|(?<!for\s+|key\s+)update|delete)\s+(?:(?:low_priority|high_priority|delayed|quick|ignore|into|from)\s+)*(?:(`[^`]+`|[\w$]+)\.)?(`[^`]+`|[\w$]+)/gi;
const TEXT_OR_COMMENT = /'(?:[^'\\]|\\.)*'|\/\*.*?\*\/|(?:--\s|#)[^\n]*/gs;

const SET_UTC = "set time_zone = '+00:00'";

export const serverFor = (flavour: Flavour): SqlServer => ({
  tls: mysqlTls,

  session: {
    select(moments) {
      const offsets = moments.map(
        (moment) => `timestampdiff(second, '1970-01-01', from_unixtime(${moment})) - ${moment}`,
      );
      return `select if(@@time_zone = 'SYSTEM', @@system_time_zone, @@time_zone) as zone,
        cast(concat_ws(',', ${offsets.join(', ')}) as char) as offsets`;
    },
    corrections: () => [],
    zoneCorrection: () => ({ setting: 'time_zone', value: '+00:00', sql: SET_UTC }),
    zoneless: /^datetime/i,
    converted: /^timestamp/i,
    clockColumns,
  },

  async existing(runSql, tables) {
    const found = await tablesNear(runSql, tables);
    return tables.filter((table) => found.some((entry) => describes(entry, table)));
  },

  async columns(runSql, tables) {
    const found = await catalog<Column>(runSql, 'columns', 'column_name as `column`, column_type as type', tables);
    return [...groupBy(found, ({ db, name }) => JSON.stringify([db, name])).values()].flatMap((columns) => {
      const table = tables.find((candidate) => describes(columns[0]!, candidate));
      return table
        ? columns.map(({ column, type }) => ({ table, name: column, type: String(type).toLowerCase() }))
        : [];
    });
  },

  tableNames: 'select table_name as name from information_schema.tables where table_schema = database()',
  constraints: (runSql, tables) => constraints(runSql, tables, flavour),
  missingGrants,

  async check(runSql, tables) {
    await checkServer(runSql, flavour);
    const written = tables.filter((table) => table.written);
    const unsafe = (await tablesNear(runSql, written)).filter(({ transactions }) => transactions === 'NO');
    if (unsafe.length === 0) return;
    const views = await catalog<Entry & { text: string }>(runSql, 'views', 'view_definition as text', written);
    const texts = views.filter((view) => written.some((table) => describes(view, table))).map(({ text }) => text);
    const reached = await withTriggerTargets(runSql, written);
    const used = unsafe.filter(
      (entry) =>
        reached.some((table) => describes(entry, table)) ||
        texts.some((text) => text.includes(`\`${entry.db}\`.\`${entry.name}\``)),
    );
    if (used.length === 0) return;
    throw new ConfigurationError(
      'MikroORM',
      `the engine of ${listed(used.map(({ name, engine }) => `${name} (${engine})`))} has no transactions, so a refused write or a dry run would be stored`,
      `Run \`alter table ${used[0]!.name} engine = InnoDB\`, or serve only its reads with \`operations\``,
    );
  },
});

/** An error tells only the name of a unique key or a check. */
async function constraints(runSql: RunSql, tables: readonly UsedTable[], flavour: Flavour): Promise<LiveConstraint[]> {
  type Found = Entry & { label: string; columns: string };
  const quoted = "concat('`', replace(column_name, '`', '``'), '`')";
  const key = `index_name as label, if(non_unique, null, coalesce(${quoted}, ${flavour.indexExpression})) as columns`;
  const check = 'constraint_name as label, check_clause as columns';
  const found = [
    ...(await catalog<Found>(runSql, 'statistics', key, tables)),
    ...(await catalog<Found>(runSql, flavour.checks, check, tables, ['constraint_schema', 'table_name'])),
  ].filter(({ columns }) => columns);
  return [...groupBy(found, ({ db, name, label }) => JSON.stringify([db, name, label])).values()].flatMap((parts) => {
    const { name: holder, label: name } = parts[0]!;
    const table = tables.find((candidate) => describes(parts[0]!, candidate));
    // MySQL puts a backslash before the quotes of a text.
    const columns = parts.flatMap((part) => namesIn(String(part.columns).replaceAll("\\'", "'")));
    return table ? { table, holder, name, columns } : [];
  });
}

/** The tables, and those that their triggers write, and so on. A user without the TRIGGER privilege sees no trigger's body. */
async function withTriggerTargets(runSql: RunSql, tables: readonly Named[]): Promise<Named[]> {
  const triggers = new Set(
    await catalog<Trigger>(runSql, 'triggers', 'action_statement as body', tables, [
      'event_object_schema',
      'event_object_table',
    ]),
  );
  const reached = [...tables];
  // The list grows while it is walked.
  for (const table of reached)
    for (const trigger of triggers) {
      if (!describes(trigger, table)) continue;
      triggers.delete(trigger);
      for (const [, schema = trigger.db, name] of (trigger.body ?? '').replace(TEXT_OR_COMMENT, ' ').matchAll(WRITE))
        reached.push({ schema: schema.replaceAll('`', ''), name: name!.replaceAll('`', '') });
    }
  return reached;
}

/** The catalog sums up the privileges that the user has in any way only for columns, which tells nothing of deletes. */
async function missingGrants(runSql: RunSql, needed: readonly NeededPrivileges[]): Promise<string[]> {
  const columns = await catalog<Entry & { privileges: string; user: string }>(
    runSql,
    'columns',
    'privileges as privileges, current_user() as user',
    needed.map(({ table }) => table),
  );
  return needed.flatMap(({ table, privileges }) => {
    const own = columns.filter((column) => describes(column, table));
    const lacking = privileges.filter(
      (name) => name !== 'delete' && !own.some((column) => column.privileges.includes(name)),
    );
    const user = own[0]?.user.replace(/^(.*)@(.*)$/, "'$1'@'$2'");
    return user && lacking.length > 0 ? `grant ${lacking.join(', ')} on ${nameOf(table)} to ${user}` : [];
  });
}

/** The rows of one of the catalog's tables, for the databases that hold `tables`. */
function catalog<T extends Entry>(
  runSql: RunSql,
  source: string,
  columns: string,
  tables: readonly Named[],
  [db, name]: [string, string] = ['table_schema', 'table_name'],
): Promise<T[]> {
  const others = [...new Set(tables.flatMap(({ schema }) => schema ?? []))];
  // The server opens every database unless it is given exactly one.
  const selects = ['database()', ...others.map(() => '?')].map(
    (schema) => `select ${db} as db, ${name} as name, ${db} = database() as isCurrent,
      @@lower_case_table_names as foldsCase, ${columns} from information_schema.${source} where ${db} = ${schema}`,
  );
  return runSql<T>(selects.join(' union all '), others);
}

function tablesNear(runSql: RunSql, tables: readonly Named[]): Promise<Table[]> {
  const transactions = '(select transactions from information_schema.engines e where e.engine = t.engine)';
  return catalog<Table>(runSql, 'tables t', `engine as engine, ${transactions} as transactions`, tables);
}

function describes(entry: Entry, { schema, name }: Named): boolean {
  const same = (left: string, right: string): boolean =>
    Number(entry.foldsCase) ? left.toLowerCase() === right.toLowerCase() : left === right;
  return same(entry.name, name) && (schema ? same(entry.db, schema) : Boolean(Number(entry.isCurrent)));
}

async function clockColumns(runSql: RunSql, tables: readonly UsedTable[], orm: MikroORM): Promise<string[]> {
  const mapped = [...orm.getMetadata()]
    .filter(({ tableName }) => tableName)
    .map((metadata) => ({ schema: schemaOf(orm, metadata), name: metadata.tableName }));
  const details = 'column_name as `column`, data_type as type, column_default as initial, extra as extra';
  const columns = await catalog<Column>(runSql, 'columns', details, mapped);
  const triggers = await catalog(runSql, 'triggers', '1', tables, ['event_object_schema', 'event_object_table']);
  const namesOf = (among: readonly Named[], passes: (column: Column, table: Named) => boolean): string[] =>
    among.flatMap((table) =>
      columns
        .filter((column) => describes(column, table) && passes(column, table))
        .map(({ column }) => `${nameOf(table)}.${column}`),
    );
  const filled = namesOf(
    tables,
    ({ type, initial, extra }, table) =>
      type === 'datetime' &&
      (readsClock(initial) || readsClock(extra) || triggers.some((trigger) => describes(trigger, table))),
  );
  // The server converts these to the session's zone, so those that the ORM has written would move if that changed.
  const converted = new Set(namesOf(filled.length > 0 ? mapped : tables, ({ type }) => type === 'timestamp'));
  if (converted.size === 0) return filled;
  throw new ConfigurationError(
    'MikroORM',
    `its sessions are not in UTC, so it would misread the TIMESTAMP in ${listed([...converted], 3)}`,
    `Run "${SET_UTC}" in its \`onCreateConnection\`, or set the server's default_time_zone. ` +
      "Values that MikroORM has written there then need `convert_tz(value, '+00:00', 'the old zone')` once",
  );
}
