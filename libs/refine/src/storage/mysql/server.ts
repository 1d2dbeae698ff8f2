import { type EntityManager, type EntityMetadata, EventType } from '@mikro-orm/core';
import { ConfigurationError } from '../../contract/errors.js';
import type { Field } from '../../contract/resource.js';
import { toArray } from '../../contract/values.js';
import type { Ask } from '../connections/connections.js';
import type { Breach, Failure, SqlDialect } from '../sql/dialect.js';
import { sharedObstacle } from '../sql/common-dialect.js';
import { type Flavour, MARIADB, MYSQL } from './flavours.js';

interface MariaDbError {
  errno?: number;
  sqlState?: string;
  sqlMessage?: string;
  sql?: string;
}

interface Settings {
  version: string;
  mode: string;
  commits: number;
}

const BREACHES: Record<number, [Breach['kind'], names: RegExp]> = {
  1062: ['unique', /for key '([^']*)'$/],
  1451: ['reference', /^$/],
  1452: ['reference', /FOREIGN KEY \((.*?)\)/],
  1048: ['required', /'(.*?)'/],
  1364: ['required', /'(.*?)'/],
  4025: ['check', /CONSTRAINT `(.*?)`/],
  // A value that its column cannot hold.
  1264: ['capacity', /column '(.*?)'/],
  1406: ['capacity', /column '(.*?)'/],
  1366: ['capacity', /`([^`]*)` at row \d+$/],
  1292: ['capacity', /`([^`]*)` at row \d+$/],
};

const FAILURES: Record<Failure, readonly number[]> = {
  conflict: [1020, 1205, 1213],
  // Too many connections for the user, a read-only server and a full disk.
  outage: [1226, 1290, 1836, 1021, 1114],
  timeout: [1969],
  pattern: [1139],
  // Text outside the column's character set, a value that is too large, and a trigger's refusal.
  value: [1267, 1270, 1271, 1265, 1367, 1690, 1118, 1153, 1644],
  complexity: [1116, 1436, 1473],
};

export function breachIn(error: Error): Breach | undefined {
  const { errno = 0, sqlMessage = '', sql = '' } = error as MariaDbError;
  const [kind, pattern] = (sqlMessage && BREACHES[errno]) || [];
  if (!kind) return undefined;
  const table = /^(?:insert into|update|delete from) (?:`[^`]*`\.)?`([^`]*)`/.exec(sql)?.[1] ?? '';
  const names = pattern!.exec(sqlMessage)?.[1] ?? '';
  return {
    kind,
    table,
    columns(metadata) {
      if (kind === 'unique') return columnsOfIndex(metadata, names);
      return kind === 'reference'
        ? names.split(/[`, ]+/)
        : // The check that a column is JSON is named `table.column`.
          [names, names.replace(/_check\d*$/, '').replace(`${table}_`, ''), names.replace(`${table}.`, '')];
    },
    values: /^Duplicate entry '(.*)' for key/s.exec(sqlMessage)?.[1],
  };
}

/** The server tells only an index's name: one that the mapping gives, or else one that the ORM made of the columns. */
function columnsOfIndex(metadata: EntityMetadata, index: string): string[] {
  const columnsOf = (properties: readonly string[]): string[] =>
    properties.flatMap((property) => metadata.properties[property as never]?.fieldNames ?? []);
  if (index === 'PRIMARY') return columnsOf(metadata.primaryKeys);
  const keys = [
    ...metadata.props.flatMap(({ name, unique }) => (unique ? { name: unique, columns: columnsOf([name]) } : [])),
    ...metadata.uniques.map(({ name, properties }) => ({ name, columns: columnsOf(toArray(properties) as string[]) })),
  ];
  // The ORM ends a name that is too long with a hash.
  const start = index.length === 64 ? index.slice(0, 50) : index;
  const key =
    keys.find(({ name }) => name === index) ??
    keys.find(({ columns }) => `${metadata.tableName}_${columns.join('_')}_unique`.startsWith(start));
  return key?.columns ?? [index];
}

export function failureIn(error: Error): Failure | undefined {
  const { errno = 0, sqlMessage } = error as MariaDbError;
  if (sqlMessage === undefined) return undefined;
  return (Object.keys(FAILURES) as Failure[]).find((failure) => FAILURES[failure].includes(errno));
}

export function obstacle(field: Field): ReturnType<SqlDialect['obstacle']> {
  const { primary, mapping } = field;
  if (primary && mapping?.defaultRaw && mapping.default === undefined && !mapping.autoincrement && !mapping.onCreate)
    return ['MikroORM cannot read back a key that the server makes from a default', 'Make it in `onCreate`'];
  return sharedObstacle(field);
}

/** The ORM's driver tells of no released savepoint, so what waits for the commit inside one would never run. */
export function announceSavepoints(em: EntityManager): void {
  const connection = em.getConnection();
  const commit = connection.commit.bind(connection);
  connection.commit = async (transaction: { isRolledBack?: boolean }, events, ...rest): Promise<void> => {
    if (transaction.isRolledBack || !('savepointName' in transaction)) return commit(transaction, events, ...rest);
    await commit(transaction, undefined, ...rest);
    await events?.dispatchEvent(EventType.afterTransactionCommit, transaction);
  };
}

/** With a space before the time, `new Date` takes the year 0001 for 2001. */
export function readEarlyYears(em: EntityManager): void {
  const platform = em.getPlatform();
  const parseDate = platform.parseDate.bind(platform);
  platform.parseDate = (value): Date =>
    parseDate(typeof value === 'string' ? value.replace(/^(00\d\d-\d\d-\d\d) /, '$1T') : value);
}

function refuse(problem: string, fix: string): never {
  throw new ConfigurationError('MikroORM', problem, fix);
}

export function checkZone(em: EntityManager): void {
  if (!/^(Z|[+-]00:?00)$/.test(em.getPlatform().getTimezone() ?? ''))
    refuse('it would keep times in another zone than UTC', 'Leave `forceUtcTimezone` on, and `timezone` unset');
}

export async function checkServer(ask: Ask, flavour: Flavour): Promise<void> {
  const [settings] = await ask<Settings>(
    'select version() as version, @@sql_mode as mode, @@autocommit + 0 as commits',
  );
  const { version, mode, commits } = settings!;
  const [major = 0, minor = 0] = version.split('.').map(Number);
  const actual = version.includes('MariaDB') ? MARIADB : MYSQL;
  if (actual !== flavour)
    refuse(`its driver is ${flavour.name}'s, but the server is ${actual.name}`, `Use @mikro-orm/${actual.driver}`);
  const [oldestMajor, oldestMinor] = flavour.oldestVersion;
  if ((major - oldestMajor || minor - oldestMinor) < 0)
    refuse(
      `the server's version is ${version}, which is not supported`,
      `Use ${flavour.name} ${oldestMajor}.${oldestMinor} or later`,
    );
  if (!/STRICT_(TRANS|ALL)_TABLES/.test(mode))
    refuse('the server would cut values short in silence', 'Add STRICT_TRANS_TABLES to its sql_mode');
  if (!Number(commits))
    refuse('outside a transaction it would read old rows, and never commit', "Switch on the server's autocommit");
  const [unsafe] = /NO_BACKSLASH_ESCAPES|EMPTY_STRING_IS_NULL|ORACLE/.exec(mode) ?? [];
  if (unsafe) refuse('the server would misread the text that it is sent', `Remove ${unsafe} from its sql_mode`);
}
