import { KeyObject } from 'node:crypto';
import { RefineException } from '../contract/errors.js';
import { optionalPeer } from '../contract/optional-peer.js';

/** Finds the key that a token names. Nothing when the token is malformed, or names none of them. */
export type PublishedKeys = (token: string) => Promise<KeyObject | undefined>;

/** An identity provider's keys, which are fetched on first use and cached. */
export async function publishedKeys(uri: string, algorithms: readonly string[]): Promise<PublishedKeys> {
  const jose = await optionalPeer('jose', 'auth.jwt.jwksUri', () => import('jose'));
  const { JWKSNoMatchingKey, JWKSMultipleMatchingKeys } = jose.errors;
  const keySet = jose.createRemoteJWKSet(new URL(uri));
  return async (token) => {
    let header;
    try {
      header = jose.decodeProtectedHeader(token);
    } catch {
      return undefined;
    }
    if (!algorithms.includes(header.alg!)) return undefined;
    try {
      return KeyObject.from(await keySet(header));
    } catch (cause) {
      if (cause instanceof JWKSNoMatchingKey || cause instanceof JWKSMultipleMatchingKeys) return undefined;
      throw new RefineException('unavailable', "The identity provider's keys cannot be fetched. Try again", {
        headers: { 'Retry-After': '5' },
        cause,
      });
    }
  };
}
