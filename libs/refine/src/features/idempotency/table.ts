import { EntitySchema } from '@mikro-orm/core';
import { LongText, OWN_COLUMNS, type OwnRow, RefineTextKey } from '../storage-api.js';

/** A key that has been used. It commits with the write that it stands for, or not at all. */
export interface UsedKey extends OwnRow {
  /** The hash of the caller and the key. */
  id: string;
  /** The hash of the request. */
  fingerprint: string;
  /** The answer as JSON text, which keeps the order of its keys. */
  answer: string;
  expiresAt: Date;
}

export const UsedKeyTable = new EntitySchema<UsedKey>({
  name: 'RefineIdempotencyKey',
  tableName: 'refine_idempotency_keys',
  properties: {
    id: { type: new RefineTextKey(), length: 64, primary: true },
    fingerprint: { type: 'string', length: 64 },
    answer: { type: LongText },
    expiresAt: { type: 'datetime', length: 3, index: true },
    ...OWN_COLUMNS,
  },
});
