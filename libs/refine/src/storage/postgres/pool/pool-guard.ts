import type { MikroORM } from '@mikro-orm/core';
import { currentRequest } from '../../../contract/log.js';
import { connectionsOf } from '../../../patches/orm-connection-options.js';
import { type Client, patchPool, type Pool } from '../../../patches/pg-pool.js';
import { changeDriverOptions, nativeClientOf } from '../../connections/connections.js';
import type { Session } from '../../limits/backend.js';
import { cancelThroughPooler } from './cancel-request.js';
import { isPool } from './pool.js';
import { Watchdog } from './watchdog.js';

const guarded = new WeakSet<Pool>();

/** Makes the ORM's PostgreSQL pools fail quickly in an outage, and recover from it. */
export class PoolGuard {
  /** The clients that each pool has lent. */
  readonly #checkedOut = new Map<Pool, ReadonlySet<Client>>();

  constructor(
    private readonly orm: MikroORM,
    private readonly timeoutMs = 3_000,
  ) {}

  /** The ORM makes its pool on first use, and another whenever it reconnects. */
  guardNewPools(): void {
    for (const connection of connectionsOf(this.orm))
      changeDriverOptions(this.orm, connection, (options: { onPoolCreated?: (pool: Pool) => unknown }) => {
        // A Kysely dialect of the app's own brings its own pool.
        if ('createDriver' in options) return options;
        const onPoolCreated = (pool: Pool): unknown => {
          this.#guard(pool);
          return options.onPoolCreated?.(pool);
        };
        return { ...options, onPoolCreated };
      });
  }

  /** For those that a provider has opened before the module could set the hook. */
  async guardOpenPools(): Promise<void> {
    for (const connection of connectionsOf(this.orm)) {
      const pool = await nativeClientOf(connection);
      if (isPool(pool)) this.#guard(pool);
    }
  }

  /** Finds out how the statements of a new session can be cancelled. */
  inspect(session: Session): Promise<void> {
    const clients = [...this.#checkedOut.values()].flatMap((ofPool) => [...ofPool]);
    return cancelThroughPooler(session, clients);
  }

  #guard(pool: Pool): void {
    if (guarded.has(pool)) return;
    guarded.add(pool);
    const { timeoutMs } = this;
    // A request waits only so long for a connection. The app's background work may queue as it always could.
    const checkedOut = patchPool(pool, { timeoutMs, applies: () => currentRequest() !== undefined });
    for (const other of this.#checkedOut.keys()) if (other.ending) this.#checkedOut.delete(other);
    this.#checkedOut.set(pool, checkedOut);
    if (timeoutMs > 0) new Watchdog(pool, checkedOut, timeoutMs).start();
  }
}
