import type { Connection, EntityMetadata, MikroORM } from '@mikro-orm/core';
import { ConfigurationError } from '../../contract/errors.js';
import { logger } from '../../contract/log.js';
import { connectionsOf } from '../../patches/orm-connection-options.js';
import { offsetAt, zoneOfOrm } from '../../resource/orm-zone.js';
import { isPostgresPlatform } from '../../resource/platforms.js';
import { explainFailure } from '../failures.js';
import { hasPooler, isPool } from '../postgres/pool/pool.js';
import { listed, type UsedTable } from '../schema/used-tables.js';
import { type Correction, readsClock, type SessionSettings, type SettingsRow } from '../sql/server.js';
import { addSessionHook, nativeClientOf, sqlRunnerOf } from './connections.js';

const QUARTER_SECONDS = 91 * 86_400;

/** One of Kysely's connections. */
interface Session {
  executeQuery(query: { sql: string; parameters: unknown[]; queryId: object }): Promise<{ rows: unknown[] }>;
}

/**
 * Gives the ORM's sessions the settings that it takes for granted, where the server's own would make it misread a value.
 * The app's queries share those sessions, so nothing is changed without need, and each change is logged.
 */
export class Sessions {
  readonly #zone: string;
  readonly #moments = [0, 1, 2, 3].map((quarter) => Math.floor(Date.now() / 1000) + quarter * QUARTER_SECONDS);
  readonly #columnTypes: ReadonlySet<string>;
  /** The settings that each session came with. */
  readonly #found = new WeakMap<Session, SettingsRow>();
  #corrected = new WeakMap<Session, readonly Correction[]>();
  readonly #changed = new Map<string, Correction>();
  /** While there are none, the zone of a session has no bearing on what is stored. */
  #clockColumns: readonly string[];
  #sawOtherZone = false;

  constructor(
    private readonly orm: MikroORM,
    private readonly settings: SessionSettings,
    tables: readonly UsedTable[],
  ) {
    this.#zone = zoneOfOrm(orm.em.getPlatform());
    const types = [...orm.getMetadata()].flatMap(({ props }) => props.flatMap(({ columnTypes }) => columnTypes ?? []));
    this.#columnTypes = new Set(types.map((type) => type.toLowerCase()));
    // The catalog can be asked only after the migrations, and the app may write before that.
    const isConverted = types.some((type) => settings.converted?.test(type));
    this.#clockColumns = isConverted ? [] : tables.flatMap(({ metadata }) => this.#mappedClockColumns(metadata));
  }

  /** Adds to the ORM's hooks, after the app's own. */
  configure(): void {
    const { config } = this.orm;
    // PGlite is one session, which is never reserved.
    const name = this.#isEmbedded() ? 'onCreateConnection' : 'onReserveConnection';
    addSessionHook<Session>(this.orm, name, (own) => {
      // The ORM resets every setting for this kind of context, and the app's hook may set any.
      const isReset = own !== undefined || config.get('sessionContext') === 'connection';
      return async (session, ...rest) => {
        if (own) await own(session, ...rest);
        const corrections = this.#corrected.get(session);
        if (!corrections) await this.#prepare(session);
        else if (isReset) for (const { sql } of corrections) await run(session, sql);
      };
    });
  }

