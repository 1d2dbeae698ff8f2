import type { AuthProvider } from '@refinedev/core';
import type { Api, ApiError } from './api.js';
import type { MetadataCache } from './metadata-cache.js';
import type { Tokens } from './session.js';
import type { TabIdentity } from './tab-identity.js';

/** What Refine's sign-in pages add to the form's values. */
const PAGE_VALUES = ['remember', 'redirectPath', 'to'];

export function createAuthProvider(api: Api, metadata: MetadataCache, identity: TabIdentity): AuthProvider {
  const { session } = api;
  const { loginPath: redirectTo = '/login' } = api.options;
  /** Refine signs out after a 401 too, which is no reason to throw away the work in other tabs. */
  let wasRefused = false;

  return {
    async login(values: Record<string, unknown>) {
      const body = Object.fromEntries(Object.entries(values).filter(([name]) => !PAGE_VALUES.includes(name)));
      try {
        session.tokens = await api.request<Tokens>('auth/login', { method: 'POST', body, anonymous: true });
        return { success: true, redirectTo: '/' };
      } catch (error) {
        return { success: false, error: Object.assign(error as ApiError, { name: 'Sign-in failed' }) };
      }
    },

    async logout() {
      const refreshToken = session.tokens?.refreshToken;
      const isChosen = !wasRefused;
      wasRefused = false;
      // This browser is signed out whether or not the server can be told.
      await identity.signOut(async () => {
        session.tokens = undefined;
        metadata.forget();
        if (refreshToken)
          await api
            .request('auth/logout', { method: 'POST', body: { refreshToken }, anonymous: true })
            .catch(() => undefined);
      }, isChosen);
      return { success: true, redirectTo };
    },

    async check() {
      const authenticated = await metadata.get().then(
        ({ features, signedIn }) => signedIn || !features.auth,
        // A server that is down has not ended the session.
        (error: ApiError) => error.statusCode !== 401 && session.tokens !== undefined,
      );
      if (!authenticated) metadata.forget();
      return authenticated ? { authenticated } : { authenticated, redirectTo };
    },

    async onError(error: ApiError) {
      if (error.statusCode !== 401) return {};
      wasRefused = true;
      return { logout: true, redirectTo, error };
    },

    async getIdentity() {
      const { features, signedIn } = await metadata.get();
      return signedIn && features.login ? (await api.request<{ data: unknown }>('auth/me')).data : null;
    },

    async getPermissions() {
      const { resources } = await metadata.get();
      return Object.fromEntries(Object.values(resources).map(({ name, permissions }) => [name, permissions]));
    },
  };
}
