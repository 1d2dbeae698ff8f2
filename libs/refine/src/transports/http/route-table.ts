import type { Mount } from '../../contract/options.js';
import type { Resource } from '../../contract/resource.js';
import type { BoundRoute, Route } from './route.js';

type RouteSource = (resource: Resource, mount: Required<Mount>) => readonly Route[];

/** Every route of the module. A feature adds its own in its `setup`. */
export class RouteTable {
  /** For every controller method, after the app's own decorators. */
  readonly decorators: MethodDecorator[] = [];
  readonly #sources: RouteSource[] = [];
  readonly #shared: Route[] = [];

  /** Routes below each resource. */
  addForResources(source: RouteSource): void {
    this.#sources.push(source);
  }

  /** Routes beside the resources, below each mount. */
  add(...routes: Route[]): void {
    this.#shared.push(...routes);
  }

  /** In the order in which they must be matched. */
  bind(mount: Required<Mount>, resource: Resource | undefined): BoundRoute[] {
    const routes = resource ? this.#sources.flatMap((source) => source(resource, mount)) : this.#shared;
    const isOffered = ({ offered, operations }: Route): boolean =>
      offered ?? (!operations || resource!.operations.has(operations[0]!));
    return routes
      .toSorted((left, right) => generalityOf(left) - generalityOf(right))
      .map((route) => {
        const methods = routes
          .filter((other) => other.path === route.path && isOffered(other))
          .map(({ method }) => method as string);
        return {
          route,
          mount,
          resource,
          offered: isOffered(route),
          allow: methods.includes('GET') ? [...methods, 'HEAD'] : methods,
        };
      });
  }
}

function generalityOf({ path }: Route): number {
  return path.endsWith('*') ? 2 : Number(path.startsWith(':'));
}
