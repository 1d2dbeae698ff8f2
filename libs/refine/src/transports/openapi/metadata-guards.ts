import type { CanActivate, InjectionToken, Type } from '@nestjs/common';
import { type ApplicationConfig, ContextIdFactory, type ModuleRef, type ModulesContainer } from '@nestjs/core';
import { ExecutionContextHost } from '@nestjs/core/helpers/execution-context-host.js';
import { runGuards } from '../auth/identity.js';
import { strangerRefusals } from '../http/auth.guard.js';
import type { HttpRequest } from '../http/request.js';
import { controllerBindings } from '../http/route-binder.js';

/** What `@UseGuards` has put on a controller or a method. */
export function guardsOn(target: object): (CanActivate | Type<CanActivate>)[] {
  return (Reflect.getMetadata('__guards__', target) ?? []) as (CanActivate | Type<CanActivate>)[];
}

/** Runs the guards of `/_meta` for a page, so that the page tells nothing to a caller whom they refuse. */
export class MetadataGuards {
  constructor(
    private readonly moduleRef: ModuleRef,
    private readonly modules: ModulesContainer,
    private readonly config: ApplicationConfig,
  ) {}

  async demand(request: HttpRequest, response: unknown): Promise<void> {
    const controller = [...this.modules.values()]
      .flatMap(({ controllers }) => [...controllers.values()].map(({ metatype }) => metatype as Type))
      .find((each) => controllerBindings.has(each) && !controllerBindings.get(each)!.entity)!;
    // The app may have replaced that route with its own.
    const { metadata, enhancers } = controller.prototype as Record<string, (() => unknown) | undefined>;
    const context = new ExecutionContextHost([request, response], controller, metadata ?? enhancers);
    const contextId = ContextIdFactory.getByRequest(request);
    this.moduleRef.registerRequestByContextId(request, contextId);
    const resolve = (token: InjectionToken): Promise<CanActivate> =>
      this.moduleRef.resolve<CanActivate>(token, contextId, { strict: false });

    const guards = [...this.config.getGlobalGuards()];
    for (const { token } of this.config.getGlobalRequestGuards()) guards.push(await resolve(token));
    for (const guard of guardsOn(controller)) guards.push(typeof guard === 'function' ? await resolve(guard) : guard);
    await runGuards(guards, context);
    // `/_meta` tells such a caller only how to sign in, while a document describes the routes.
    const refusal = strangerRefusals.get(request);
    if (refusal) throw refusal;
  }
}
