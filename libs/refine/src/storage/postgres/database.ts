import { isPostgresPlatform } from '../../resource/platforms.js';
import type { Database } from '../database.js';
import { dialect } from './dialect.js';
import { failureIn, refusalIn, violationIn } from './failures.js';
import { isPool } from './pool/pool.js';

export const postgres: Database = {
  drivers: ['postgresql', 'pglite'],
  matches: isPostgresPlatform,
  dialect,
  violationIn,
  failureIn,
  refusalIn,
  poolSize: (client) => (isPool(client) ? client.options.max : undefined),
};
