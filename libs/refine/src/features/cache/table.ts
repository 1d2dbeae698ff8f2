import { EntitySchema } from '@mikro-orm/core';
import { OWN_COLUMNS, type OwnRow, RefineTextKey } from '../storage-api.js';

/** The one row by which an instance that cannot reach Redis tells the others not to trust the cache. */
export interface OutageNotice extends OwnRow {
  id: string;
  /** Random, and new with each notice. */
  token: string;
  postedAt: Date;
}

export const OutageNoticeTable = new EntitySchema<OutageNotice>({
  name: 'RefineCacheOutage',
  tableName: 'refine_cache_outages',
  properties: {
    id: { type: new RefineTextKey(), length: 16, primary: true },
    token: { type: 'string', length: 36 },
    postedAt: { type: 'datetime', length: 3 },
    ...OWN_COLUMNS,
  },
});
