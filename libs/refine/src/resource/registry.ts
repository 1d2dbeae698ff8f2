import { ConfigurationError } from '../contract/errors.js';
import type { AnyEntity } from '../contract/resource-options.js';
import type { Resource } from '../contract/resource.js';
import type { Class } from '../contract/values.js';
import { classNameOf, classOf } from './declarations.js';

/** Lists the compiled resources. Inject it anywhere. */
export class ResourceRegistry {
  readonly #served = new Map<string, Resource>();
  readonly #byClass: ReadonlyMap<Class, Resource>;

  /** @internal */
  constructor(compiled: ReadonlyMap<Class, Resource>, served: readonly AnyEntity[]) {
    this.#byClass = compiled;
    for (const entity of served) {
      const resource = this.get(entity);
      const key = resource.name.toLowerCase();
      const rival = this.#served.get(key);
      if (rival === resource) {
        throw new ConfigurationError(
          resource.className,
          'it is listed as a resource twice',
          'Keep it in only one of `resources` and `forFeature`',
        );
      }
      if (rival) {
        throw new ConfigurationError(
          `${resource.className}.name`,
          `it and ${rival.className} are both named "${resource.name}"`,
          "Give one another name with @RefineResource({ name: '…' })",
        );
      }
      this.#served.set(key, resource);
    }
  }

  /** The resources that have routes. */
  all(): Resource[] {
    return [...this.#served.values()];
  }

  /** The resource of an entity. Throws if it has none. */
  get(entity: AnyEntity): Resource {
    const resource = this.#byClass.get(classOf(entity));
    if (!resource)
      throw new ConfigurationError(
        classNameOf(entity),
        'it is not a resource of this app',
        'List it in `resources` or in RefineModule.forFeature()',
      );
    return resource;
  }

  /** The resource that is served under a name. */
  find(name: string): Resource | undefined {
    return this.#served.get(name.toLowerCase());
  }

  /**
   * Also those that only relations lead to.
   * @internal
   */
  compiled(): Resource[] {
    return [...this.#byClass.values()];
  }
}
