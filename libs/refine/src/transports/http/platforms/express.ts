import type { IncomingMessage, ServerResponse } from 'node:http';
import { hasBody } from '../body.js';
import type { HttpRequest } from '../exchange.js';
import { BOUND_ROUTE, type BoundRoute } from '../route.js';
import type { Encoded, Platform, PlatformHooks } from './platform.js';

interface Layer {
  match(path: string): boolean;
  route?: { path: string; methods: Record<string, boolean>; stack: { handle: object }[] };
}

type Request = HttpRequest & IncomingMessage & { path: string; route: { path: string } };
type Response = ServerResponse & { json(body: object): unknown };

interface Express {
  router: { stack: Layer[] };
  use(middleware: (request: Request, response: Response, next: () => void) => void): void;
}

const HIDDEN_TYPE = 'x-refine-content-type';
const FIXED_START = /^[\w/-]*/;

export class ExpressPlatform implements Platform {
  readonly wildcard = '*rest';

  constructor(private readonly app: Express) {}

  install(hooks: PlatformHooks): void {
    this.app.use((request, response, next) => {
      hooks.arrive(request, response, response);
      const proceed = (): void => hooks.enter(request, next);
      const bound = hasBody(request) ? this.#routeOf(request) : undefined;
      if (!bound) return proceed();
      // Later parsers pass over a body that has been read to its end, or that has no type.
      const hide = (): void => {
        if (!request.readableEnded) {
          request.headers[HIDDEN_TYPE] = request.headers['content-type'] ?? '';
          delete request.headers['content-type'];
        }
        proceed();
      };
      if (bound.route.body === 'stream') hide();
      else void hooks.receive(request, request, bound).then(hide);
    });
  }

  mark(handler: object, bound: BoundRoute): void {
    Reflect.defineMetadata(BOUND_ROUTE, bound, handler);
  }

  /** Express tries the pattern of every route in turn. A look at the start of the path rules out most of ours. */
  tune(): void {
    let [lastPath, lowered] = ['', ''];
    for (const layer of this.app.router.stack) {
      if (!layer.route || !Reflect.hasMetadata(BOUND_ROUTE, layer.route.stack[0]!.handle)) continue;
      const start = FIXED_START.exec(layer.route.path)![0].replace(/\/$/, '').toLowerCase();
      const match = layer.match.bind(layer);
      layer.match = (path): boolean => {
        if (path !== lastPath) [lastPath, lowered] = [path, path.toLowerCase()];
        return lowered.startsWith(start) && match(path);
      };
    }
  }

  reveal({ headers }: HttpRequest): void {
    if (headers[HIDDEN_TYPE] && !headers['content-type']) headers['content-type'] = headers[HIDDEN_TYPE] as string;
  }

  isTaken(): boolean {
    return false;
  }

  ownRequestOf(response: unknown): HttpRequest | undefined {
    const request = (response as Response).req as HttpRequest & IncomingMessage & Pick<Layer, 'route'>;
    return request.route?.stack.some(({ handle }) => Reflect.hasMetadata(BOUND_ROUTE, handle)) ? request : undefined;
  }

  patternOf(request: HttpRequest): string {
    return (request as Request).route.path;
  }

  encodeWith(given: unknown, encode: (body: object) => Encoded): void {
    const response = given as Response;
    const encodeAndSend = (body: object): unknown => {
      Reflect.deleteProperty(response, 'json');
      if (response.statusCode >= 400) return response.json(body);
      const { status = response.statusCode, headers, payload } = encode(body);
      response.statusCode = status;
      for (const name in headers) response.setHeader(name, headers[name]!);
      if (payload !== undefined) response.setHeader('Content-Length', Buffer.byteLength(payload));
      return response.end(payload);
    };
    response.json = encodeAndSend;
  }

  /** Asks Express's own router, which alone knows prefixes, versions and the app's routes. */
  #routeOf({ method, path }: Request): BoundRoute | undefined {
    const verb = method.toLowerCase();
    try {
      const layer = this.app.router.stack.find(
        (candidate) => candidate.route?.methods[verb] && candidate.match(path) && isHandler(candidate.route),
      );
      return layer && (Reflect.getMetadata(BOUND_ROUTE, layer.route!.stack[0]!.handle) as BoundRoute | undefined);
    } catch {
      // Express itself answers a path that cannot be decoded.
      return undefined;
    }
  }
}

/** Nest registers middleware as routes too, but only a controller's method carries metadata. */
function isHandler({ stack }: NonNullable<Layer['route']>): boolean {
  return Reflect.hasMetadata('method', stack[0]!.handle);
}
