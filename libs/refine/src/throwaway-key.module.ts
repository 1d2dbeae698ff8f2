import { randomBytes } from 'node:crypto';
import { Global, Injectable, Module } from '@nestjs/common';
import type { JwtOptions, ModuleOptions } from './contract/options.js';

/** Stands in for a key of `auth.jwt` whose environment variable is not set. */
@Injectable()
export class ThrowawayKey {
  fillIn(options: ModuleOptions): ModuleOptions {
    const { auth } = options;
    if (!auth?.jwt || hasKey(auth.jwt)) return options;
    return Object.freeze({ ...options, auth: { ...auth, jwt: { secret: randomBytes(32) } } });
  }
}

/** For an app that is only tested or described, as in CI, which has none of its secrets. */
@Global()
@Module({ providers: [ThrowawayKey], exports: [ThrowawayKey] })
export class ThrowawayKeyModule {}

/** A key set's address is often made from the issuer, and then reads `undefined/certs`. */
function hasKey({ secret, publicKey, jwksUri }: JwtOptions): boolean {
  return Boolean(secret || publicKey || (jwksUri && URL.canParse(jwksUri)));
}
