import {
  applyDecorators,
  type CanActivate,
  createParamDecorator,
  type ExecutionContext,
  Inject,
  Injectable,
  SetMetadata,
  UseGuards,
} from '@nestjs/common';
import { demandOfCaller } from '../../core/access/caller-rule.js';
import { Identity } from '../../core/access/identity.js';
import { signedIn } from '../../core/access/rules.js';
import type { RefineRequest, Rule } from '../../contract/rule.js';
import { claimOf } from '../../resource/owners.js';
import { onPrimary } from '../../storage/read-source.js';
import { NEUTRAL_GUARD } from './cache-policy.js';
import { Dispatcher } from './dispatcher.js';
import { BOUND_ROUTE, type BoundRoute } from './route.js';
import { Server } from './server.js';

const RULE = 'nestjs-refine:rule';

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
      const caller = await (bound && bound.route.method !== 'GET'
        ? onPrimary(() => this.identity.admit(context))
        : this.identity.admit(context));
      // A generated route has its resource's rules.
      const rule = declaredRuleOf(context.getHandler(), context.getClass()) ?? (bound ? undefined : signedIn);
      if (rule) await demandOfCaller(rule, caller, http.getRequest<RefineRequest>());
      return true;
    } catch (error) {
      throw this.dispatcher.refusal(error, bound, http.getRequest(), http.getResponse());
    }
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
