import type { Api } from './api.js';
import type { ApiMetadata } from './metadata.js';

/** Long enough for all the buttons of a page to share one answer. After it, the `ETag` makes asking cheap. */
const FRESH_MS = 30_000;

export interface MetadataCache {
  get: () => Promise<ApiMetadata>;
  forget: () => void;
}

export function createMetadataCache(api: Api): MetadataCache {
  let held: Promise<ApiMetadata> | undefined;
  let heldUntil = 0;
  const forget = (): void => void (heldUntil = 0);
  const ask = async (): Promise<ApiMetadata> => {
    const wasSignedIn = api.session.tokens !== undefined;
    try {
      return await api.request<ApiMetadata>('_meta');
    } catch (error) {
      // The session has just ended, and the sign-in page still needs its title.
      if (wasSignedIn && !api.session.tokens) return ask();
      forget();
      throw error;
    }
  };
  api.session.onChange(forget);
  return {
    forget,
    get() {
      if (Date.now() > heldUntil) [held, heldUntil] = [ask(), Date.now() + FRESH_MS];
      return held!;
    },
  };
}
