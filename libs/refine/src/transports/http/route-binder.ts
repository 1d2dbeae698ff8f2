import { Req, RequestMapping, RequestMethod, Res, type Type, Version } from '@nestjs/common';
import type { ApplicationConfig, ModulesContainer } from '@nestjs/core';
import type { Mount, RefineStaticOptions } from '../../contract/options.js';
import type { AnyEntity } from '../../contract/resource-options.js';
import { mapRoutesLast } from '../../patches/nest-route-order.js';
import type { ResourceRegistry } from '../../resource/registry.js';
import { siblingCheckOf } from './allowed-methods.js';
import type { Dispatcher } from './dispatcher.js';
import type { HttpRequest } from './request.js';
import {
  type RouteAddress,
  RouteAddresses,
  type RouteDeclaration,
  type VersionName,
  versionOf,
} from './route-addresses.js';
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

/** A route that the app has not replaced. */
export interface ServedRoute extends BoundRoute {
  readonly addresses: readonly RouteAddress[];
  /** The versions that are left, where the app has replaced it in others. */
  readonly versions?: VersionName[];
}

/** The user's own decorators that apply to a route, and the versions that are left to it. */
export function decoratorsOf({ route, resource, versions }: BoundRoute & Partial<ServedRoute>): MethodDecorator[] {
  const own = new Set(route.operations?.flatMap((operation) => resource!.operations.get(operation)?.decorators ?? []));
  return versions ? [...own, Version(versions)] : [...own];
}

/** The version that decorators give to a method. */
function versionFrom(decorators: readonly MethodDecorator[]): RouteDeclaration['version'] {
  const probe = { handle: (): void => {} };
  applyToMethod(probe, 'handle', decorators);
  return versionOf(probe.handle);
}

/** Gives the generated controllers their methods. */
export class RouteBinder {
  /** Makes the prototype that a document scanner sees, which spells out the routes that one wildcard serves. */
  documentWith?: (controller: Type) => object;
  #documenting = true;
  /** The routes of the app's own controllers, once Nest is about to map them and they can no longer move. */
  #appRoutes?: RouteAddress[];
  readonly #addresses: RouteAddresses;

  constructor(
    private readonly registry: ResourceRegistry,
    private readonly table: RouteTable,
    private readonly dispatcher: Dispatcher,
    private readonly server: Server,
    private readonly modules: ModulesContainer,
    private readonly config: ApplicationConfig,
  ) {
    this.#addresses = new RouteAddresses(modules, config);
  }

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
    this.#appRoutes = this.#findAppRoutes();
    for (const address of this.#appRoutes) this.server.methods.add('app', address);
    for (const [token, module] of Array.from(this.modules)) {
      const generated = [...module.controllers.values()]
        .map(({ metatype }) => metatype as Type)
        .filter((controller) => controllerBindings.has(controller));
      for (const controller of generated) this.#define(controller);
      if (generated.length > 0) mapRoutesLast(this.modules, token);
    }
  }

  /** Must run once Nest has mapped them. */
  finish(): void {
    this.#documenting = true;
    if (this.#appRoutes) this.server.platform.finish(this.server.methods, this.#appRoutes, this.config.getVersioning());
  }

  /** What a generated controller serves. A route that the app has written itself replaces ours. */
  routesOf(controller: Type): ServedRoute[] {
    const appRoutes = this.#appRoutes ?? this.#findAppRoutes();
    return this.#allRoutesOf(controller).flatMap((served) => {
      const left = served.addresses.filter((ours) => !appRoutes.some((own) => this.#addresses.covers(own, ours)));
      if (left.length === served.addresses.length) return served;
      return left.length === 0 ? [] : { ...served, addresses: left, versions: left.map(({ version }) => version!) };
    });
  }

  #allRoutesOf(controller: Type): ServedRoute[] {
    const { entity, mount } = controllerBindings.get(controller)!;
    const module = [...this.modules.values()].find(({ controllers }) => controllers.has(controller))!.metatype;
    return this.table.bind(mount, entity && this.registry.get(entity)).map((bound) => {
      const { method, path } = bound.route;
      const declaration: RouteDeclaration = { method: RequestMethod[method], paths: [path] };
      if (this.config.getVersioning()) declaration.version = versionFrom(decoratorsOf(bound));
      return { ...bound, addresses: this.#addresses.of(module, controller, declaration) };
    });
  }

  #define(controller: Type): void {
    const prototype = controller.prototype as Record<string, object>;
    const { dispatcher } = this;
    const { adapter, platform, methods } = this.server;
    const all = this.#allRoutesOf(controller);
    for (const { addresses, offered } of all)
      for (const address of addresses) methods.add('generated', address, offered);
    for (const bound of this.routesOf(controller)) {
      const siblingCheck = siblingCheckOf(bound, all);
      const { name, method, path } = bound.route;
      const decorators = decoratorsOf(bound);
      // Nest holds a returned value past the next garbage collection, which costs a tenth of a request.
      const passthrough = decorators.length > 0 || this.#isIntercepted(controller);
      const handler = async (request: HttpRequest, response: unknown): Promise<unknown> => {
        const refusal = siblingCheck?.(request);
        if (refusal) throw dispatcher.refusal(refusal, bound, request, response);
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

  /** A controller with a `host` serves only some requests, and so replaces nothing. */
  #findAppRoutes(): RouteAddress[] {
    return [...this.modules.values()].flatMap(({ metatype: module, controllers }) =>
      [...controllers.values()]
        .map(({ metatype }) => metatype as Type)
        .filter((controller) => !controllerBindings.has(controller) && !Reflect.getMetadata('host', controller))
        .flatMap((controller) => this.#addresses.ofController(module, controller)),
    );
  }
}
