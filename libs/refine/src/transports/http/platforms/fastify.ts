import type { IncomingHttpHeaders, IncomingMessage, ServerResponse } from 'node:http';
import type { Readable } from 'node:stream';
import { toArray } from '../../../contract/values.js';
import type { AllowedMethods } from '../allowed-methods.js';
import { Attachment } from '../attachment.js';
import type { HttpRequest } from '../request.js';
import { BOUND_ROUTE, type BoundRoute } from '../route.js';
import type { Encoded, Platform, PlatformHooks } from './platform.js';

type Request = HttpRequest & {
  raw: IncomingMessage;
  is404: boolean;
  routeOptions: { url?: string; config: Record<string, unknown> };
};
type Callback = (error?: Error | null, result?: unknown) => void;
type PreParsing = (request: Request, reply: Reply, payload: Readable, done: Callback) => void;

interface Reply {
  raw: ServerResponse;
  request: Request;
  code(status: number): Reply;
  headers(headers: Record<string, string>): Reply;
  send(body?: unknown): unknown;
}

interface RouteOptions {
  url: string;
  method: string | string[];
  constraints?: object;
  config?: Record<string, unknown>;
  preParsing?: PreParsing | PreParsing[];
}

interface Fastify {
  initialConfig: { ignoreTrailingSlash?: boolean; routerOptions?: { ignoreTrailingSlash?: boolean } };
  addHook(name: 'preParsing', hook: PreParsing): void;
  addHook(name: 'onRoute', hook: (this: Fastify, route: RouteOptions) => void): void;
  addHook(name: 'onRequest', hook: (request: Request, reply: Reply, done: () => void) => void): void;
  addContentTypeParser(type: string, parser: (request: Request, payload: Readable, done: Callback) => void): void;
  hasRoute(route: Pick<RouteOptions, 'method' | 'url' | 'constraints'>): boolean;
  route(route: RouteOptions): void;
}

/** The key of Nest's `@RouteConfig`, whose package an app on Express does not have. */
const ROUTE_CONFIG = '__fastify_route_config__';
/** Stands in for a body's own type while Fastify picks a parser, so that it picks the one that does nothing. */
const PASS_THROUGH = 'application/x-nestjs-refine';

export class FastifyPlatform implements Platform {
  readonly wildcard = '*';
  /** The routes as they were declared, before the app's plugins changed them. */
  readonly #declared: RouteOptions[] = [];

  constructor(private readonly app: Fastify) {}

  install(hooks: PlatformHooks): void {
    const sentHeaders = new Attachment<IncomingHttpHeaders>();
    this.app.addContentTypeParser(PASS_THROUGH, (request, _payload, done) => {
      const sent = sentHeaders.get(request);
      if (!sent) return done(Object.assign(new Error('Unsupported Media Type'), { statusCode: 415 }));
      overlayHeaders(request, sent === request.raw.headers ? undefined : sent);
      done(null, request.body);
    });
    const [root, declared] = [this.app, this.#declared];
    root.addHook('onRoute', function (route) {
      // A plugin's route has hooks that a copy at the root would lack.
      if (this === root) declared.push({ ...route });
    });
    this.app.addHook('onRoute', (route) => {
      const bound = (route.config?.[BOUND_ROUTE] as (() => BoundRoute) | undefined)?.();
      if (!bound || route.method === 'GET' || route.method === 'HEAD') return;
      const read: PreParsing = (request, _reply, payload, done) => {
        const pass = (): void => {
          const sent = request.headers;
          sentHeaders.set(request, sent);
          overlayHeaders(request, { 'content-type': PASS_THROUGH });
          done(null, payload);
        };
        if (bound.route.body === 'stream') pass();
        else void hooks.receive(request, payload, bound).then(pass);
      };
      route.preParsing = [...toArray(route.preParsing), read];
    });
    this.app.addHook('onRequest', (request, reply, done) => {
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

  finish(methods: AllowedMethods): void {
    this.#addTrailingSlashes(methods);
    // After every `onRequest` hook, so that a plugin such as CORS has had its turn.
    this.app.addHook('preParsing', (request, _reply, payload, done) =>
      done(request.is404 ? methods.refusalOf(request) : null, payload),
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

  send(response: unknown, status: number, { headers, payload }: Encoded): unknown {
    return (response as Reply).code(status).headers(headers).send(payload);
  }

  /** Fastify tells `/posts/` from `/posts`, so each route on our paths is added again with the slash. */
  #addTrailingSlashes(methods: AllowedMethods): void {
    const declared = this.#declared.splice(0);
    const { ignoreTrailingSlash, routerOptions } = this.app.initialConfig;
    if (ignoreTrailingSlash || routerOptions?.ignoreTrailingSlash) return;
    for (const route of declared) {
      if (/[/*?]$/.test(route.url) || !methods.isGenerated(route.url)) continue;
      const url = `${route.url}/`;
      // Fastify has added a HEAD for each GET by itself.
      const isTaken = toArray(route.method).some((method) => this.app.hasRoute({ ...route, method, url }));
      if (!isTaken) this.app.route({ ...route, url });
    }
  }
}

/** Fastify's setter lays these over the headers that were sent, which stay as they are. */
function overlayHeaders(request: Request, headers: IncomingHttpHeaders | undefined): void {
  (request as { headers?: IncomingHttpHeaders }).headers = headers;
}
