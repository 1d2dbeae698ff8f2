import { createPublicKey, createSecretKey, KeyObject } from 'node:crypto';
import { JwtService, type JwtVerifyOptions } from '@nestjs/jwt';
import { ConfigurationError, RefineException } from '../contract/errors.js';
import type { JwtOptions } from '../contract/options.js';
import type { RefineUser } from '../contract/rule.js';
import { isObject } from '../contract/values.js';
import { type PublishedKeys, publishedKeys } from './published-keys.js';

type Algorithm = NonNullable<JwtVerifyOptions['algorithms']>[number];

const LEAST_SECRET_BYTES = 32;
const CURVES: Record<string, Algorithm> = { prime256v1: 'ES256', secp384r1: 'ES384', secp521r1: 'ES512' };

export function invalidToken(message: string): RefineException {
  return new RefineException('unauthorized', message, {
    headers: { 'WWW-Authenticate': 'Bearer error="invalid_token"' },
  });
}

/** Checks tokens with one key, or an identity provider's set of them, and only by the algorithms that are pinned. */
export class TokenVerifier {
  readonly algorithms: Algorithm[];
  readonly #service = new JwtService();
  readonly #checks: JwtVerifyOptions;
  /** Made once, because the library would otherwise parse the key for every token. */
  readonly #key?: KeyObject;
  readonly #jwksUri?: string;
  #published?: PublishedKeys;

  constructor({ secret, publicKey, jwksUri, signOptions, verifyOptions }: JwtOptions) {
    if ([secret, publicKey, jwksUri].filter(Boolean).length !== 1) {
      throw new ConfigurationError(
        'auth.jwt',
        'it needs exactly one of `secret`, `publicKey` and `jwksUri`, and there is no default',
        'Give one, and check that its environment variable is set',
      );
    }
    const { issuer = signOptions?.issuer, audience = signOptions?.audience } = verifyOptions ?? {};
    if (jwksUri && !(issuer && audience)) {
      throw new ConfigurationError(
        'auth.jwt.verifyOptions',
        "an identity provider signs other apps' tokens with the same keys",
        'Give `issuer` and `audience`',
      );
    }
    if (jwksUri && !URL.canParse(jwksUri))
      throw new ConfigurationError('auth.jwt.jwksUri', `"${jwksUri}" is not a URL`, 'Give the whole address');
    if (jwksUri) this.#jwksUri = jwksUri;
    else this.#key = secret ? secretKeyOf(secret) : publicKeyOf(publicKey);
    const usual = secret ? 'HS256' : (CURVES[this.#key?.asymmetricKeyDetails?.namedCurve ?? ''] ?? 'RS256');
    this.algorithms = verifyOptions?.algorithms ?? [signOptions?.algorithm ?? usual];
    if (
      this.algorithms.length === 0 ||
      this.algorithms.some((algorithm) => algorithm === 'none' || algorithm.startsWith('HS') !== Boolean(secret))
    ) {
      throw new ConfigurationError(
        'auth.jwt.verifyOptions.algorithms',
        `${this.algorithms.join(', ') || 'an empty list'} does not suit this kind of key`,
        `Use ${usual}`,
      );
    }
    this.#checks = { ...verifyOptions, issuer, audience, algorithms: this.algorithms } as JwtVerifyOptions;
  }

  async open(): Promise<void> {
    if (this.#jwksUri) this.#published = await publishedKeys(this.#jwksUri, this.algorithms);
  }

  async verify(token: string): Promise<RefineUser> {
    const key = this.#key ?? (await this.#published!(token));
    if (!key) throw invalidToken('The token is not valid');
    let claims: unknown;
    try {
      claims = this.#service.verify(token, { secret: key as never, ...this.#checks });
    } catch (error) {
      throw invalidToken(
        (error as Error).name === 'TokenExpiredError' ? 'The token has expired' : 'The token is not valid',
      );
    }
    if (!isObject(claims)) throw invalidToken('The token is not valid');
    return claims;
  }
}

function secretKeyOf(secret: NonNullable<JwtOptions['secret']>): KeyObject {
  const key = secret instanceof KeyObject ? secret : createSecretKey(Buffer.from(secret as string));
  if ((key.symmetricKeySize ?? 0) < LEAST_SECRET_BYTES) {
    throw new ConfigurationError(
      'auth.jwt.secret',
      `it is shorter than ${LEAST_SECRET_BYTES} bytes, so it can be guessed`,
      'Make one with `openssl rand -base64 32`',
    );
  }
  return key;
}

function publicKeyOf(publicKey: unknown): KeyObject {
  try {
    return publicKey instanceof KeyObject && publicKey.type === 'public'
      ? publicKey
      : createPublicKey(publicKey as string);
  } catch {
    throw new ConfigurationError('auth.jwt.publicKey', 'it is not a public key', 'Give it in PEM');
  }
}
