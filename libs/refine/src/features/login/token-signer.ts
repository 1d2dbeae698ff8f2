import { createHmac, createPrivateKey, createSecretKey, KeyObject } from 'node:crypto';
import { JwtService, type JwtSignOptions } from '@nestjs/jwt';
import type { TokenVerifier } from '../../access/tokens.js';
import { ConfigurationError } from '../../contract/errors.js';
import type { JwtOptions } from '../../contract/options.js';
import type { RefineUser } from '../../contract/rule.js';
import { toArray } from '../../contract/values.js';

const DEFAULT_SECONDS = 900;

/** Makes access tokens that the module's own verifier accepts. */
export class TokenSigner {
  readonly #service = new JwtService();
  readonly #key: KeyObject;
  readonly #settings: JwtSignOptions;

  constructor(
    { secret, privateKey, signOptions, verifyOptions }: JwtOptions,
    private readonly verifier: TokenVerifier,
    expiresIn: number | undefined,
  ) {
    this.#key = secret ? secretKeyOf(secret) : privateKeyOf(privateKey);
    const [issuer] = toArray(verifyOptions?.issuer);
    const audience = toArray(verifyOptions?.audience).find((name) => typeof name === 'string');
    this.#settings = {
      algorithm: verifier.algorithms[0],
      ...(issuer && { issuer }),
      ...(audience && { audience }),
      ...signOptions,
      expiresIn: expiresIn ?? signOptions?.expiresIn ?? DEFAULT_SECONDS,
    };
  }

  sign(claims: RefineUser): { token: string; expiresIn: number } {
    const token = this.#service.sign(claims, { ...this.#settings, secret: this.#key as never });
    const { exp, iat = Math.floor(Date.now() / 1000) } = this.#service.decode<{ exp: number; iat?: number }>(token);
    return { token, expiresIn: exp - iat };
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
