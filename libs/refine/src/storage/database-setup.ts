import type { MikroORM } from '@mikro-orm/core';
import { ConfigurationError } from '../contract/errors.js';
import type { Resource } from '../contract/resource.js';
import { isPostgresPlatform } from '../resource/platforms.js';
import { nativeClientOf, sqlRunnerOf } from './connections/connections.js';
import { Sessions } from './connections/sessions.js';
import { explainTlsFailure } from './connections/tls-failures.js';
import { Tls } from './connections/tls.js';
import type { PoolShares } from './limits/pool-shares.js';
import { trackReservations } from './limits/reservations.js';
import { checkCollections, checkReadPreference, checkTls } from './mongodb/database-checks.js';
import { isMongo } from './mongodb/driver.js';
import { PoolGuard } from './postgres/pool/pool-guard.js';
import { adoptLiveColumns } from './schema/live-columns.js';
import { isMissingDatabase, missingDatabase, requireTables } from './schema/missing-tables.js';
import { missingPrivileges, neededPrivileges } from './schema/privileges.js';
import { type UsedTable, usedTables } from './schema/used-tables.js';
import { databaseOf, dialectOf } from './databases.js';
import { rememberConstraints } from './schema/constraints.js';
import { requireColumns } from './schema/missing-columns.js';
import type { SqlServer } from './sql/server.js';

/** Sets up the ORM's connections before their first use, and checks the database once the app has migrated it. */
export class DatabaseSetup {
  readonly #server: SqlServer | undefined;
  readonly #pools: PoolGuard | undefined;
  #tls?: Tls;
  #sessions?: Sessions;

  constructor(
    private readonly orm: MikroORM,
    private readonly resources: readonly Resource[],
    timeoutMs?: number,
    private readonly shares?: PoolShares,
  ) {
    this.#server = dialectOf(orm.em)?.server;
    const platform = orm.em.getPlatform();
    // PGlite has no pool.
    if (isPostgresPlatform(platform) && platform.supportsConnectionSessionContext())
      this.#pools = new PoolGuard(orm, timeoutMs);
  }

  /** It opens none of the ORM's connections, as an app that only prints its OpenAPI document has no database. */
  async configure(): Promise<void> {
    const { orm } = this;
    if (isMongo(orm.em)) return checkTls(orm);
    this.#pools?.guardNewPools();
    const { session, tls } = this.#server ?? {};
    this.#sessions = session && new Sessions(orm, session, usedTables(orm, this.resources));
    this.#sessions?.configure();
    if (dialectOf(orm.em)?.interrupts(orm.em)) trackReservations(orm, this.#pools?.inspect.bind(this.#pools));
    this.#tls = tls && new Tls(orm, tls);
    await this.#tls?.configure();
  }

  /**
   * An app that `serves` nothing is a script, which may be the very one that creates the database and its tables.
   * Tells whether it found a database with tables to serve.
   */
  async check(serves: boolean): Promise<boolean> {
    const { orm } = this;
    const tables = usedTables(orm, this.resources);
    if (orm.config.get('disableTransactions') && tables.length > 0)
      throw new ConfigurationError(
        'MikroORM',
        'it has `disableTransactions`, so a refused write or a dry run would be stored',
        'Remove that option. Your own code can still have `em.fork({ disableTransactions: true })`',
      );
    try {
      // Left to itself, the ORM would now create a database whose name is mistyped.
      if (serves && this.#tls && tables.length > 0 && orm.config.get('ensureDatabase') === true)
        await orm.em.getConnection('write').connect({ skipOnConnect: true });
      await this.#tls?.verify();
      if (tables.length === 0) return false;
      await this.#pools?.guardOpenPools();
      await this.#sharePool();
      if (this.#server) await this.#checkSql(this.#server, tables, serves);
      else if (isMongo(orm.em)) {
        checkReadPreference(orm, tables);
        if (serves) await checkCollections(orm, tables);
      }
      return true;
    } catch (error) {
      if (!isMissingDatabase(error)) throw explainTlsFailure(error);
      if (serves) throw missingDatabase(orm);
      return false;
    }
  }

  async #sharePool(): Promise<void> {
    const { em } = this.orm;
    const pool = await nativeClientOf(em.getConnection('write'));
    const size = pool ? databaseOf(em)?.poolSize?.(pool) : undefined;
    if (size) this.shares?.resize(size);
  }

  async #checkSql(server: SqlServer, tables: readonly UsedTable[], serves: boolean): Promise<void> {
    // A replica may not have the latest migration yet.
    const runSql = sqlRunnerOf(this.orm.em.getConnection('write'));
    const existing = await server.existing(runSql, tables);
    if (serves) await requireTables(this.orm, tables, existing, () => runSql(server.tableNames));
    // It comes first, as the catalog of a server that is not supported may lack what the rest asks for.
    await server.check(runSql, existing, this.orm);
    const columns = await server.columns(runSql, existing);
    if (serves) await requireColumns(this.orm, runSql, existing, columns);
    adoptLiveColumns(this.orm, this.resources, columns);
    const written = existing.filter((table) => table.written);
    if (written.length > 0) rememberConstraints(this.orm, await server.constraints(runSql, written));
    const needed = serves ? neededPrivileges(this.orm, this.resources, existing) : [];
    const grants = needed.length > 0 ? await server.missingGrants(runSql, needed) : [];
    if (grants.length > 0) throw missingPrivileges(grants);
    await this.#sessions?.settle(existing);
  }
}
