import { type Database, usesDriver } from '../database.js';
import { dialect } from './dialect.js';
import { failureIn, violationIn } from './failures.js';

export const mariadb: Database = {
  drivers: ['mariadb'],
  matches: (platform) => usesDriver(platform, 'MariaDbDriver'),
  dialect,
  violationIn,
  failureIn,
};
