import { randomUUID } from 'node:crypto';
import type { ExecutionContext, Type } from '@nestjs/common';
import { Identity, type ModuleOptions } from '#internals';
import type { RefineUser } from 'nestjs-refine';

type Request = Parameters<Identity['callerOf']>[0];

/** Knows the users that a test acts as, by tokens that mean nothing elsewhere. Any other request is the app's affair. */
export class TestIdentity extends Identity {
  readonly #users = new Map<string | undefined, RefineUser>();
  /** The same `auth.user` and `auth.roles`, with no guard and no signature to check. */
  readonly #trusting: Identity;

  constructor(auth: ModuleOptions['auth']) {
    super(auth);
    const authenticate = ({ headers }: Request): RefineUser | undefined => this.#users.get(headers.authorization);
    this.#trusting = new Identity(auth && { user: auth.user, roles: auth.roles, authenticate });
  }

  tokenFor(user: RefineUser): string {
    const token = randomUUID();
    this.#users.set(`Bearer ${token}`, user);
    return token;
  }

  override async open(instantiate: <T>(type: Type<T>) => Promise<T>): Promise<void> {
    await super.open(instantiate);
    await this.#trusting.open(instantiate);
  }

  override admit(context: ExecutionContext): ReturnType<Identity['admit']> {
    return this.#isTest(context.switchToHttp().getRequest()) ? this.#trusting.admit(context) : super.admit(context);
  }

  override callerOf(request: Request): ReturnType<Identity['callerOf']> {
    return this.#isTest(request) ? this.#trusting.callerOf(request) : super.callerOf(request);
  }

  override knownCallerOf(request: Request): ReturnType<Identity['knownCallerOf']> {
    return this.#isTest(request) ? this.#trusting.knownCallerOf(request) : super.knownCallerOf(request);
  }

  #isTest({ headers }: Request): boolean {
    return this.#users.has(headers.authorization);
  }
}
