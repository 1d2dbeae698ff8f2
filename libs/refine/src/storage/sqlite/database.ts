import { type Database, usesDriver } from '../database.js';
import { dialect } from './dialect.js';
import { failureIn, refusalIn, violationIn } from './failures.js';

export const sqlite: Database = {
  drivers: ['libsql'],
  matches: (platform) => usesDriver(platform, 'LibSqlDriver'),
  dialect,
  violationIn,
  failureIn,
  refusalIn,
};
