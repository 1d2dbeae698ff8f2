import type { ApiError } from '../api-error.js';
import type { AuditEntry } from '../events.js';
import type { ProviderOptions } from '../options.js';
import { createProviders, type Providers } from '../providers.js';
import { pathOf } from '../query.js';
import { callsOf } from './calls.js';
import type { Page, PageOptions, RequestOptions } from './options.js';
import { formOf, Requests } from './requests.js';
import type { ResourceClient } from './resource-client.js';
import type { ResourceName } from './resource-types.js';
import type { StepResults, Steps } from './transaction.js';
import type { UntypedApi, UntypedCalls } from './untyped.js';

/** An uploaded file. Write its `id` to a file field to attach it. */
export interface StoredFile {
  id: string;
  name: string;
  type: string;
  size: number;
}

/** Which entries of the audit log to read. */
export interface AuditOptions<Api> extends RequestOptions, Omit<PageOptions<never>, 'total' | 'cursor'> {
  /** Only those of one resource. */
  resource?: ResourceName<Api>;
  /** Only those of one of its records. */
  recordId?: string | number;
  /** Adds the changes of the record's nested children. */
  nested?: boolean;
}

/** The client's own members. Their names start with `$`, as no resource's can. */
export interface ClientMembers<Api> {
  /** The providers that it sends its requests through. Spread them into `<Refine>`. */
  $providers: Providers;
  /** Signs in by `auth.login`, or throws an `ApiError`. */
  $login(credentials: Record<string, unknown>): Promise<void>;
  $logout(): Promise<void>;
  /**
   * Writes to several resources, all or nothing.
   *
   * @example
   * const [tag] = await api.$transaction([
   *   { resource: 'tags', operation: 'create', data: { name: 'atomic' }, as: 'tag' },
   *   { resource: 'posts', operation: 'update', id: 8, data: { tags: [{ $ref: 'tag.id' }] } },
   * ]);
   */
  $transaction<const S extends readonly { resource: ResourceName<Api> }[]>(
    steps: Steps<Api, S>,
    options?: RequestOptions,
  ): Promise<StepResults<Api, S>>;
  $files: {
    /** `name` is for a `Blob`, which has none. */
    upload(file: Blob, options?: RequestOptions & { name?: string }): Promise<StoredFile>;
    get(id: string, options?: RequestOptions): Promise<StoredFile>;
    download(id: string, options?: RequestOptions): Promise<Blob>;
  };
  /** A page of the audit log, newest first. */
  $audit(options?: AuditOptions<Api>): Promise<Page<AuditEntry>>;
}

/** What `createClient` gives: the calls of each resource under its name. */
export type Client<Api = unknown> = unknown extends Api
  ? ClientMembers<UntypedApi> & Record<string, UntypedCalls>
  : Resources<Api> & ClientMembers<Api>;

type Resources<Api> = { readonly [Name in keyof Api]: ResourceClient<Api[Name]> };

/**
 * A client that knows the API's resources, from the file that `nestjs-refine types` writes. Give it the providers of
 * a Refine app in place of options, and the two share their session and their connection.
 *
 * @example
 * const api = createClient<Api>({ apiUrl: '/api' });
 * const { data } = await api.posts.list({ where: { views: { gt: 10 } }, include: ['author'] });
 */
export function createClient<Api = unknown>(source: ProviderOptions | Providers): Client<Api> {
  const requests = new Requests('dataProvider' in source ? source : createProviders(source));
  const members = membersOf(requests);
  const resources = new Map<string, unknown>();
  // The names are known only to the compiler, so any name is taken for a resource's.
  return new Proxy(members, {
    get(_members, name) {
      if (typeof name === 'symbol' || Object.hasOwn(members, name)) return members[name as keyof typeof members];
      if (!resources.has(name)) resources.set(name, callsOf(requests, name));
      return resources.get(name);
    },
  }) as Client<Api>;
}

function membersOf(requests: Requests): Record<keyof ClientMembers<never>, unknown> {
  const { authProvider } = requests.providers;
  const files: ClientMembers<never>['$files'] = {
    upload: (file, { name, ...options } = {}) => requests.data('post', '_files', options, formOf(file, name)),
    get: (id, options) => requests.data('get', `${pathOf('_files', id)}/meta`, { ...options }),
    download: (id, options) => requests.file('get', pathOf('_files', id), { ...options }),
  };
  return {
    $providers: requests.providers,
    async $login(credentials: object) {
      const { error } = await authProvider.login(credentials);
      if (error) throw error as ApiError;
    },
    async $logout() {
      await authProvider.logout({});
    },
    $transaction: (steps: object[], options?: RequestOptions) =>
      requests.data('post', '_transaction', { ...options }, { steps }),
    $files: files,
    $audit: (options?: object) => requests.json('get', '_audit', { ...options }),
  };
}