  /** Learns from the catalog whether the zone matters, and stops the boot if a server's sessions are still not right. */
  async settle(tables: readonly UsedTable[]): Promise<void> {
    const [primary, ...replicas] = connectionsOf(this.orm) as [Connection, ...Connection[]];
    const rows = new Map([[primary, await this.#settingsOf(primary)]]);
    for (const replica of replicas) {
      try {
        rows.set(replica, await this.#settingsOf(replica));
      } catch (error) {
        // One that is down does not stop the boot. Its sessions are set up when it is back.
        if ((explainFailure(error, false) as { code?: string }).code !== 'unavailable') throw error;
      }
    }
    if (this.#sawOtherZone || [...rows.values()].some((row) => this.#hasOtherZone(row))) {
      const filled = await this.settings.clockColumns(sqlRunnerOf(primary), tables, this.orm);
      this.#clockColumns = [...new Set([...this.#clockColumns, ...filled])];
      this.#corrected = new WeakMap();
    }
    for (const [connection, row] of rows) {
      const corrections = this.#correctionsFor(row);
      if (this.#isEmbedded()) {
        for (const { sql } of corrections) await sqlRunnerOf(connection)(sql);
        continue;
      }
      const [left] = corrections.length > 0 ? this.#correctionsFor(await this.#settingsOf(connection)) : [];
      const lost = [...this.#changed.values()].find(({ lostByPooler }) => lostByPooler);
      if (left) throw refusal(left, 'The app has a Kysely dialect of its own, or used the ORM before the module could');
      if (lost && (await isBehindPooler(connection))) throw refusal(lost, 'A pooler would not keep it');
    }
  }

  async #prepare(session: Session): Promise<void> {
    let row = this.#found.get(session);
    if (!row) {
      [row] = (await run(session, this.settings.select(this.#moments))) as [SettingsRow];
      this.#found.set(session, row);
    }
    const corrected = this.#corrected;
    const corrections = this.#correctionsFor(row);
    for (const { sql } of corrections) await run(session, sql);
    corrected.set(session, corrections);
  }

  #correctionsFor(row: SettingsRow): Correction[] {
    const corrections = this.settings.corrections(row, this.#columnTypes);
    for (const correction of corrections) this.#announce(correction, 'as MikroORM would misread values otherwise');
    if (!this.#hasOtherZone(row)) return corrections;
    this.#sawOtherZone = true;
    if (this.#clockColumns.length === 0) return corrections;
    const correction = this.settings.zoneCorrection(this.#zone);
    const columns = listed(this.#clockColumns, 3);
    this.#announce(
      correction,
      `in place of ${row.zone}, as the database fills ${columns} from its clock and MikroORM reads that as ${this.#zone}`,
    );
    return [...corrections, correction];
  }

  #announce(correction: Correction, reason: string): void {
    const { setting, value } = correction;
    if (this.#changed.has(setting)) return;
    this.#changed.set(setting, correction);
    logger.warn(
      `The ORM's sessions get ${setting} = '${value}', ${reason}. This applies to your own queries too. Stored rows stay as they are.`,
    );
  }

  #hasOtherZone({ offsets }: SettingsRow): boolean {
    return offsets.split(',').some((seconds, index) => Number(seconds) !== offsetAt(this.#zone, this.#moments[index]!));
  }

  async #settingsOf(connection: Connection): Promise<SettingsRow> {
    return (await sqlRunnerOf(connection)<SettingsRow>(this.settings.select(this.#moments)))[0]!;
  }

  #mappedClockColumns({ props, tableName }: EntityMetadata): string[] {
    return props
      .filter(({ columnTypes }) => this.settings.zoneless.test(columnTypes?.[0] ?? ''))
      .filter(({ version, defaultRaw }) => version || readsClock(defaultRaw))
      .map(({ fieldNames }) => `${tableName}.${fieldNames[0]}`);
  }

  #isEmbedded(): boolean {
    const platform = this.orm.em.getPlatform();
    return isPostgresPlatform(platform) && !platform.supportsConnectionSessionContext();
  }
}

async function run(session: Session, sql: string): Promise<unknown[]> {
  return (await session.executeQuery({ sql, parameters: [], queryId: {} })).rows;
}

async function isBehindPooler(connection: Connection): Promise<boolean> {
  const pool = await nativeClientOf(connection);
  return isPool(pool) && hasPooler(pool);
}

function refusal({ setting, value }: Correction, obstacle: string): ConfigurationError {
  return new ConfigurationError(
    'MikroORM',
    `its sessions need ${setting} = '${value}' to read values rightly, and the module cannot set that. ${obstacle}`,
    "Set it on the server, or for the app's user or database",
  );
}
