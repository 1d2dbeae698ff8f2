import { Access, type Actor } from '../access/access.js';
import { RefineException } from '../../contract/errors.js';
import type { ChangeEvent } from '../../contract/events.js';
import type { ModuleOptions } from '../../contract/options.js';
import type { Condition } from '../../contract/query.js';
import type { Operation } from '../../contract/resource-options.js';
import type { Relation, Resource } from '../../contract/resource.js';
import type { Id } from '../../contract/values.js';
import { ALWAYS } from '../../query/conditions.js';
import { isOpenFrom } from '../../resource/operations.js';
import type { ResourceRegistry } from '../../resource/registry.js';
import type { Storage } from '../../storage/storage.js';
import type { Changes } from './changes.js';
import { HookNarrowing } from './read-hooks/narrowing.js';

export { requestContext } from './request-context.js';

/** A resource, and the parents in the path that led to it. */
export interface ResourceScope {
  readonly resource: Resource;
  /** The rows that belong to the parent. */
  readonly condition: Condition;
  readonly parent?: { readonly scope: ResourceScope; readonly id: Id; readonly relation: Relation };
  /** Set when `scope` may still hold rows whose link to the parent a read hook masks. */
  readonly isPartial?: boolean;
}

export function scopeOf(resource: Resource): ResourceScope {
  return { resource, condition: ALWAYS };
}

/** The services that operations share. */
export class Pipeline {
  constructor(
    readonly options: ModuleOptions,
    readonly registry: ResourceRegistry,
    readonly storage: Storage,
    readonly changes: Changes,
  ) {}

  /** `origin` is the resource whose route was called, and whose guards have therefore run. */
  call(actor: Actor, origin?: Resource): Call {
    return new Call(this, actor, origin);
  }
}

/** One caller's use of the pipeline. Every operation takes it first. */
export class Call {
  readonly access: Access;
  readonly storage: Storage;
  #narrowing?: HookNarrowing;

  constructor(
    readonly pipeline: Pipeline,
    readonly actor: Actor,
    readonly origin: Resource | undefined,
  ) {
    this.storage = pipeline.storage;
    this.access = new Access(pipeline.storage, pipeline.options, actor, this);
  }

  get narrowing(): HookNarrowing {
    return (this.#narrowing ??= new HookNarrowing(this));
  }

  /** Whether an operation may be reached other than by its own route. Code is not bound by `operations`. */
  isOpen(resource: Resource, operation: Operation): boolean {
    // The module's own routes run the default decorators.
    const from = this.origin ?? { options: { decorators: this.pipeline.options.defaults?.decorators } };
    return this.actor.channel !== 'http' || !resource.declared || isOpenFrom(from, resource, operation);
  }

  demandOpen(resource: Resource, operation: Operation): void {
    if (!this.isOpen(resource, operation))
      throw new RefineException('method_not_allowed', `${resource.name} does not offer ${operation} by this route`);
  }

  publish(events: readonly Omit<ChangeEvent, 'caller' | 'request'>[]): Promise<void> {
    const { caller, request } = this.actor;
    return this.pipeline.changes.publish(
      events.map((event) => ({ ...event, caller, request })),
      this.actor,
    );
  }
}
