import { Req, RequestMapping, RequestMethod, Res, type Type } from '@nestjs/common';
import type { ApplicationConfig, ModulesContainer } from '@nestjs/core';
import type { Mount, RefineStaticOptions } from '../../contract/options.js';
import type { AnyEntity } from '../../contract/resource-options.js';
import { toArray } from '../../contract/values.js';
import type { ResourceRegistry } from '../../resource/registry.js';
import type { Dispatcher } from './dispatcher.js';
import type { HttpRequest } from './exchange.js';
import type { RouteTable } from './route-table.js';
import type { BoundRoute } from './route.js';
import type { Server } from './server.js';

/** What each generated controller serves. */
export const controllerBindings = new WeakMap<
  object,
  { entity?: AnyEntity; mount: Required<Mount>; root: RefineStaticOptions }
>();

export function applyToMethod(prototype: object, name: string, decorators: readonly MethodDecorator[]): void {
  const descriptor = Reflect.decorate(
    [...decorators].reverse(),
    prototype,
    name,
    Object.getOwnPropertyDescriptor(prototype, name),
  );
  Object.defineProperty(prototype, name, descriptor);
}

/** The user's own decorators that apply to a route. */
export function decoratorsOf({ route, resource }: BoundRoute): MethodDecorator[] {
  return [...new Set(route.operations?.flatMap((operation) => resource!.operations.get(operation)?.decorators ?? []))];
}

/** Gives the generated controllers their methods. */
export class RouteBinder {
  /** Makes the prototype that a document scanner sees, which spells out the routes that one wildcard serves. */
  documentWith?: (controller: Type) => object;
  #documenting = true;
  #appSignatures?: Set<string>;

  constructor(
    private readonly registry: ResourceRegistry,
    private readonly table: RouteTable,
    private readonly dispatcher: Dispatcher,
    private readonly server: Server,
    private readonly modules: ModulesContainer,
    private readonly config: ApplicationConfig,
  ) {}

  /**
   * Nest's router and Swagger's scanner both look at a controller's prototype. Showing the scanner another one keeps
   * the real routes few, and describes them only if somebody asks for the document.
   */
  adopt<T extends object>(instance: T): T {
    const controller = instance.constructor as Type;
    let documented: object | undefined;
    return new Proxy(instance, {
      getPrototypeOf: () =>
        this.#documenting && this.documentWith
          ? (documented ??= this.documentWith(controller))
          : (controller.prototype as object),
    });
  }

  /** Must run just before Nest maps the routes. */
  bind(): void {
    this.#documenting = false;
    for (const [token, module] of Array.from(this.modules)) {
      const generated = [...module.controllers.values()]
        .map(({ metatype }) => metatype as Type)
        .filter((controller) => controllerBindings.has(controller));
      for (const controller of generated) this.#define(controller);
      // Express tries routes in the order of their modules, and an app's `/posts/stats` must come before `/posts/:id`.
      if (generated.length > 0 && this.modules.delete(token)) this.modules.set(token, module);
    }
  }

  /** Must run once Nest has mapped them. */
  finish(): void {
    this.#documenting = true;
    this.server.platform?.tune?.();
  }

  /** What a generated controller serves. */
  routesOf(controller: Type): BoundRoute[] {
    const { entity, mount } = controllerBindings.get(controller)!;
    const base = Reflect.getMetadata('path', controller) as string;
    const own = (this.#appSignatures ??= this.#appRoutes());
    return this.table
      .bind(mount, entity && this.registry.get(entity))
      .filter(({ route }) => !own.has(signatureOf(RequestMethod[route.method], base, route.path)));
  }

  #define(controller: Type): void {
    const prototype = controller.prototype as Record<string, object>;
    const { dispatcher } = this;
    const { adapter, platform } = this.server;
    for (const bound of this.routesOf(controller)) {
      const { name, method, path } = bound.route;
      const decorators = decoratorsOf(bound);
      // Nest holds a returned value past the next garbage collection, which costs a tenth of a request.
      const passthrough = decorators.length > 0 || this.#isIntercepted(controller);
      const handler = async (request: HttpRequest, response: unknown): Promise<unknown> => {
        const body = await dispatcher.dispatch(bound, request, response);
        return passthrough ? body : void adapter.reply(response, body);
      };
      // Logs and throttlers go by the function's name.
      Object.defineProperty(handler, 'name', { value: name });
      Object.defineProperty(prototype, name, { value: handler, writable: true, configurable: true });
      Req()(prototype, name, 0);
      Res({ passthrough })(prototype, name, 1);
      applyToMethod(prototype, name, [
        RequestMapping({ method: RequestMethod[method], path: path.replace(/\*$/, platform.wildcard) }),
        ...decorators,
        ...this.table.decorators,
      ]);
      platform.mark(prototype[name]!, bound);
    }
  }

  #isIntercepted(controller: Type): boolean {
    return (
      this.config.getGlobalInterceptors().length > 0 ||
      this.config.getGlobalRequestInterceptors().length > 0 ||
      Reflect.hasMetadata('__interceptors__', controller)
    );
  }

  /** A route that the app has written itself replaces ours. Fastify would otherwise refuse the pair. */
  #appRoutes(): Set<string> {
    const signatures = new Set<string>();
    for (const module of this.modules.values()) {
      const modulePath = (Reflect.getMetadata(`__module_path__${this.modules.applicationId}`, module.metatype) ??
        '') as string;
      for (const { metatype } of module.controllers.values()) {
        if (!metatype || controllerBindings.has(metatype) || Reflect.getMetadata('host', metatype)) continue;
        const prototype = metatype.prototype as object;
        for (const name of Object.getOwnPropertyNames(prototype)) {
          const handler: unknown = Object.getOwnPropertyDescriptor(prototype, name)!.value;
          if (
            typeof handler !== 'function' ||
            name === 'constructor' ||
            Reflect.getMetadata('__version__', handler) ||
            Reflect.getMetadata('__version__', metatype)
          )
            continue;
          const method = Reflect.getMetadata('method', handler) as RequestMethod;
          for (const base of pathsOf(metatype))
            for (const path of pathsOf(handler)) signatures.add(signatureOf(method, modulePath, base, path));
        }
      }
    }
    return signatures;
  }
}

export function pathsOf(target: object): string[] {
  return toArray(Reflect.getMetadata('path', target) as string | string[] | undefined);
}

function signatureOf(method: RequestMethod, ...paths: string[]): string {
  return `${method} ${paths
    .flatMap((path) => path.split('/'))
    .filter(Boolean)
    .join('/')
    .replace(/:\w+/g, ':')}`;
}
