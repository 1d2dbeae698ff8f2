import type { MikroORM } from '@mikro-orm/core';
import { Inject, Injectable } from '@nestjs/common';
import { demandMilliseconds, unavailable } from '../../contract/errors.js';
import { REFINE_OPTIONS, type ModuleOptions } from '../../contract/options.js';
import { type Page, Pages } from '../../transports/http/pages.js';
import { Server } from '../../transports/http/server.js';
import { Transactions } from '../../storage/transactions.js';

/** Serves `/healthz` and `/readyz` when `health` is set. They need no token, so they tell nothing but a status. */
@Injectable()
export class HealthFeature {
  readonly #startedAt = new Date().toISOString();
  /** Probes that come together share one question, so that a flood of them cannot fill the pool. */
  #asking?: Promise<void>;

  constructor(
    @Inject(REFINE_OPTIONS) { health }: ModuleOptions,
    @Inject(Pages) pages: Pages,
    @Inject(Server) { shutdown }: Server,
    @Inject(Transactions) { orm }: Transactions,
  ) {
    if (!health) return;
    const timeoutMs = demandMilliseconds('health.timeoutMs', (health === true ? undefined : health.timeoutMs) ?? 900);
    pages.get('/healthz', () => pageOf({ status: 'ok', startedAt: this.#startedAt }));
    pages.get('/readyz', async () => {
      if (shutdown.begun) throw unavailable('The server is stopping');
      if (orm) await (this.#asking ??= ask(orm, timeoutMs).finally(() => (this.#asking = undefined)));
      return pageOf({ status: 'ok' });
    });
  }
}

function pageOf(body: object): Page {
  return {
    type: 'application/json; charset=utf-8',
    body: JSON.stringify(body),
    headers: { 'Cache-Control': 'no-store' },
  };
}

async function ask(orm: MikroORM, timeoutMs: number): Promise<void> {
  const connection = orm.em.getConnection('write');
  const check = async (): Promise<void> => {
    // The ORM connects on first use, and until then reports a failure without asking.
    await connection.ensureConnection();
    const outcome = await connection.checkConnection();
    if (!outcome.ok) throw outcome.error ?? new Error(outcome.reason);
  };
  let timer: NodeJS.Timeout | undefined;
  const silence = new Promise((_resolve, reject) => {
    timer = setTimeout(() => reject(new Error(`The database did not answer in ${timeoutMs} ms`)), timeoutMs);
  });
  try {
    await Promise.race([check(), silence]);
  } catch (cause) {
    throw unavailable('The database is not available', cause);
  } finally {
    clearTimeout(timer);
  }
}
