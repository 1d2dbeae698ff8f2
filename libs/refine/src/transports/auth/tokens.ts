import { createPublicKey, createSecretKey, KeyObject } from 'node:crypto';
import type { JwtVerifyOptions } from '@nestjs/jwt';
import { ConfigurationError, RefineException } from '../../contract/errors.js';
import type { JwtAlgorithm, JwtOptions } from '../../contract/options.js';
import type { RefineUser } from '../../contract/rule.js';
import { isObject } from '../../contract/values.js';
import { algorithmsFor } from './algorithms.js';
import { headerOf, verifyJwt } from './jwt.js';
import { PublishedKeys } from './published-keys.js';

const LEAST_SECRET_BYTES = 32;
const NOT_VALID = 'The token is not valid';
const EXPIRED = 'The token has expired';

export function invalidToken(message: string): RefineException {
  return new RefineException('unauthorized', message, {
    headers: { 'WWW-Authenticate': 'Bearer error="invalid_token"' },
  });
}

/** Whether it is the refusal of a token that is genuine, and has only run out. */
export function isExpiry(error: unknown): boolean {
  return error instanceof RefineException && error.message === EXPIRED;
}

/** Checks tokens with one key, or an identity provider's set of them, and only by the algorithms that are pinned. */
export class TokenVerifier {
  readonly algorithms: JwtAlgorithm[];
  readonly #checks: JwtVerifyOptions;
  /** Made once, because the library would otherwise parse the key for every token. */
  readonly #key?: KeyObject;
  readonly #jwksUri?: string;
  #published?: PublishedKeys;

  constructor({ secret, publicKey, jwksUri, signOptions, verifyOptions = {} }: JwtOptions) {
    if ([secret, publicKey, jwksUri].filter(Boolean).length !== 1) {
      throw new ConfigurationError(
        'auth.jwt',
        'it needs exactly one of `secret`, `publicKey` and `jwksUri`, and there is no default',
        'Give one, and check that its environment variable is set',
      );
    }
    const issuer = verifyOptions.issuer || signOptions?.issuer;
    const audience = verifyOptions.audience || signOptions?.audience;
    for (const [name, value] of Object.entries({ issuer, audience }))
      if (Array.isArray(value) && !value.some(Boolean))
        throw new ConfigurationError(
          `auth.jwt.verifyOptions.${name}`,
          'it is an empty list, which no token can match',
          'Name one, and check that its environment variable is set',
        );
    if (jwksUri && !(issuer && audience)) {
      throw new ConfigurationError(
        'auth.jwt.verifyOptions',
        "an identity provider signs other apps' tokens with the same keys",
        'Give `issuer` and `audience`',
      );
    }
    if (jwksUri && !(URL.canParse(jwksUri) && /^https?:/i.test(jwksUri)))
      throw new ConfigurationError('auth.jwt.jwksUri', `"${jwksUri}" is not an HTTP URL`, 'Give the whole address');
    if (jwksUri) this.#jwksUri = jwksUri;
    else this.#key = secret ? secretKeyOf(secret) : publicKeyOf(publicKey);
    const { algorithms = signOptions?.algorithm && [signOptions.algorithm], ...checks } = verifyOptions;
    this.algorithms = algorithmsFor(this.#key, algorithms);
    this.#checks = { ...checks, issuer, audience, complete: false } as JwtVerifyOptions;
  }

  async open(): Promise<void> {
    if (this.#jwksUri) this.#published = await PublishedKeys.open(this.#jwksUri);
  }

  async verify(token: string): Promise<RefineUser> {
    const header = headerOf(token);
    if (!header || !this.algorithms.includes(header.alg as JwtAlgorithm)) throw invalidToken(NOT_VALID);
    // `crit` lists extensions that a reader must understand, and none is understood here.
    if (header.crit !== undefined) throw invalidToken('The token needs an extension (`crit`) that is not supported');
    const verify = (key: KeyObject): unknown => {
      try {
        return verifyJwt(token, header.alg, key, this.#checks);
      } catch (error) {
        throw invalidToken((error as Error).name === 'TokenExpiredError' ? EXPIRED : NOT_VALID);
      }
    };
    const claims = this.#key ? verify(this.#key) : await this.#published!.tryEach(header, verify);
    if (!isObject(claims)) throw invalidToken(NOT_VALID);
    if (!Number.isFinite(claims.exp) && !this.#checks.ignoreExpiration)
      throw invalidToken('The token has no expiry (`exp`)');
    if (claims.aud !== undefined && !this.#checks.audience)
      throw invalidToken('The token names an audience (`aud`), and this API has none');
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
