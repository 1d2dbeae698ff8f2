import { isMongoPlatform } from '../../resource/platforms.js';
import type { Database } from '../database.js';
import { fillMissingLists, skipInverseLists } from './collections.js';
import { failureIn, violationIn } from './failures.js';
import { emulatedKeys } from './foreign-keys.js';

export const mongodb: Database = {
  drivers: ['mongodb'],
  matches: isMongoPlatform,
  violationIn,
  failureIn,
  emulatedKeys,
  poolSize: (client: { options?: { maxPoolSize?: number } }) => client.options?.maxPoolSize,
  beforeRemove: skipInverseLists,
  beforePopulate: fillMissingLists,
};
