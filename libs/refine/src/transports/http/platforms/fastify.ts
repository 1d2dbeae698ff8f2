import type { IncomingMessage, ServerResponse } from 'node:http';
import { type Readable, Stream } from 'node:stream';
import { toArray } from '../../../contract/values.js';
import { Attachment } from '../attachment.js';
import type { HttpRequest } from '../exchange.js';
import { BOUND_ROUTE, type BoundRoute } from '../route.js';
import type { Encoded, Platform, PlatformHooks } from './platform.js';

type Request = HttpRequest & {
  raw: IncomingMessage;
  is404: boolean;
  routeOptions: { url?: string; config: Record<string, unknown> };
};
type Done = (error?: Error | null, result?: unknown) => void;
type PreParsing = (request: Request, reply: Reply, payload: Readable, done: Done) => void;

interface Reply {
  raw: ServerResponse;
  request: Request;
  statusCode: number;
  code(status: number): Reply;
  headers(headers: Record<string, string>): Reply;
  hijack(): void;
  send: (body?: unknown) => unknown;
}

interface RouteOptions {
  url: string;
  method: string;
  config?: Record<string, unknown>;
  preParsing?: PreParsing | PreParsing[];
}

interface Fastify {
  addHook(name: 'onRoute', hook: (route: RouteOptions) => void): void;
  addHook(name: 'onRequest', hook: (request: Request, reply: Reply, done: () => void) => void): void;
  addContentTypeParser(type: string, parser: (request: Request, payload: Readable, done: Done) => void): void;
  hasRoute(route: { method: string; url: string }): boolean;
  routing(request: IncomingMessage, response: ServerResponse): void;
}

const ROUTE_CONFIG = '__fastify_route_config__';
/** Stands in for a body's own type while Fastify picks a parser, so that it picks the one that does nothing. */
const PASS_THROUGH = 'application/x-nestjs-refine';

export class FastifyPlatform implements Platform {
  readonly wildcard = '*';
  readonly #urls = new Set<string>();
  #matcher?: RegExp;

  constructor(private readonly app: Fastify) {}

  install(hooks: PlatformHooks): void {
    const types = new Attachment<{ type: string | undefined }>();
    this.app.addContentTypeParser(PASS_THROUGH, (request, _payload, done) => {
      const sent = types.get(request);
      if (!sent) return done(Object.assign(new Error('Unsupported Media Type'), { statusCode: 415 }));
      request.raw.headers['content-type'] = sent.type;
      done(null, request.body);
    });
    this.app.addHook('onRoute', (route) => {
      const bound = (route.config?.[BOUND_ROUTE] as (() => BoundRoute) | undefined)?.();
      if (bound) this.#urls.add(route.url);
      if (!bound || route.method === 'GET' || route.method === 'HEAD') return;
      const read: PreParsing = (request, _reply, payload, done) => {
        const pass = (): void => {
          types.set(request, { type: request.headers['content-type'] });
          request.raw.headers['content-type'] = PASS_THROUGH;
          done(null, payload);
        };
        if (bound.route.body === 'stream') pass();
        else void hooks.receive(request, payload, bound).then(pass);
      };
      route.preParsing = [...toArray(route.preParsing), read];
    });
    this.app.addHook('onRequest', (request, reply, done) => {
      if (this.#reroutes(request, reply)) return;
      hooks.arrive(request, reply, reply.raw);
      hooks.enter(request, done);
    });
  }

  mark(handler: object, bound: BoundRoute): void {
    Reflect.defineMetadata(BOUND_ROUTE, bound, handler);
    // A function, so that nothing which copies or logs a route's config walks the whole resource.
    Reflect.defineMetadata(
      ROUTE_CONFIG,
      { ...(Reflect.getMetadata(ROUTE_CONFIG, handler) as object), [BOUND_ROUTE]: () => bound },
      handler,
    );
  }

  reveal(): void {}

  isTaken(url: string): boolean {
    return this.app.hasRoute({ method: 'GET', url });
  }

  ownRequestOf(response: unknown): HttpRequest | undefined {
    // Middleware answers with Node's own response.
    const { request } = response as Partial<Reply>;
    return request?.routeOptions.config?.[BOUND_ROUTE] ? request : undefined;
  }

  patternOf(request: HttpRequest): string {
    return (request as Request).routeOptions.url!;
  }

  encodeWith(response: unknown, encode: (body: object) => Encoded): void {
    const reply = response as Reply;
    const { send } = reply;
    const encodeAndSend = (body: unknown): unknown => {
      reply.send = send;
      if (
        reply.statusCode >= 400 ||
        typeof body !== 'object' ||
        body === null ||
        body instanceof Error ||
        body instanceof Stream ||
        ArrayBuffer.isView(body)
      )
        return reply.send(body);
      const { status = reply.statusCode, headers, payload } = encode(body);
      return reply.code(status).headers(headers).send(payload);
    };
    reply.send = encodeAndSend;
  }

  /** Fastify tells `/posts/` from `/posts`. For our routes, it is asked again without the slash. */
  #reroutes(request: Request, reply: Reply): boolean {
    const { url } = request;
    const end = url.includes('?') ? url.indexOf('?') : url.length;
    if (url[end - 1] !== '/' || url[end - 2] === '/' || end === 1) return false;
    const path = url.slice(0, end - 1);
    if (request.is404 ? !this.#matches(path) : !request.routeOptions.config[BOUND_ROUTE]) return false;
    reply.hijack();
    Object.assign(request.raw, { url: path + url.slice(end), originalUrl: undefined });
    this.app.routing(request.raw, reply.raw);
    return true;
  }

  #matches(path: string): boolean {
    const patternOf = (url: string): string =>
      url
        .replace(/[.+^${}()|[\]\\]/g, '\\$&')
        .replace(/:\w+/g, '[^/]+')
        .replace('*', '.+');
    return (this.#matcher ??= new RegExp(`^(?:${[...this.#urls].map(patternOf).join('|')})$`)).test(path);
  }
}
