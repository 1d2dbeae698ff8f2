import { request as sendRequest, type IncomingHttpHeaders, type IncomingMessage } from 'node:http';
import { buffer } from 'node:stream/consumers';

export interface RequestOptions {
  /** Sent as JSON, or as multipart when it is a `FormData`. */
  body?: unknown;
  /** Sent as it is, instead of `body`. Its type is JSON unless `headers` says otherwise. */
  raw?: string | Uint8Array;
  /** `undefined` removes a header that would be sent. */
  headers?: Record<string, string | undefined>;
  /** Sent as `Authorization: Bearer`. */
  token?: string;
}

export interface Answer {
  status: number;
  /** By lower-case name. */
  headers: IncomingHttpHeaders;
  /** The parsed JSON; `undefined` for an empty answer or another format. */
  // oxlint-disable-next-line typescript/no-explicit-any -- tests reach into answers of every shape
  body: any;
  text: string;
  bytes: Buffer;
}

type WithoutBody = (path: string, options?: RequestOptions) => Promise<Answer>;
type WithBody = (path: string, body?: unknown, options?: RequestOptions) => Promise<Answer>;

export interface HttpClient {
  request: (method: string, path: string, options?: RequestOptions) => Promise<Answer>;
  get: WithoutBody;
  delete: WithoutBody;
  post: WithBody;
  put: WithBody;
  patch: WithBody;
}

/** Built on node:http, because fetch rewrites paths and adds `Cache-Control: no-cache` to conditional requests. */
export function createHttpClient(url: string): HttpClient {
  const request: HttpClient['request'] = async (method, path, options = {}) => {
    const { type, payload } = await encodeBody(options);
    const headers = definedHeaders({
      'content-type': type,
      'content-length': payload?.length.toString(),
      authorization: options.token === undefined ? undefined : `Bearer ${options.token}`,
      // The same for all, so that two answers can be compared.
      'x-request-id': 'test',
      ...options.headers,
    });
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      sendRequest(url, { method, path: escapeUnsendable(path), headers }, resolve)
        .on('error', reject)
        .end(payload);
    });
    return readAnswer(response);
  };

  return {
    request,
    get: (path, options) => request('GET', path, options),
    delete: (path, options) => request('DELETE', path, options),
    post: (path, body, options) => request('POST', path, { body, ...options }),
    put: (path, body, options) => request('PUT', path, { body, ...options }),
    patch: (path, body, options) => request('PATCH', path, { body, ...options }),
  };
}

async function encodeBody({ body, raw }: RequestOptions): Promise<{ type?: string; payload?: Buffer }> {
  if (raw !== undefined) return { type: 'application/json', payload: Buffer.from(raw) };
  if (body === undefined) return {};
  if (body instanceof FormData) {
    const form = new Response(body);
    return { type: form.headers.get('content-type')!, payload: Buffer.from(await form.arrayBuffer()) };
  }
  return { type: 'application/json', payload: Buffer.from(JSON.stringify(body)) };
}

function definedHeaders(headers: Record<string, string | undefined>): Record<string, string | undefined> {
  const byLowerCaseName = new Map(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]));
  return Object.fromEntries([...byLowerCaseName].filter(([, value]) => value !== undefined));
}

/** Escapes only spaces, controls and non-ASCII, so that a test can send a malformed `%` or bare brackets. */
function escapeUnsendable(path: string): string {
  return path.replace(/[^!-~]+/gu, encodeURIComponent);
}

async function readAnswer(response: IncomingMessage): Promise<Answer> {
  const bytes = await buffer(response);
  const text = bytes.toString();
  const isJson = text !== '' && /[/+]json\s*(;|$)/.test(response.headers['content-type'] ?? '');
  const body = isJson ? JSON.parse(text) : undefined;
  // Every error has it, so tests that compare an error's body need not list it. It can still be read.
  if (response.statusCode! >= 400 && body?.requestId) Object.defineProperty(body, 'requestId', { enumerable: false });
  return {
    status: response.statusCode!,
    headers: response.headers,
    body,
    text,
    bytes,
  };
}
