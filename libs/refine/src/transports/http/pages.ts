import { HttpException, InternalServerErrorException, StreamableFile } from '@nestjs/common';
import { RefineException } from '../../contract/errors.js';
import { logFailure } from '../../contract/log.js';
import { isObject } from '../../contract/values.js';
import { explainFailure } from '../../storage/failures.js';
import { digestOf, tagsIn } from './caching.js';
import type { HttpRequest } from './request.js';
import { noteFailure } from './request-ids.js';
import { patternOf } from './route-addresses.js';
import type { Server } from './server.js';

export interface Page {
  status?: number;
  /** The `Content-Type`. */
  type: string;
  body: string | Buffer;
  headers?: Record<string, string>;
  /** The digest of the body, where it is already known. */
  tag?: string;
}

type PageHandler = (request: HttpRequest, response: unknown) => Page | Promise<Page>;

/** Routes at the root of the server, outside every prefix and version. The app's middleware runs; its guards do not. */
export class Pages {
  readonly #handlers = new Map<string, PageHandler>();

  constructor(private readonly server: Server) {}

  /** Call it in a constructor. The path may end in `*`. */
  get(path: string, handler: PageHandler): void {
    this.#handlers.set(path, handler);
  }

  /** Must run just before Nest maps the routes. */
  bind(): void {
    const { adapter, platform, methods } = this.server;
    for (const [pattern, handler] of this.#handlers) {
      const path = pattern.replace(/\*$/, platform.wildcard);
      methods.add('page', { method: 'GET', pattern: patternOf(pattern) });
      if (!platform.isTaken(path))
        adapter.get(path, (request: HttpRequest, response: unknown) => this.#serve(handler, request, response));
    }
  }

  async #serve(handler: PageHandler, request: HttpRequest, response: unknown): Promise<unknown> {
    const { adapter } = this.server;
    const { status = 200, type, body, headers, tag = digestOf(body) } = await this.#pageOf(handler, request, response);
    const all = {
      'Cache-Control': 'private, no-cache',
      'X-Content-Type-Options': 'nosniff',
      ETag: `"${tag}"`,
      ...headers,
    };
    this.server.setHeaders(response, all);
    const isHeld = status === 200 && tagsIn(request.headers['if-none-match'] ?? '').includes(tag);
    return adapter.reply(
      response,
      isHeld ? undefined : new StreamableFile(typeof body === 'string' ? Buffer.from(body) : body, { type }),
      isHeld ? 304 : status,
    ) as unknown;
  }

  async #pageOf(handler: PageHandler, request: HttpRequest, response: unknown): Promise<Page> {
    try {
      return await handler(request, response);
    } catch (thrown) {
      const explained = explainFailure(thrown, false);
      if (explained instanceof HttpException) noteFailure(explained, request);
      else logFailure('A page failed', explained);
      const error = explained instanceof HttpException ? explained : new InternalServerErrorException();
      const body = error.getResponse();
      const headers = error instanceof RefineException ? error.headers : undefined;
      return {
        status: error.getStatus(),
        type: 'application/json; charset=utf-8',
        body: JSON.stringify(isObject(body) ? { ...body, requestId: request.requestId } : body),
        headers,
      };
    }
  }
}
