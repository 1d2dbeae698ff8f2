import type { AuthProvider } from '@refinedev/core';
import type { ApiMetadata } from 'nestjs-refine/client';
import { failureOf } from './errors.js';
import { pastedToken } from './pasted-token.js';
import { providers } from './providers.js';
import { METADATA_KEY, queryClient } from './query-client.js';

/** The metadata says who is signed in, and so decides between the sign-in page and the rest. */
export const authProvider: AuthProvider = {
  ...providers.authProvider,

  async logout(parameters) {
    queryClient.setQueryData<ApiMetadata>(METADATA_KEY, (held) => held && { ...held, signedIn: false, resources: {} });
    // The pages close first, or they would read their records again as a stranger.
    await new Promise((resolve) => setTimeout(resolve, 50));
    pastedToken.forget();
    return providers.authProvider.logout(parameters);
  },

  async onError(error) {
    if (failureOf(error).statusCode === 401)
      await queryClient.refetchQueries({ queryKey: METADATA_KEY }, { cancelRefetch: false });
    return {};
  },
};
