import { UniqueConstraintViolationException } from '@mikro-orm/core';
import type { Challenge, DeriveKeyFunction, Payload } from 'altcha-lib/types';
import { FieldError } from '../../contract/errors.js';
import { optionalPeer } from '../../contract/optional-peer.js';
import { FORMAT_VERSION, type Transactions } from '../storage-api.js';
import type { CaptchaOptions } from './options.js';
import { UsedChallengeTable } from './tables.js';

/** Instances' clocks differ, so a used challenge is remembered for this long after it has expired. */
const CLOCK_MARGIN_MS = 600_000;

/** Proof-of-work challenges in ALTCHA's format. Nothing is stored until one is solved. */
export class Captcha {
  private constructor(
    private readonly altcha: typeof import('altcha-lib'),
    private readonly keys: { deriveKey: DeriveKeyFunction; hmacSignatureSecret: string },
    private readonly options: CaptchaOptions,
    private readonly transactions: Transactions,
  ) {}

  static async open(options: CaptchaOptions, secret: string, transactions: Transactions): Promise<Captcha> {
    const [altcha, { deriveKey }] = await optionalPeer('altcha-lib', 'auth.login.captcha', () =>
      Promise.all([import('altcha-lib'), import('altcha-lib/algorithms/pbkdf2')]),
    );
    return new Captcha(altcha, { deriveKey, hmacSignatureSecret: secret }, options, transactions);
  }

  challenge(): Promise<Challenge> {
    const { cost = 5_000, expiresIn = 600 } = this.options;
    const expiresAt = new Date(Date.now() + expiresIn * 1000);
    return this.altcha.createChallenge({ ...this.keys, algorithm: 'PBKDF2/SHA-256', cost, expiresAt });
  }

  /** Uses up a solution, which is the widget's base64 payload. */
  async redeem(payload: string): Promise<void> {
    const solved = await this.#verified(payload);
    if (!solved) throw new FieldError('captcha', 'is wrong or has expired');
    const em = this.transactions.fork();
    const { nonce, expiresAt } = solved.parameters;
    try {
      await em.insert(UsedChallengeTable, {
        id: nonce,
        formatVersion: FORMAT_VERSION,
        expiresAt: new Date(expiresAt! * 1000),
      });
    } catch (error) {
      throw error instanceof UniqueConstraintViolationException ? new FieldError('captcha', 'has been used') : error;
    }
  }

  async forgetExpired(): Promise<void> {
    const longPast = new Date(Date.now() - CLOCK_MARGIN_MS);
    await this.transactions
      .fork()
      .nativeDelete(UsedChallengeTable, { expiresAt: { $lt: longPast } }, { filters: false });
  }

  async #verified(payload: string): Promise<Challenge | undefined> {
    try {
      const { challenge, solution } = JSON.parse(Buffer.from(payload, 'base64').toString()) as Payload;
      const { verified } = await this.altcha.verifySolution({ ...this.keys, challenge, solution });
      return verified ? challenge : undefined;
    } catch {
      // It is not a payload at all.
      return undefined;
    }
  }
}
