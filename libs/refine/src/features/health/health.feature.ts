import { unavailable } from '../../contract/errors.js';
import { flagOr, milliseconds, optionsOf } from '../../contract/option-schema.js';
import type { Feature } from '../feature.js';
import type { Page } from '../http-api.js';
import { Readiness } from '../storage-api.js';

/** The longest that a probe waits for the pool alone. */
const PATIENCE_MS = 200;

/** The module's option `health`. */
export interface HealthOptions {
  /** How long `/readyz` waits for the database. 900 by default, as probes commonly give up after a second. */
  timeoutMs?: number;
}

/** What the health feature adds to the module's options. */
export interface HealthFeatureOptions {
  /** Serves `/healthz` and `/readyz`. */
  health?: HealthOptions | boolean;
}

/** Serves `/healthz` and `/readyz`. They need no token, so they tell nothing but a status. */
export const healthFeature: Feature<HealthFeatureOptions> = {
  options: { health: flagOr(optionsOf<HealthOptions>({ timeoutMs: milliseconds })) },

  setup({ options: { health }, pipeline, http: { pages, server } }) {
    if (!health) return;
    const { timeoutMs = 900 } = health === true ? {} : health;
    const { orm } = pipeline.storage.transactions;
    const readiness = orm && new Readiness(orm);
    const startedAt = new Date().toISOString();
    // Probes that come together share one ping, so that a flood of them cannot fill the pool.
    let pinging: Promise<void> | undefined;

    pages.get('/healthz', () => pageOf({ status: 'ok', startedAt }));
    pages.get('/readyz', async () => {
      if (server.shutdown.begun) throw unavailable('The server is stopping');
      if (readiness) await (pinging ??= ping(readiness, timeoutMs).finally(() => (pinging = undefined)));
      return pageOf({ status: 'ok' });
    });
  },
};

function pageOf(body: object): Page {
  return {
    type: 'application/json; charset=utf-8',
    body: JSON.stringify(body),
    headers: { 'Cache-Control': 'no-store' },
  };
}

async function ping(readiness: Readiness, timeoutMs: number): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise((_resolve, reject) => {
    timer = setTimeout(() => reject(new Error(`The database did not answer in ${timeoutMs} ms`)), timeoutMs);
  });
  try {
    await Promise.race([readiness.check(Math.min(PATIENCE_MS, timeoutMs / 4)), timeout]);
  } catch (cause) {
    throw unavailable('The database is not available', cause);
  } finally {
    clearTimeout(timer);
  }
}
