import { type KeyObject, sign, verify } from 'node:crypto';
import { JwtService, type JwtSignOptions, type JwtVerifyOptions } from '@nestjs/jwt';
import type { JwtOptions } from '../../contract/options.js';
import { isObject } from '../../contract/values.js';
import { isEdwards } from './algorithms.js';

// @nestjs/jwt knows no EdDSA. There Node makes and checks the signature, and the library still handles the claims.

export interface JwtHeader {
  alg: string;
  kid?: string;
  crit?: unknown;
}

const service = new JwtService();
const encoded = (header: object): string => Buffer.from(JSON.stringify(header)).toString('base64url');
const UNSIGNED = encoded({ alg: 'none' });
const COMPACT = /^([\w-]+)\.[\w-]+\.[\w-]+$/;

/** Nothing, unless it has the form of a signed token. */
export function headerOf(token: string): JwtHeader | undefined {
  try {
    const header: unknown = JSON.parse(Buffer.from(COMPACT.exec(token)?.[1] ?? '', 'base64url').toString());
    return isObject(header) && typeof header.alg === 'string' ? (header as unknown as JwtHeader) : undefined;
  } catch {
    return undefined;
  }
}

/** The payload, or nothing if this key did not sign the token. Throws if it did, and a claim fails `checks`. */
export function verifyJwt(token: string, algorithm: string, key: KeyObject, checks: JwtVerifyOptions): unknown {
  if (isEdwards(algorithm)) {
    const [header, payload, signature] = token.split('.');
    if (!verify(null, Buffer.from(`${header}.${payload}`), key, Buffer.from(signature!, 'base64url'))) return undefined;
    return service.verify(`${UNSIGNED}.${payload}.`, { ...checks, algorithms: ['none'] });
  }
  try {
    return service.verify(token, { ...checks, secret: key as never, algorithms: [algorithm as never] });
  } catch (error) {
    if ((error as Error).message === 'invalid signature') return undefined;
    throw error;
  }
}

export function signJwt(claims: object, key: KeyObject, options: NonNullable<JwtOptions['signOptions']>): string {
  const { algorithm = '' } = options;
  if (!isEdwards(algorithm)) return service.sign(claims, { ...(options as JwtSignOptions), secret: key as never });
  const unsigned = service.sign(claims, { ...options, algorithm: 'none' });
  const { header } = service.decode<{ header: object }>(unsigned, { complete: true });
  const signed = `${encoded({ ...header, alg: algorithm })}.${unsigned.split('.')[1]}`;
  return `${signed}.${sign(null, Buffer.from(signed), key).toString('base64url')}`;
}

/** The payload of a token that needs no check. */
export function decodeJwt<Claims>(token: string): Claims {
  return service.decode<Claims>(token);
}
