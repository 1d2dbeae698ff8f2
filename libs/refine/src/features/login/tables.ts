import { EntitySchema } from '@mikro-orm/core';
import type { RefineUser } from '../../contract/rule.js';
import { OWN_COLUMNS, type OwnRow, RefineTextKey } from '../storage-api.js';

/** One sign-in, and so one family of refresh tokens. */
export interface Session extends OwnRow {
  /** The hash of the part that every token of the family shares. */
  id: string;
  /** The hash of the only token that is still good. */
  tokenHash: string;
  subject: string;
  claims: RefineUser;
  signedInAt: Date;
  expiresAt: Date;
}

export interface UsedChallenge extends OwnRow {
  id: string;
  expiresAt: Date;
}

export const SessionTable = new EntitySchema<Session>({
  name: 'RefineSession',
  tableName: 'refine_sessions',
  properties: {
    id: { type: new RefineTextKey(), length: 64, primary: true },
    ...OWN_COLUMNS,
    tokenHash: { type: 'string', length: 64 },
    subject: { type: 'string', index: true },
    claims: { type: 'json' },
    signedInAt: { type: 'datetime', length: 3 },
    expiresAt: { type: 'datetime', index: true },
  },
});

export const UsedChallengeTable = new EntitySchema<UsedChallenge>({
  name: 'RefineUsedChallenge',
  tableName: 'refine_used_challenges',
  properties: {
    id: { type: new RefineTextKey(), length: 64, primary: true },
    ...OWN_COLUMNS,
    expiresAt: { type: 'datetime', index: true },
  },
});
