export { ApiError } from './api.js';
export type { AuditLog } from './audit-log-provider.js';
export type { ProviderOptions, RestartReason, TokenStorage } from './options.js';
export { type Conflict, ConflictError, type ConflictingField } from './conflicts.js';
export { JsonNumber, parseJson, stringifyJson } from './json.js';
export { fromCode } from './meta.js';
export { createProviders, type Providers } from './providers.js';
export { pathOf, type RequestMeta } from './query.js';
export type * from './wire.js';
