import type { ModulesContainer } from '@nestjs/core';

/**
 * Makes Nest map a module's routes after those of all others.
 *
 * Express tries routes in order, and an app's `/posts/stats` must come before the generated `/posts/:id`. Nest maps
 * them in the order of the imports. Its option `routeResolutionStrategy` would also reorder the app's own routes.
 *
 * Tried on: Nest 12.7.0.
 */
export function mapRoutesLast(modules: ModulesContainer, token: string): void {
  const module = modules.get(token)!;
  modules.delete(token);
  modules.set(token, module);
}
