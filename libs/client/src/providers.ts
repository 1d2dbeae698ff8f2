import type {
  AccessControlProvider,
  AuditLogProvider,
  AuthProvider,
  DataProvider,
  LiveProvider,
} from '@refinedev/core';
import { createAccessControlProvider } from './access-control-provider.js';
import { Api, type ApiError } from './api.js';
import { createAuditLogProvider } from './audit-log-provider.js';
import { createAuthProvider } from './auth-provider.js';
import { createDataProvider } from './data-provider.js';
import { createLiveProvider } from './live-provider.js';
import { createMetadataCache, type MetadataCache } from './metadata-cache.js';
import type { ApiMetadata } from './metadata.js';
import type { ProviderOptions } from './options.js';
import { ReadIds } from './read-ids.js';
import { TabIdentity } from './tab-identity.js';
import { ifUnchanged } from './versions.js';

/** What `createProviders` gives. Spread it into `<Refine>`. */
export interface Providers {
  dataProvider: Required<DataProvider>;
  authProvider: AuthProvider;
  accessControlProvider: AccessControlProvider;
  liveProvider: LiveProvider;
  auditLogProvider: AuditLogProvider;
  /** `fetch` as the signed-in user. `posts/export` is below `apiUrl`, and `/api/posts/export` below its origin. */
  fetch: (url: string | URL, init?: RequestInit) => Promise<Response>;
  /** The error that a hook would get, for a refused `fetch` of `path`. It reads the answer's body. */
  errorOf: (response: Response, path: string) => Promise<ApiError>;
  /** The headers that hold an action to the `record` that the user was shown. Throws a 412 if it has already changed. */
  ifUnchanged: (resource: string, record: object) => Promise<Record<string, string>>;
  /** The answer of `GET /_meta` for the current user. */
  getMetadata: () => Promise<ApiMetadata>;
}

/**
 * Every provider of a Refine app, for one API.
 *
 * @example
 * const providers = createProviders({ apiUrl: '/api' });
 * <Refine {...providers} options={{ liveMode: 'auto' }} />;
 */
export function createProviders(options: ProviderOptions): Providers {
  const identity = new TabIdentity(options, (authorization) => {
    api.session.drop(authorization);
    metadata.forget();
  });
  const api: Api = new Api({ ...options, fetch: identity.fetch }, () => metadata.get());
  const metadata: MetadataCache = createMetadataCache(api);
  // A tab that makes no request would go on showing its user's records.
  api.session.onChange(() => identity.isBound && void metadata.get().catch(() => undefined));
  const readIds = new ReadIds();
  const dataProvider = createDataProvider(api, readIds);
  return {
    dataProvider,
    authProvider: createAuthProvider(api, metadata, identity),
    accessControlProvider: createAccessControlProvider(dataProvider, metadata),
    liveProvider: createLiveProvider(api, metadata, readIds),
    auditLogProvider: createAuditLogProvider(dataProvider),
    fetch: (url, init) => api.fetch(url, init),
    errorOf: (response, path) => api.errorOf(response, path),
    ifUnchanged: (resource, record) => ifUnchanged(api, resource, record),
    getMetadata: metadata.get,
  };
}
