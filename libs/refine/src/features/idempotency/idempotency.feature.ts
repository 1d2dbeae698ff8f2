import { ConfigurationError } from '../../contract/errors.js';
import { flagOr, optionsOf, positiveNumber } from '../../contract/option-schema.js';
import type { Invocation } from '../core-api.js';
import type { Feature } from '../feature.js';
import type { ParameterDoc } from '../http-api.js';
import { requireOwnTables } from '../storage-api.js';
import { IdempotentWrites, LONGEST_KEY } from './idempotent-writes.js';
import { UsedKeyTable } from './table.js';

/** The module's option `idempotency`. */
export interface IdempotencyOptions {
  /** How many seconds a key is kept. A day by default. */
  ttl?: number;
}

/** What the idempotency feature adds to the module's options. */
export interface IdempotencyFeatureOptions {
  /** Honours `Idempotency-Key` on writes. */
  idempotency?: IdempotencyOptions | boolean;
}

const HEADER: ParameterDoc = {
  name: 'Idempotency-Key',
  in: 'header',
  description: 'A request that repeats it gets the first answer, and changes nothing.',
  schema: { type: 'string', minLength: 1, maxLength: LONGEST_KEY },
};

/** Answers a write that repeats an idempotency key as it was answered the first time. */
export const idempotencyFeature: Feature<IdempotencyFeatureOptions> = {
  options: {
    idempotency: flagOr(optionsOf<IdempotencyOptions>({ ttl: positiveNumber('a positive number of seconds') })),
  },
  tables: [UsedKeyTable],
  advertise: ({ idempotency }) => ({ idempotency: Boolean(idempotency) }),

  setup({ options: { idempotency }, pipeline, executor, scheduler, http }) {
    if (!idempotency) return;
    const { ttl = 24 * 60 * 60 } = idempotency === true ? {} : idempotency;
    if (ttl === Infinity) throw new ConfigurationError('idempotency.ttl', 'it is Infinity', 'Give it in seconds');
    requireOwnTables(pipeline.storage.transactions.orm, 'idempotency', UsedKeyTable);
    const writes = new IdempotentWrites(pipeline, ttl);
    const cleanUp = scheduler.add({
      name: 'Deleting expired idempotency keys',
      everyMs: 3_600_000,
      run: () => writes.deleteExpired(),
    });

    executor.intercept(async (invocation, next) => {
      if (!pipeline.storage.transactions.active) await cleanUp.runIfDue();
      return writes.runOnce(invocation, next);
    }, hasKey);

    http.openApi.amend((doc, { route }) => {
      const method = doc.at?.method ?? route.method;
      const takesKey = method !== 'GET' && method !== 'OPTIONS' && !route.anonymous && !route.repeatable;
      return takesKey ? { ...doc, parameters: [...(doc.parameters ?? []), HEADER] } : doc;
    });
  },
};

/** Signing in is left out, as its answers hold tokens. */
function hasKey({ writes, nested, metadata }: Invocation): boolean {
  return writes && !nested && metadata.idempotencyKey !== undefined && !metadata.signsIn;
}
