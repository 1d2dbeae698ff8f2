import type { AuthProvider } from '@refinedev/core';
import { pastedToken } from './pasted-token.js';
import { providers } from './providers.js';

/** Signing out loads the page again, which leaves nothing of one user's records for the next. */
export const authProvider: AuthProvider = {
  ...providers.authProvider,
  async logout(parameters) {
    pastedToken.forget();
    await providers.authProvider.logout(parameters);
    location.reload();
    return { success: true };
  },
};
