import { ApiError, type Parameters } from '../api.js';
import type { Providers } from '../providers.js';
import type { RequestOptions } from './options.js';
import { type QueryOptions, queryParameters } from './parameters.js';

export type Method = 'get' | 'post' | 'put' | 'patch' | 'delete';

/** The options of any typed call. */
export type CallOptions = QueryOptions & RequestOptions;

/** Sends the typed client's requests through the providers, whose session, retries and errors they then share. */
export class Requests {
  constructor(readonly providers: Providers) {}

  async json<T>(method: Method, path: string, options: CallOptions = {}, payload?: unknown): Promise<T> {
    const { headers, signal, ...query } = options;
    const url = urlOf(path, queryParameters(query));
    const { data }: { data: unknown } = await this.providers.dataProvider
      .custom({ url, method, payload, headers, meta: { signal } })
      .catch(throwWithCause);
    // A front end's own server answers any path with its page, so a wrong address need not be a 404.
    if (typeof data === 'string' && data !== '')
      throw new Error(`The answer of ${path} is not JSON. Check \`apiUrl\`, or use \`download\` if it is a file.`);
    return data as T;
  }

  /** The `data` of an answer. */
  async data<T>(method: Method, path: string, options?: CallOptions, payload?: unknown): Promise<T> {
    return (await this.json<{ data: T }>(method, path, options, payload)).data;
  }

  async file(method: Method, path: string, options: CallOptions = {}, body?: string): Promise<Blob> {
    const { headers, signal, ...query } = options;
    const response = await this.providers.fetch(urlOf(path, queryParameters(query)), {
      method: method.toUpperCase(),
      headers: { ...(body !== undefined && { 'Content-Type': 'application/json' }), ...headers },
      body,
      signal,
    });
    if (!response.ok) throwWithCause(await this.providers.errorOf(response, path));
    return response.blob();
  }
}

/** Test runners print an error's cause, and a programmer needs the server's own words more than those for the user. */
function throwWithCause(error: unknown): never {
  if (error instanceof ApiError && error.detail && error.detail !== error.message)
    error.cause = new Error(error.detail);
  throw error;
}

export function urlOf(path: string, parameters: Parameters): string {
  return parameters.length > 0
    ? `${path}${path.includes('?') ? '&' : '?'}${String(new URLSearchParams(parameters))}`
    : path;
}

/** A file as the multipart part that uploads and imports take. */
export function formOf(file: Blob, name?: string): FormData {
  const form = new FormData();
  if (name === undefined) form.append('file', file);
  else form.append('file', file, name);
  return form;
}
