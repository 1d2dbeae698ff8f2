import type { Resource } from '../contract/resource.js';
import { explainFailure } from '../storage/failures.js';
import type { Actor } from './actor.js';
import type { Interceptor, Invocation, InvocationFilter } from './interceptor.js';
import { type Call, type Pipeline, scopeOf } from './operations/call.js';
import { DEFINITIONS } from './operations/definitions.js';
import { asPartWrite } from './operations/nested.js';
import { requestContext } from './operations/request-context.js';
import type { RequestMetadata } from './request-metadata.js';
import type { OperationName, OperationRequest, OperationResult, OperationTarget } from './requests.js';

const NO_METADATA: RequestMetadata = {};

interface Registration {
  readonly interceptor: Interceptor;
  readonly applies: InvocationFilter;
}

/** The one entry point of the core. A transport translates its requests into calls of `execute`, and checks nothing. */
export class Executor {
  readonly #interceptors: Registration[] = [];

  constructor(readonly pipeline: Pipeline) {}

  /** Runs the interceptors, checks that the operation is on and allowed, runs it, and translates its errors. */
  execute<K extends OperationName>(request: OperationRequest<K>, actor: Actor): Promise<OperationResult<K>> {
    return this.unit(actor).execute(request);
  }

  /** For a request that may take several operations, or none, and that interceptors must see as one. */
  unit(actor: Actor): Unit {
    return new Unit(this.pipeline, this.#interceptors, actor);
  }

  /** The first one added is the outermost. */
  intercept(interceptor: Interceptor, applies: InvocationFilter = () => true): void {
    this.#interceptors.push({ interceptor, applies });
  }
}

export interface UnitDescription {
  readonly name: string;
  readonly resource?: Resource;
  readonly writes: boolean;
  readonly metadata?: RequestMetadata;
}

/** The operations of one request by one actor. It is not a transaction. */
export class Unit {
  #call?: Call;
  /** Set once `run` has started. */
  #description?: UnitDescription;
  #running = 0;

  constructor(
    private readonly pipeline: Pipeline,
    private readonly interceptors: readonly Registration[],
    private readonly actor: Actor,
  ) {}

  /** It remembers what the rules have said, so it is replaced after each write. */
  get call(): Call {
    return (this.#call ??= this.pipeline.call(this.actor));
  }

  /** Passes `work` through the interceptors as one. The operations that it executes are then `nested`. */
  run<T>(description: UnitDescription, work: () => Promise<T>): Promise<T> {
    const { name, resource, writes, metadata = NO_METADATA } = description;
    const nested = this.interceptors.length > 0 && this.#isNested();
    this.#description = description;
    return this.#intercepted(
      { kind: 'unit', operation: name, resource, call: this.call, writes, nested, metadata },
      work,
    );
  }

  /** The same as `Executor.execute`, as a part of this unit. */
  async execute<K extends OperationName>(request: OperationRequest<K>): Promise<OperationResult<K>> {
    const { operation, resource, scope, action, input } = request;
    const writes = action ? action.writes : DEFINITIONS[operation].writes;
    // A call knows which fields show on one operation, so operations that overlap cannot share it.
    const call = this.#running++ > 0 ? this.pipeline.call(this.actor) : this.call;
    try {
      if (this.interceptors.length === 0) return await perform(call, request);
      const metadata = request.metadata ?? this.#description?.metadata ?? NO_METADATA;
      const nested = this.#isNested();
      const invocation: Invocation = {
        kind: 'operation',
        operation,
        resource,
        scope,
        action,
        input,
        call,
        writes,
        nested,
        metadata,
      };
      return await this.#intercepted(invocation, () => perform(call, request));
    } catch (thrown) {
      throw explainFailure(thrown, writes);
    } finally {
      this.#running--;
      if (writes) this.#call = undefined;
    }
  }

  /** Refuses early what `execute` would refuse whatever its input, for a unit that must not start unless it can end. */
  admit({ operation, resource, scope = scopeOf(resource), action }: OperationTarget): Promise<void> | void {
    return DEFINITIONS[operation].admit(this.call, scope, action);
  }

  /** Asks the rules afresh from here on, for a unit that lasts as long as a stream does. */
  renew(): void {
    this.#call = undefined;
  }

  #isNested(): boolean {
    return this.#description !== undefined || requestContext.getStore()?.actor !== undefined;
  }

  /** Errors are translated at each step, so that every interceptor sees them as the caller will. */
  async #intercepted<T>(invocation: Invocation, work: () => Promise<T>, start = 0): Promise<T> {
    try {
      const index = this.interceptors.findIndex(({ applies }, at) => at >= start && applies(invocation));
      if (index < 0) return await work();
      const next = (): Promise<T> => this.#intercepted(invocation, work, index + 1);
      return (await this.interceptors[index]!.interceptor(invocation, next)) as T;
    } catch (thrown) {
      throw explainFailure(thrown, invocation.writes);
    }
  }
}

async function perform<K extends OperationName>(call: Call, request: OperationRequest<K>): Promise<OperationResult<K>> {
  const { resource, scope = scopeOf(resource), action, input, dryRun } = request;
  const definition = DEFINITIONS[request.operation];
  await definition.admit(call, scope, action);
  const carryOut = (dryRun && definition.check) || definition.run;
  const run = async (): Promise<OperationResult<K>> =>
    carryOut(call, scope, typeof input === 'function' ? await input() : input, action);
  const whole =
    definition.changesPart && scope.parent ? (): ReturnType<typeof run> => asPartWrite(call, scope, run) : run;
  return dryRun && !definition.check ? call.storage.dryRun(resource, whole) : whole();
}
