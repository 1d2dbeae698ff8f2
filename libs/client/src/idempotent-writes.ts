import { ApiError } from './api-error.js';
import type { ApiMetadata } from './metadata.js';

const HEADER = 'Idempotency-Key';
/** After this long, the same request is taken for a new one. */
const RETRY_WINDOW_MS = 3_600_000;

export interface Write {
  /** Below `apiUrl`, with the query. */
  path: string;
  init: RequestInit;
  /** Whether CORS applies, which may refuse a header that the server has no use for. */
  isCrossOrigin: boolean;
}

interface Unanswered {
  key: string;
  expiresAt: number;
  /** The resource whose records it changes. A create has none. */
  changes?: string;
}

/** Gives each write an `Idempotency-Key`. A write whose answer was lost keeps its key for when it is sent again. */
export class IdempotentWrites {
  readonly #unanswered = new Map<string, Unanswered>();

  constructor(private readonly metadata: () => Promise<ApiMetadata>) {}

  /** Throws an `ApiError` with the code `unknown_result` if the write may or may not have been made. */
  async send({ path, init, isCrossOrigin }: Write, send: (init: RequestInit) => Promise<Response>): Promise<Response> {
    const [resource = ''] = path.split(/[/?]/, 1);
    const identity = JSON.stringify([init.method, path, contentOf(init.body)]);
    const headers = new Headers(init.headers);
    const earlier = this.#take(identity);
    if (!headers.has(HEADER) && (earlier || !isCrossOrigin || (await this.#honoursKey(resource))))
      headers.set(HEADER, earlier ?? randomKey());
    const key = headers.get(HEADER);
    const keep = (): void => {
      const creates = /^post$/i.test(init.method!) && !/\/(actions\/|restore\b)/.test(path);
      const changes = creates ? undefined : resource;
      if (key) this.#unanswered.set(identity, { key, expiresAt: Date.now() + RETRY_WINDOW_MS, changes });
    };
    const lost = async (status: number): Promise<ApiError> =>
      unknownResult(status, key !== null && (await this.#honoursKey(resource)));

    const response = await send({ ...init, headers })
      .then(whenComplete)
      .catch(async (error: unknown) => {
        keep();
        throw error instanceof TypeError ? await lost(0) : error;
      });
    const { ok, status } = response;
    if (ok) this.#forgetChangesOf(resource);
    // These tell nothing of whether this attempt, or an earlier one, was carried out.
    else if (status >= 429 || status === 401) keep();
    // A gateway gave up waiting for the server.
    if (status >= 502 && !isJson(response)) throw await lost(status);
    return response;
  }

  #take(identity: string): string | undefined {
    for (const [other, { expiresAt }] of this.#unanswered) if (expiresAt < Date.now()) this.#unanswered.delete(other);
    const key = this.#unanswered.get(identity)?.key;
    this.#unanswered.delete(identity);
    return key;
  }

  /** A later write may have undone the change, and then the same request again is meant to be carried out. */
  #forgetChangesOf(resource: string): void {
    for (const [identity, { changes }] of this.#unanswered) if (changes === resource) this.#unanswered.delete(identity);
  }

  /** The app's own controllers do not read the header. */
  async #honoursKey(resource: string): Promise<boolean> {
    const described = await this.metadata().catch(() => undefined);
    if (!described?.features.idempotency) return false;
    return resource.startsWith('_') || Object.hasOwn(described.resources, resource);
  }
}

export function isJson({ headers }: Response): boolean {
  return /\bjson\b/.test(headers.get('Content-Type') ?? '');
}

/** An answer can also be cut after its headers. */
async function whenComplete(response: Response): Promise<Response> {
  if (isJson(response)) await response.clone().arrayBuffer();
  return response;
}

function unknownResult(status: number, isRepeatable: boolean): ApiError {
  const advice = isRepeatable ? 'Try again: it will not be done twice.' : 'Check that before you try again.';
  return new ApiError(`No answer came, so it is unknown whether this was saved. ${advice}`, status, 'unknown_result');
}

function contentOf(body: unknown): unknown {
  if (body instanceof FormData || body instanceof URLSearchParams)
    return [...body].map(([name, value]) => [name, contentOf(value)]);
  return body instanceof Blob ? [body.size, (body as File).name, (body as File).lastModified] : body;
}

/** `crypto.randomUUID` is missing on a page that is not served over HTTPS. */
export function randomKey(): string {
  return [...crypto.getRandomValues(new Uint8Array(16))].map((byte) => byte.toString(16).padStart(2, '0')).join('');
}
