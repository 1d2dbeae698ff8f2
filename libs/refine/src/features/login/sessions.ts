import { createHash, randomBytes } from 'node:crypto';
import type { RefineUser } from '../../contract/rule.js';
import { FORMAT_VERSION, readable, type Transactions } from '../storage-api.js';
import { type Session, SessionTable } from './tables.js';

const hashOf = (text: string): string => createHash('sha256').update(text).digest('hex');
const randomText = (): string => randomBytes(32).toString('base64url');
const familyOf = (token: string): string => token.split('.', 1)[0]!;

/**
 * A refresh token is `family.secret`, and a family is one row that holds the hash of its newest token. Rotating is a
 * single compare-and-set and ending is a single delete, so no race leaves two good tokens or revives a family.
 */
export class Sessions {
  constructor(
    private readonly transactions: Transactions,
    private readonly idleSeconds: number,
    /** How long after sign-in a session ends, however often it is used. */
    private readonly longestSeconds: number | undefined,
  ) {}

  endOf(signedInAt: Date): Date | undefined {
    return this.longestSeconds === undefined ? undefined : new Date(signedInAt.getTime() + this.longestSeconds * 1000);
  }

  /** Returns the first refresh token. */
  async start(claims: RefineUser, signedInAt: Date): Promise<string> {
    const em = this.transactions.fork();
    const token = `${randomText()}.${randomText()}`;
    await em.insert(SessionTable, {
      id: hashOf(familyOf(token)),
      formatVersion: FORMAT_VERSION,
      signedInAt,
      ...this.#stateOf(token, claims),
    });
    return token;
  }

  /** The session of a token that is still good. One that has been used before ends its family. */
  async find(token: string): Promise<Session | undefined> {
    const session = await this.transactions
      .fork()
      .findOne(
        SessionTable,
        { id: hashOf(familyOf(token)) },
        { filters: false, connectionType: 'write', cache: false },
      );
    if (!session) return undefined;
    const { tokenHash, expiresAt, signedInAt } = readable(session, SessionTable);
    const now = new Date();
    if (tokenHash === hashOf(token) && expiresAt > now && (this.endOf(signedInAt) ?? expiresAt) > now) return session;
    await this.end(token);
    return undefined;
  }

  /** Returns the next token, or nothing if another request has used this one in the meantime. */
  async rotate(token: string, claims: RefineUser): Promise<string | undefined> {
    const family = familyOf(token);
    const next = `${family}.${randomText()}`;
    const changed = await this.transactions
      .fork()
      .nativeUpdate(SessionTable, { id: hashOf(family), tokenHash: hashOf(token) }, this.#stateOf(next, claims), {
        filters: false,
      });
    if (changed > 0) return next;
    await this.end(token);
    return undefined;
  }

  async end(token: string): Promise<void> {
    await this.transactions.fork().nativeDelete(SessionTable, { id: hashOf(familyOf(token)) }, { filters: false });
  }

  async deleteExpired(): Promise<void> {
    await this.transactions.fork().nativeDelete(SessionTable, { expiresAt: { $lt: new Date() } }, { filters: false });
  }

  #stateOf(token: string, claims: RefineUser): Pick<Session, 'tokenHash' | 'subject' | 'claims' | 'expiresAt'> {
    const expiresAt = new Date(Date.now() + this.idleSeconds * 1000);
    return { tokenHash: hashOf(token), subject: String(claims.sub), claims, expiresAt };
  }
}
