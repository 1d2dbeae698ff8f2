import type { IncomingMessage, ServerResponse } from 'node:http';
import { VERSION_NEUTRAL, type VersioningOptions, VersioningType } from '@nestjs/common';
import type { AbstractHttpAdapter } from '@nestjs/core';
import { hideContentType, restoreContentType } from '../../../patches/express-content-type.js';
import { type Layer, matchByPrefixFirst } from '../../../patches/express-route-matching.js';
import type { AllowedMethods } from '../allowed-methods.js';
import { hasBody } from '../body.js';
import type { HttpRequest } from '../request.js';
import { patternOf, type RouteAddress } from '../route-addresses.js';
import { BOUND_ROUTE, type BoundRoute } from '../route.js';
import type { Encoded, Platform, PlatformHooks } from './platform.js';

type Request = HttpRequest & IncomingMessage & { path: string; route: { path: string } };
type Middleware = (request: Request, response: ServerResponse, next: (error?: unknown) => void) => void;

interface Express {
  router: { stack: Layer[] };
  use(middleware: Middleware): void;
}

export class ExpressPlatform implements Platform {
  readonly wildcard = '*rest';
  private readonly app: Express;
  /** Under versioning by a header, whether a request has the version of the app's handler at that path. */
  #hasVersionOf?: (layer: Layer, request: Request) => boolean;

  constructor(private readonly adapter: AbstractHttpAdapter) {
    this.app = adapter.getInstance();
  }

  install(hooks: PlatformHooks): void {
    this.app.use((request, response, next) => {
      hooks.arrive(request, response, response);
      const proceed = (): void => hooks.enter(request, next);
      const bound = hasBody(request) ? this.#routeOf(request) : undefined;
      if (!bound) return proceed();
      const hide = (): void => {
        if (!request.readableEnded) hideContentType(request.headers);
        proceed();
      };
      if (bound.route.body === 'stream') hide();
      else void hooks.receive(request, request, bound).then(hide);
    });
  }

  mark(handler: object, bound: BoundRoute): void {
    Reflect.defineMetadata(BOUND_ROUTE, bound, handler);
  }

  finish(methods: AllowedMethods, appRoutes: readonly RouteAddress[], versioning?: VersioningOptions): void {
    const { stack } = this.app.router;
    matchByPrefixFirst(stack.filter((layer) => boundRouteOf(layer)));
    if (versioning && versioning.type !== VersioningType.URI)
      this.#hasVersionOf = this.#versionCheck(appRoutes, versioning);
    const mapped = stack.length;
    this.app.use((request, _response, next) => {
      const refusal = methods.refusalOf(request);
      // The app may add routes to Express itself later in the boot.
      next(refusal && !stack.slice(mapped).some((layer) => takes(layer, request)) ? refusal : undefined);
    });
  }

  reveal({ headers }: HttpRequest): void {
    restoreContentType(headers);
  }

  isTaken(): boolean {
    return false;
  }

  ownRequestOf(response: unknown): HttpRequest | undefined {
    const request = (response as ServerResponse).req as HttpRequest & IncomingMessage & Pick<Layer, 'route'>;
    return request.route?.stack.some(({ handle }) => Reflect.hasMetadata(BOUND_ROUTE, handle)) ? request : undefined;
  }

  patternOf(request: HttpRequest): string {
    return (request as Request).route.path;
  }

  send(given: unknown, status: number, { headers, payload }: Encoded): unknown {
    const response = given as ServerResponse;
    response.statusCode = status;
    for (const name in headers) response.setHeader(name, headers[name]!);
    if (payload !== undefined) response.setHeader('Content-Length', Buffer.byteLength(payload));
    return response.end(payload);
  }

  /** Asks Express's own router, which alone knows the syntax of the app's paths. */
  #routeOf(request: Request): BoundRoute | undefined {
    const layer = this.app.router.stack.find(
      (candidate) =>
        takes(candidate, request) && isHandler(candidate) && (this.#hasVersionOf?.(candidate, request) ?? true),
    );
    return layer && boundRouteOf(layer);
  }

  /** Asks the adapter's own filter, which on Express either calls a handler or passes the request on. */
  #versionCheck(
    appRoutes: readonly RouteAddress[],
    versioning: VersioningOptions,
  ): (layer: Layer, request: Request) => boolean {
    const filters = appRoutes.map(({ method, pattern, version }) => ({
      method,
      pattern,
      filter: this.adapter.applyVersionFilter(() => true, version ? [version] : VERSION_NEUTRAL, versioning),
    }));
    return (layer, request) => {
      if (boundRouteOf(layer)) return true;
      const path = patternOf(layer.route!.path);
      const here = filters.filter(({ method, pattern }) => method === request.method && pattern === path);
      try {
        return here.length === 0 || here.some(({ filter }) => filter(request, undefined, () => false));
      } catch {
        // The app's extractor throws again in the router, where Nest answers the error.
        return true;
      }
    };
  }
}

function takes(layer: Layer, { method, path }: Request): boolean {
  try {
    return Boolean(layer.route?.methods[method.toLowerCase()]) && layer.match(path);
  } catch {
    // Express itself answers a path that cannot be decoded.
    return false;
  }
}

/** Nest registers middleware as routes too, but only a controller's method carries metadata. */
function isHandler({ route }: Layer): boolean {
  return Reflect.hasMetadata('method', route!.stack[0]!.handle);
}

function boundRouteOf({ route }: Layer): BoundRoute | undefined {
  return route && (Reflect.getMetadata(BOUND_ROUTE, route.stack[0]!.handle) as BoundRoute | undefined);
}
