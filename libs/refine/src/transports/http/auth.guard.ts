import {
  applyDecorators,
  type CanActivate,
  createParamDecorator,
  type ExecutionContext,
  HttpException,
  Inject,
  Injectable,
  SetMetadata,
  UseGuards,
} from '@nestjs/common';
import { demandOfCaller } from '../../core/access/caller-rule.js';
import { hasToken, Identity } from '../auth/identity.js';
import { signedIn } from '../../core/access/rules.js';
import type { Caller, RefineRequest, Rule } from '../../contract/rule.js';
import { claimOf } from '../../resource/owners.js';
import { onPrimary } from '../../storage/read-source.js';
import { Attachment } from './attachment.js';
import { NEUTRAL_GUARD } from './cache-policy.js';
import { Dispatcher } from './dispatcher.js';
import { BOUND_ROUTE, type BoundRoute, type Route } from './route.js';
import { Server } from './server.js';

const RULE = 'nestjs-refine:rule';

/** What `auth.guards` threw at a stranger, on a route that answers them all the same. */
export const strangerRefusals = new Attachment<HttpException>();

/** What `@RefineAccess` says of a route. */
export function declaredRuleOf(handler: object, controller: object): Rule | undefined {
  return (Reflect.getMetadata(RULE, handler) ?? Reflect.getMetadata(RULE, controller)) as Rule | undefined;
}

/** Gives an app's own routes the module's identity. It admits signed-in callers, unless `@RefineAccess` says otherwise. */
@Injectable()
export class RefineAuthGuard implements CanActivate {
  /** @internal */
  readonly [NEUTRAL_GUARD] = true;

  /** @internal */
  constructor(
    @Inject(Identity) private readonly identity: Identity,
    @Inject(Dispatcher) private readonly dispatcher: Dispatcher,
    @Inject(Server) private readonly server: Server,
  ) {}

  async canActivate(context: ExecutionContext): Promise<boolean> {
    const http = context.switchToHttp();
    const bound = Reflect.getMetadata(BOUND_ROUTE, context.getHandler()) as BoundRoute | undefined;
    if (bound?.route.anonymous) return true;
    try {
      this.server.crossOrigin.demand(http.getRequest(), http.getResponse());
      const caller = await this.#admit(context, bound?.route);
      // A generated route has its resource's rules.
      const rule = declaredRuleOf(context.getHandler(), context.getClass()) ?? (bound ? undefined : signedIn);
      if (rule) await demandOfCaller(rule, caller, http.getRequest<RefineRequest>());
      return true;
    } catch (error) {
      throw this.dispatcher.refusal(error, bound, http.getRequest(), http.getResponse());
    }
  }

  #admit(context: ExecutionContext, route: Route | undefined): Promise<Caller> {
    if (route && route.method !== 'GET') return onPrimary(() => this.identity.admit(context));
    const admission = this.identity.admit(context);
    if (!route?.admitsStrangers) return admission;
    const request = context.switchToHttp().getRequest<RefineRequest>();
    return admission.catch((error: unknown) => {
      // A bad token stays a 401, which tells a client to renew it.
      const isRefusal = error instanceof HttpException && [401, 403].includes(error.getStatus());
      if (!isRefusal || request.user || hasToken(request)) throw error;
      strangerRefusals.set(request, error);
      return this.identity.callerOf(request);
    });
  }
}

/**
 * Guards an app's own controller or route with a rule that says yes or no.
 *
 * @example
 * ```ts
 * @Get('stats') @RefineAccess(hasRole('admin'))
 * stats(@CurrentUser() user: RefineUser) {}
 * ```
 */
export function RefineAccess(rule: Rule): ClassDecorator & MethodDecorator {
  return applyDecorators(SetMetadata(RULE, rule), UseGuards(RefineAuthGuard));
}

/**
 * The caller, or one of the caller's claims, on a route that `RefineAuthGuard` or `@RefineAccess` guards.
 *
 * @example
 * ```ts
 * @Get('me') @UseGuards(RefineAuthGuard)
 * me(@CurrentUser('sub') id: string) {}
 * ```
 */
export const CurrentUser: (claim?: string) => ParameterDecorator = createParamDecorator(
  (claim: string | undefined, context: ExecutionContext) => {
    const user = context.switchToHttp().getRequest<RefineRequest>().user as object | undefined;
    return claim === undefined ? user : claimOf(user, claim);
  },
);
