import { createHmac, createPrivateKey, createSecretKey, KeyObject } from 'node:crypto';
import { ConfigurationError } from '../../contract/errors.js';
import type { JwtOptions } from '../../contract/options.js';
import type { RefineUser } from '../../contract/rule.js';
import { toArray } from '../../contract/values.js';
import { decodeJwt, signJwt, type TokenVerifier } from '../core-api.js';

type SignOptions = NonNullable<JwtOptions['signOptions']>;

const DEFAULT_SECONDS = 900;

/** Makes access tokens that the module's own verifier accepts. */
export class TokenSigner {
  readonly #key: KeyObject;
  readonly #settings: SignOptions;

  constructor(
    { secret, privateKey, signOptions, verifyOptions }: JwtOptions,
    private readonly verifier: TokenVerifier,
    expiresIn: number | undefined,
  ) {
    this.#key = secret ? secretKeyOf(secret) : privateKeyOf(privateKey);
    const [issuer] = toArray(verifyOptions?.issuer);
    const audience = toArray(verifyOptions?.audience).find((name) => typeof name === 'string');
    this.#settings = {
      ...(issuer && { issuer }),
      ...(audience && { audience }),
      ...signOptions,
      algorithm: signOptions?.algorithm ?? verifier.algorithms[0],
      expiresIn: expiresIn ?? signOptions?.expiresIn ?? DEFAULT_SECONDS,
    };
  }

  /** The token lasts no longer than until `end`. */
  sign(claims: RefineUser, end?: Date): { token: string; expiresIn: number } {
    // The options decide these, even where the app's user has a property of that name.
    const { aud: _aud, exp: _exp, iat: _iat, ...own } = claims;
    if (this.#settings.issuer) delete own.iss;
    const now = Math.floor(Date.now() / 1000);
    const signFor = (expiresIn: SignOptions['expiresIn']): string =>
      signJwt({ ...own, iat: now }, this.#key, { ...this.#settings, expiresIn });
    const token = signFor(this.#settings.expiresIn);
    const usual = decodeJwt<{ exp: number }>(token).exp - now;
    const left = end ? Math.floor(end.getTime() / 1000) - now : Infinity;
    return usual <= left ? { token, expiresIn: usual } : { token: signFor(left), expiresIn: left };
  }

  /** Stops the boot if nobody could use a token of ours. */
  async prove(): Promise<void> {
    try {
      await this.verifier.verify(this.sign({ sub: 'probe' }).token);
    } catch (error) {
      throw new ConfigurationError(
        'auth.jwt',
        `a token that \`auth.login\` signs would not be accepted (${(error as Error).message})`,
        'Make the keys, `signOptions` and `verifyOptions` agree',
      );
    }
  }

  /** A secret for another use, which all instances agree on and which tells nothing of the key. */
  secretFor(purpose: string): string {
    const bytes = this.#key.type === 'secret' ? this.#key.export() : this.#key.export({ type: 'pkcs8', format: 'der' });
    return createHmac('sha256', bytes).update(purpose).digest('hex');
  }
}

function secretKeyOf(secret: unknown): KeyObject {
  return secret instanceof KeyObject ? secret : createSecretKey(Buffer.from(secret as string));
}

function privateKeyOf(privateKey: unknown): KeyObject {
  try {
    return privateKey instanceof KeyObject ? privateKey : createPrivateKey(privateKey as string);
  } catch {
    throw new ConfigurationError(
      'auth.login',
      'it has no key to sign tokens with',
      'Give `auth.jwt` a `secret`, or a `privateKey` in PEM beside its `publicKey`',
    );
  }
}
