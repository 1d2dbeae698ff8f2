import type { MikroORM } from '@mikro-orm/core';
import type { RunSql } from '../connections/connections.js';
import type { TlsDriver } from '../connections/tls-drivers.js';
import type { LiveConstraint } from '../schema/constraints.js';
import type { LiveColumn } from '../schema/live-columns.js';
import type { NeededPrivileges } from '../schema/privileges.js';
import type { UsedTable } from '../schema/used-tables.js';

/** What the boot asks of an SQL database. Each question takes a few statements, however many tables there are. */
export interface SqlServer {
  /** Nothing for a database in a file. */
  readonly tls: TlsDriver | undefined;
  readonly session: SessionSettings | undefined;
  /** Those of the tables that the database has. */
  existing(runSql: RunSql, tables: readonly UsedTable[]): Promise<UsedTable[]>;
  /** The columns of these existing tables. */
  columns(runSql: RunSql, tables: readonly UsedTable[]): Promise<LiveColumn[]>;
  /** Selects the `name` of each table and view, to suggest one for a table that is missing. */
  readonly tableNames: string;
  /** Those whose columns an error may not tell. */
  constraints(runSql: RunSql, tables: readonly UsedTable[]): Promise<LiveConstraint[]>;
  /** The statements that would grant what the connection's user lacks of these privileges. */
  missingGrants(runSql: RunSql, needed: readonly NeededPrivileges[]): Promise<string[]>;
  /** Stops the boot if a write to these existing tables could not be rolled back, or their values would be misread. */
  check(runSql: RunSql, tables: readonly UsedTable[], orm: MikroORM): Promise<void>;
}

/** A session's settings by name, and under `offsets` the seconds east of UTC that its zone has at some moments. */
export type SettingsRow = Record<string, string> & { zone: string; offsets: string };

/** A setting that the ORM takes for granted, and that a session lacks. */
export interface Correction {
  setting: string;
  value: string;
  sql: string;
  /** Whether a pooler that shares sessions loses it. */
  lostByPooler?: boolean;
}

export interface SessionSettings {
  /** Selects the `SettingsRow`. The moments are seconds since 1970. */
  select(moments: readonly number[]): string;
  /** For all but the zone. `columnTypes` are those of the entities. */
  corrections(row: SettingsRow, columnTypes: ReadonlySet<string>): Correction[];
  zoneCorrection(zone: string): Correction;
  /** Matches the types of the columns that hold a date and a time without their zone. */
  readonly zoneless: RegExp;
  /** Matches those whose stored values would read differently in another zone. */
  readonly converted: RegExp | undefined;
  /** The zoneless columns that the database may fill from its clock. It is asked only when the zones differ. */
  clockColumns(runSql: RunSql, tables: readonly UsedTable[], orm: MikroORM): Promise<string[]>;
}

/** An expression that gives the time in the session's zone. One that names a zone does not. */
export function readsClock(expression: string | null | undefined): boolean {
  return (
    /now\(|current_|localtime|_timestamp\(|sysdate|curdate/i.test(expression ?? '') &&
    !/utc|time ?zone\s*[('"]/i.test(expression!)
  );
}
