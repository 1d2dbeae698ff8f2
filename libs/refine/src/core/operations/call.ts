import { Access } from '../access/access.js';
import type { Actor } from '../actor.js';
import type { Tracer } from '../tracer.js';
import { RefineException } from '../../contract/errors.js';
import type { ChangeEvent } from '../../contract/events.js';
import type { ModuleOptions } from '../../contract/options.js';
import { isOverdue, nextTurn } from '../../contract/pacing.js';
import type { Condition } from '../../contract/query.js';
import type { Operation } from '../../contract/resource-options.js';
import { isKeyed, type KeyedResource, type Relation, type Resource } from '../../contract/resource.js';
import { CHUNK_BYTES, chunksOf, sizeOf } from '../../contract/sizes.js';
import type { Id } from '../../contract/values.js';
import { ALWAYS } from '../../query/conditions.js';
import { isOpenFrom } from '../../resource/operations.js';
import type { ResourceRegistry } from '../../resource/registry.js';
import type { Storage } from '../../storage/storage.js';
import type { CallContext } from './call-context.js';
import type { Changes } from './changes.js';
import { HookNarrowing } from './read-hooks/narrowing.js';

/** A resource, and the parent records through which it was reached. */
export interface ResourceScope<R extends Resource = Resource> {
  readonly resource: R;
  /** The rows that belong to the parent. */
  readonly condition: Condition;
  readonly parent?: { readonly scope: KeyedScope; readonly id: Id; readonly relation: Relation };
  /** Set when `condition` may still match rows whose link to the parent a read hook masks. */
  readonly isPartial?: boolean;
}

export type KeyedScope = ResourceScope<KeyedResource>;

export function scopeOf<R extends Resource>(resource: R): ResourceScope<R> {
  return { resource, condition: ALWAYS };
}

/** Every write, and every read by id, needs a resource that has a key, which a view may lack. */
export function demandKey(scope: ResourceScope): KeyedScope {
  if (isKeyed(scope.resource)) return scope as KeyedScope;
  throw new RefineException('method_not_allowed', `The records of ${scope.resource.name} have no ids`);
}

/** The services that operations share. */
export class Pipeline {
  /** A feature may set it. */
  tracer?: Tracer;

  constructor(
    readonly options: ModuleOptions,
    readonly registry: ResourceRegistry,
    readonly storage: Storage,
    readonly changes: Changes,
  ) {}

  /** For asking what an actor may see and do. To run an operation, use the `Executor`. */
  call(actor: Actor): Call {
    return new Call(this, actor);
  }
}

/** One actor's use of the pipeline. It remembers what rules and read hooks have said for that actor. */
export class Call implements CallContext {
  readonly access: Access;
  readonly storage: Storage;
  #narrowing?: HookNarrowing;

  constructor(
    readonly pipeline: Pipeline,
    readonly actor: Actor,
  ) {
    this.storage = pipeline.storage;
    this.access = new Access(pipeline.storage, pipeline.options, actor, this, pipeline.tracer);
  }

  get narrowing(): HookNarrowing {
    return (this.#narrowing ??= new HookNarrowing(this));
  }

  /**
   * Whether an operation is on, and is not protected only by guards that have not run. `operations` binds only clients.
   * A resource that is not declared is a part of its parent, whose operations count instead.
   */
  isOpen(resource: Resource, operation: Operation): boolean {
    if (this.access.privilege !== 'client' || !resource.declared) return true;
    const { origin } = this.actor;
    const from = origin && (origin.resource ?? { options: { decorators: this.pipeline.options.defaults?.decorators } });
    return isOpenFrom(from, resource, operation);
  }

  /** The same as `demandOpen`, for the very operation that was requested, whose own guards may have run. */
  demandOffered({ resource, parent }: ResourceScope, operation: Operation): void {
    const { origin } = this.actor;
    if (!parent && !resource.declared)
      throw new RefineException('method_not_allowed', `${resource.name} can be reached only through its parent`);
    const isGuarded = !parent && origin?.resource === resource && origin.operations?.includes(operation);
    if (!isGuarded || !resource.operations.has(operation)) this.demandOpen(resource, operation);
  }

  demandOpen(resource: Resource, operation: Operation): void {
    if (!this.isOpen(resource, operation))
      throw new RefineException('method_not_allowed', `${resource.name} does not offer ${operation} by this route`);
  }

  /** Listeners get a large write in chunks, and other requests are served between those. */
  async publish(events: readonly Omit<ChangeEvent, 'caller' | 'request'>[]): Promise<void> {
    const { caller, request } = this.actor;
    for (const some of chunksOf(events, ({ before, after }) => sizeOf([before, after], CHUNK_BYTES))) {
      if (isOverdue()) await nextTurn();
      await this.pipeline.changes.publish(
        some.map((event) => ({ caller, request, ...event })),
        this.actor,
      );
    }
  }
}
