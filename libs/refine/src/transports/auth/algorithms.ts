import type { KeyObject } from 'node:crypto';
import { ConfigurationError } from '../../contract/errors.js';
import type { JwtAlgorithm } from '../../contract/options.js';

/** By the type of a key, or its curve. The first of each is the usual one. */
const BY_KEY: Record<string, readonly JwtAlgorithm[]> = {
  secret: ['HS256', 'HS384', 'HS512'],
  rsa: ['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512'],
  prime256v1: ['ES256'],
  secp384r1: ['ES384'],
  secp521r1: ['ES512'],
  ed25519: ['EdDSA', 'Ed25519'],
  ed448: ['EdDSA', 'Ed448'],
};
/** One for each type of key that a provider may publish. EdDSA has two names. */
const USUALLY_PUBLISHED: readonly JwtAlgorithm[] = ['RS256', 'ES256', 'ES384', 'ES512', 'EdDSA', 'Ed25519'];
const PUBLISHED = [...new Set([...BY_KEY.rsa!, ...USUALLY_PUBLISHED])];
const ASYMMETRIC = [...PUBLISHED, 'Ed448'];

/** The algorithms that tokens may use. `key` is absent for a provider's key set. Stops the boot if none could verify. */
export function algorithmsFor(key: KeyObject | undefined, listed: readonly JwtAlgorithm[] | undefined): JwtAlgorithm[] {
  const suited = key ? suitedTo(key) : PUBLISHED;
  if (suited.length === 0)
    throw new ConfigurationError(
      'auth.jwt.publicKey',
      `no algorithm for tokens suits this ${kindOf(key!)} key`,
      'Give an RSA, P-256, P-384, P-521, Ed25519 or Ed448 key',
    );
  if (!listed) return key ? suited.filter((name, index) => index === 0 || isEdwards(name)) : [...USUALLY_PUBLISHED];
  const known = key?.type === 'secret' ? suited : ASYMMETRIC;
  const usable = listed.filter((name) => suited.includes(name));
  if (usable.length > 0 && listed.every((name) => known.includes(name))) return usable;
  throw new ConfigurationError(
    'auth.jwt.verifyOptions.algorithms',
    `${listed.join(', ') || 'an empty list'} does not suit this kind of key`,
    `Choose from ${suited.join(', ')}`,
  );
}

export function isEdwards(algorithm: string): boolean {
  return algorithm.startsWith('Ed');
}

function kindOf(key: KeyObject): string {
  return key.asymmetricKeyDetails?.namedCurve ?? key.asymmetricKeyType ?? key.type;
}

function suitedTo(key: KeyObject): readonly JwtAlgorithm[] {
  if (key.asymmetricKeyType !== 'rsa-pss') return BY_KEY[kindOf(key)] ?? [];
  // Such a key names the one hash that it is for.
  const { hashAlgorithm, mgf1HashAlgorithm, saltLength = 0 } = key.asymmetricKeyDetails!;
  return ([256, 384, 512] as const)
    .filter((bits) => hashAlgorithm === `sha${bits}` && mgf1HashAlgorithm === hashAlgorithm && saltLength <= bits / 8)
    .map((bits) => `PS${bits}` as const);
}
