import type { Type } from '@nestjs/common';
import { type ApplicationConfig, MetadataScanner, type ModulesContainer } from '@nestjs/core';
import { signedIn } from '../../core/access/rules.js';
import type { Rule } from '../../contract/rule.js';
import { declaredRuleOf, RefineAuthGuard } from '../http/auth.guard.js';
import { NEUTRAL_GUARD } from '../http/cache-policy.js';
import { pathsOf } from '../http/route-addresses.js';
import { controllerBindings } from '../http/route-binder.js';
import type { Concealed } from './concealed.js';
import { guardsOn } from './metadata-guards.js';
import type { Reader } from './reader.js';

interface AppRoute {
  method: string;
  paths: string[];
  /** What `RefineAuthGuard` demands, if it guards the route. */
  rule?: Rule;
  /** Whether other guards do, which only a real request can ask. */
  guarded: boolean;
}

/** Tells which routes of the app's own controllers a reader sees. */
export class AppRoutes {
  readonly rules = new Set<Rule>();
  readonly #routes = new Map<Type, AppRoute[]>();

  constructor(modules: ModulesContainer, config: ApplicationConfig) {
    // The rate limit's guard refuses nobody.
    const deciding = config.getGlobalGuards().filter((guard) => isOurs(guard) || !(NEUTRAL_GUARD in guard));
    const global = [...deciding, ...config.getGlobalRequestGuards().map(({ metatype }) => metatype)];
    const scanner = new MetadataScanner();
    for (const [, controller] of controllersOf(modules)) {
      if (controllerBindings.has(controller)) continue;
      const routes = scanner.getAllMethodNames(controller.prototype as object).map((method): AppRoute => {
        const handler = (controller.prototype as Record<string, object>)[method]!;
        const guards = [...global, ...guardsOn(controller), ...guardsOn(handler)];
        const rule = guards.some(isOurs) ? (declaredRuleOf(handler, controller) ?? signedIn) : undefined;
        if (rule) this.rules.add(rule);
        return { method, paths: [...pathsOf(controller), ...pathsOf(handler)], rule, guarded: !guards.every(isOurs) };
      });
      this.#routes.set(controller, routes);
    }
  }

  /** The controller's prototype, without the routes that are not for this reader. */
  prototypeOf(controller: Type, reader: Reader, concealed: Concealed): object {
    const isShown = ({ rule, guarded, paths }: AppRoute): boolean =>
      (reader.signedIn || !guarded) && (rule ? reader.passes(rule) : !paths.some((path) => concealed.isInPath(path)));
    const others = this.#routes.get(controller)!.filter((route) => !isShown(route));
    const blanks = Object.fromEntries(others.map(({ method }) => [method, { value: undefined }]));
    return Object.create(controller.prototype as object, blanks) as object;
  }
}

function isOurs(guard: unknown): boolean {
  return guard === RefineAuthGuard || guard instanceof RefineAuthGuard;
}

export function controllersOf(modules: ModulesContainer): [module: Type, controller: Type][] {
  return [...modules.values()].flatMap(({ metatype: module, controllers }) =>
    [...controllers.values()].map(({ metatype }): [Type, Type] => [module, metatype as Type]),
  );
}

/** The app's modules as Swagger's scanner reads them, with only one controller, which has the given prototype. */
export function modulesWith(
  { applicationId }: ModulesContainer,
  module: Type,
  controller: Type,
  prototype: object,
): ModulesContainer {
  const controllers = new Map([[controller, { metatype: controller, instance: Object.create(prototype) as object }]]);
  const modules = new Map([[module.name, { metatype: module, controllers }]]);
  return Object.assign(modules, { applicationId }) as unknown as ModulesContainer;
}
