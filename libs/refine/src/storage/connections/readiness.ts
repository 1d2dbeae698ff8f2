import { setTimeout as sleep } from 'node:timers/promises';
import type { Configuration, Connection, ConnectionOptions, MikroORM } from '@mikro-orm/core';
import { optionsOf } from '../../patches/orm-connection-options.js';
import { dialectOf } from '../databases.js';
import { nativeClientOf } from './connections.js';

type ConnectionClass = new (config: Configuration, options: ConnectionOptions) => Connection;

/** Tells whether the primary database answers, however busy the ORM's pool is. */
export class Readiness {
  /** A full pool keeps it waiting, and further probes must not queue up behind it. */
  #throughPool?: Promise<void>;

  constructor(private readonly orm: MikroORM) {}

  /** Rejects with the reason. If the pool has not answered after `patienceMs`, a new connection is asked too. */
  async check(patienceMs: number): Promise<void> {
    const connection = this.orm.em.getConnection('write');
    const pooled = (this.#throughPool ??= ping(connection).finally(() => (this.#throughPool = undefined)));
    if (await Promise.race([pooled.then(() => true), sleep(patienceMs, false, { ref: false })])) return;
    // A database that runs in this process can only be busy.
    if (dialectOf(this.orm.em)?.hasOneConnection(this.orm.em)) return;
    await Promise.any([pooled, this.#pingBeside(connection)]).catch(() => pooled);
  }

  async #pingBeside(connection: Connection): Promise<void> {
    const given = optionsOf(connection);
    const options = { ...given, driverOptions: given.driverOptions, pool: { min: 0, max: 1 } };
    const spare = new (connection.constructor as ConnectionClass)(this.orm.config, options);
    spare.setPlatform(connection.getPlatform());
    spare.setMetadata(this.orm.getMetadata());
    const pool = await nativeClientOf(connection);
    if (!pool) throw new Error('The pool belongs to the app, so there is no other connection to ask');
    await spare.connect({ skipOnConnect: true });
    try {
      await ping(spare);
    } finally {
      // The app may have given the ORM a client that both now share.
      if ((await nativeClientOf(spare)) !== pool) void spare.close().catch(() => undefined);
    }
  }
}

async function ping(connection: Connection): Promise<void> {
  // The ORM connects on first use, and until then reports a failure without asking.
  await connection.ensureConnection();
  const outcome = await connection.checkConnection();
  if (!outcome.ok) throw outcome.error ?? new Error(outcome.reason);
}
