import { isPostgresPlatform } from '../../resource/platforms.js';
import type { Database } from '../database.js';
import { dialect } from './dialect.js';
import { failureIn, refusalIn, violationIn } from './failures.js';

export const postgres: Database = {
  drivers: ['postgresql', 'pglite'],
  matches: isPostgresPlatform,
  dialect,
  violationIn,
  failureIn,
  refusalIn,
};
