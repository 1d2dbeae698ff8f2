import type { AuthProvider } from '@refinedev/core';
import { failureOf } from './errors.js';
import { providers } from './providers.js';
import { rereadMetadata } from './query-client.js';

/** A refusal signs nobody out. The metadata decides between the sign-in page and the rest, and which buttons show. */
export const authProvider: AuthProvider = {
  ...providers.authProvider,

  async onError(error) {
    if ([401, 403].includes(failureOf(error).statusCode ?? 0)) await rereadMetadata();
    return {};
  },
};
